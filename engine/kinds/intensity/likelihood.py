"""The log-likelihood of the combined intensity, with its first two derivatives.

    l = Σ ln λ at failures − Σ ∫ λ over the time at risk

summed over the parts in series. With a gamma frailty of mean 1 and variance θ, an asset with N failures and a total
∫ λ of H gives Σ_{j<N} ln(1 + jθ) − (N + 1/θ) ln(1 + θH) in place of −H.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from engine.arrays import BLOCK_ROWS, Bools, Floats, Ints
from engine.histories.pieces import spread
from engine.histories.sequences import first_lives
from engine.kinds.intensity.autodiff import Jet, variable
from engine.kinds.intensity.intensity import cumulative_intensity, head_starts, log_intensity
from engine.kinds.intensity.model import Parameter, parts_of
from engine.kinds.intensity.sample import Sample
from engine.numerics.newton import Point


@dataclass(frozen=True, eq=False)
class Link:
    """How a block's rows get one linear predictor from θ: predictor = θ[positions] · weights."""

    positions: Ints
    weights: Floats  # a row a parameter
    constant: bool  # over the block's rows


@dataclass(frozen=True, eq=False)
class Block:
    """Rows of one part that share their strata, and so their parameters."""

    links: dict[str, Link]
    life: Ints
    origin: Floats
    start: Floats
    stop: Floats


class Likelihood:
    def __init__(self, sample: Sample, parameters: Sequence[Parameter]) -> None:
        self.sample, self.parameters, self.form = sample, parameters, sample.form
        at_risk, parts = sample.stop > sample.start, parts_of(sample.form)
        self.survived = [block for part in parts for block in self._blocks(part, at_risk)]
        self.failures = [block for part in parts for block in self._blocks(part, sample.failures_of(part))]
        self.failure_count = int(sample.failed.sum())
        self.asset = np.cumsum(first_lives(sample.sequences.asset)) - 1  # of each life, from 0
        self.asset_failures = np.bincount(self.asset[sample.life[sample.failed]], minlength=self.asset[-1] + 1)

    def __call__(self, theta: Floats) -> Point:
        """The log-likelihood at θ. Its value is −∞ or NaN where θ is too extreme to compute with."""
        gradient, hessian = np.zeros(len(theta)), np.zeros((len(theta), len(theta)))
        value = -self.failure_count * np.log(self.sample.unit)
        with np.errstate(all="ignore"):
            for block in self.failures:
                term = self.log_intensity(block, theta, block.stop)
                value += term.value.sum()
                _add_derivatives(block, term, gradient, hessian)
            if self.form.frailty:
                value += self._add_frailty_terms(theta, gradient, hessian)
            else:
                slopes, curvatures = np.zeros_like(gradient), np.zeros_like(hessian)  # of Σ ∫ λ
                for block in self.survived:
                    term = self._cumulative(block, theta)
                    value -= term.value.sum()
                    _add_derivatives(block, term, slopes, curvatures)
                gradient, hessian = gradient - slopes, hessian - curvatures
        return Point(theta, float(value) if np.isfinite(hessian).all() else np.nan, gradient, -hessian)

    def log_intensity(self, block: Block, theta: Floats, age: Floats) -> Jet:
        predictors, head_start = self._predictors(block, theta)
        return log_intensity(self.form.baseline, predictors, head_start, block.origin, age)

    def expected_failures(self, theta: Floats) -> float:
        return float(sum(self._cumulative(block, theta, value_only=True).value.sum() for block in self.survived))

    def _cumulative(self, block: Block, theta: Floats, value_only: bool = False) -> Jet:
        predictors, head_start = self._predictors(block, theta, value_only)
        return cumulative_intensity(self.form.baseline, predictors, head_start, block.origin, block.start, block.stop)

    def _predictors(self, block: Block, theta: Floats, value_only: bool = False) -> tuple[dict[str, Jet], Jet]:
        """A block's linear predictors, and its lives' virtual ages at their start. `value_only` omits derivatives."""
        predictors = {}
        for name, link in block.links.items():
            value = theta[link.positions].sum() if link.constant else theta[link.positions] @ link.weights
            predictors[name] = Jet(value) if value_only else variable(name, value)
        return predictors, head_starts(self.form, predictors, self.sample.sequences, block.life)

    def _add_frailty_terms(self, theta: Floats, gradient: Floats, hessian: Floats) -> float:
        """Σ over assets of Σ_{j<N} ln(1 + jθ) − (N + 1/θ) ln(1 + θH). Its derivatives are added in place."""
        variance, count = theta[-1], self.asset_failures
        terms = [self._cumulative(block, theta) for block in self.survived]
        total, slopes = np.zeros(len(count)), np.zeros((len(theta), len(count)))  # H and ∇H, a column an asset
        for block, term in zip(self.survived, terms, strict=True):
            asset = self.asset[block.life]
            starts = np.flatnonzero(first_lives(asset))
            total[asset[starts]] += np.add.reduceat(term.value, starts)
            positions, rows = row_gradients(block, term)
            slopes[np.ix_(positions, asset[starts])] += np.add.reduceat(rows, starts, axis=1)

        grown, log_grown = 1 + variance * total, np.log1p(variance * total)
        frailty = (1 + variance * count) / grown  # each asset's mean, given its history
        for block, term in zip(self.survived, terms, strict=True):
            _add_derivatives(block, term * -frailty[self.asset[block.life]], gradient, hessian)
        hessian += (slopes * (variance * frailty / grown)) @ slopes.T
        crossed = slopes @ ((total - count) / grown**2)
        hessian[-1] += crossed
        hessian[:, -1] += crossed

        earlier = spread(count)[1]
        rises = earlier / (1 + earlier * variance)  # the derivative of ln(1 + jθ) by θ
        ratio, weight = total / grown, count + 1 / variance  # ratio: the derivative of ln(1 + θH) by θ
        gradient[-1] += rises.sum() + (log_grown / variance**2 - weight * ratio).sum()
        hessian[-1, -1] += (2 * (ratio - log_grown / variance) / variance**2 + weight * ratio**2).sum() - rises @ rises
        return float(np.log1p(earlier * variance).sum() - weight @ log_grown)

    def _blocks(self, part: str | None, wanted: Bools) -> Iterator[Block]:
        sample, rows = self.sample, np.flatnonzero(wanted)
        cell = np.zeros(len(rows), dtype=np.int64)
        for stratum in sample.strata.values():
            cell = cell * (stratum.max(initial=0) + 1) + stratum[rows]
        order = np.argsort(cell, kind="stable")
        for alike in np.split(rows[order], np.flatnonzero(np.diff(cell[order])) + 1):
            for first in range(0, len(alike), BLOCK_ROWS):
                block = alike[first : first + BLOCK_ROWS]
                life = sample.life[block]
                links = self._links(part, block)
                yield Block(links, life, sample.sequences.origin[life], sample.start[block], sample.stop[block])

    def _links(self, part: str | None, rows: Ints) -> dict[str, Link]:
        strata = {by: int(stratum[rows[0]]) for by, stratum in self.sample.strata.items()}
        covariates = {name: values[rows] for name, values in self.sample.covariates.items()}
        members: dict[str, dict[int, Parameter]] = {}
        for position, parameter in enumerate(self.parameters):
            if parameter.applies(part, strata) and parameter.predictor != "frailty":
                members.setdefault(parameter.predictor, {})[position] = parameter
        return {
            name: Link(
                np.array(list(found)),
                np.array([np.broadcast_to(member.weight(covariates), len(rows)) for member in found.values()]),
                all(member.column is None for member in found.values()),
            )
            for name, found in members.items()
        }


def row_gradients(block: Block, term: Jet) -> tuple[Ints, Floats]:
    """The positions in θ that a block depends on, and the term's derivative by each of them in each row."""
    links = [(block.links[name], slope) for name, slope in term.first.items()]
    positions = np.concatenate([link.positions for link, _ in links])
    return positions, np.concatenate([link.weights * slope for link, slope in links])


def _add_derivatives(block: Block, term: Jet, gradient: Floats, hessian: Floats) -> None:
    for name, slope in term.first.items():
        link = block.links[name]
        gradient[link.positions] += link.weights @ slope if np.ndim(slope) else link.weights.sum(axis=1) * slope
    for (a, b), curvature in term.second.items():
        left, right = block.links[a], block.links[b]
        products = (left.weights * curvature) @ right.weights.T
        hessian[left.positions[:, None], right.positions] += products
        if a != b:
            hessian[right.positions[:, None], left.positions] += products.T
