"""Cox-Snell residuals of an intensity model, and tests of its fit.

A life's residual is ∫ λ over its time at risk. With a frailty, λ is what the asset's past then led one to expect, so
under any true model the residuals are lives with a constant hazard of 1. The tests are those of
`engine.evidence.goodness`, where fitting has made U zero for the weights ∂ ln λ / ∂θ.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from engine.arrays import Floats, Ints
from engine.evidence.goodness import FEWEST_FAILURES, SAMPLE_POINTS, LifeResiduals, residual_tests
from engine.evidence.hypothesis_tests import HypothesisTest, chi_squared, not_made
from engine.histories.sequences import first_lives
from engine.kinds.intensity.autodiff import Jet
from engine.kinds.intensity.fit import IntensityFit
from engine.kinds.intensity.intensity import cumulative_intensity, head_starts, log_intensity
from engine.kinds.intensity.model import IntensityModel, parts_of
from engine.kinds.intensity.sample import Sample

_NUDGE = 1e-6  # of a parameter, to find a derivative
_HALVINGS = 30  # of a row, which place a point within a billionth of it
_LEAST_LEFT = 0.02  # of a weight's variance; with less, the model has a parameter for that weight already


@dataclass(frozen=True)
class IntensityGoodness:
    kolmogorov_smirnov: HypothesisTest
    z: HypothesisTest
    ageing: HypothesisTest  # that no trend in the asset's total age is left over
    assets_alike: HypothesisTest  # that an asset which has failed more than expected does not go on doing so


@dataclass(frozen=True, eq=False)
class _Exposure:
    """The fitted ∫ λ over a sample's rows."""

    by_part: Floats  # a row a part, for a frailty of 1
    earlier: Floats  # the same over all parts, summed over the asset's earlier rows
    earlier_failures: Floats
    increment: Floats  # of the residual, over all parts


def check_fit(fit: IntensityFit) -> tuple[LifeResiduals, IntensityGoodness]:
    sample, exposure = fit.sample, _exposure(fit.model, fit.sample)
    first = np.flatnonzero(first_lives(sample.life))
    last = np.append(first[1:], len(sample.life)) - 1
    residual, failed = np.add.reduceat(exposure.increment, first), sample.failed[last]
    lives = LifeResiduals(sample.life[first], np.ones(len(first)), sample.stop[last] * sample.unit, failed, residual)
    if (failures := int(failed.sum())) < (needed := max(FEWEST_FAILURES, len(fit.estimates) + 1)):
        untested = not_made(f"It takes at least {needed} failures to test this model, which has {failures}.")
        return lives, IntensityGoodness(untested, untested, untested, untested)

    row, reached, basis = _sample_intensity(fit, exposure)
    life = np.searchsorted(first, row, side="right") - 1
    before = np.cumsum(exposure.increment) - exposure.increment
    with_constant = _orthonormal(np.column_stack([np.ones(SAMPLE_POINTS), basis]))
    by_residual = with_constant[np.argsort(reached - before[first[life]])]

    def score(weight: Floats) -> float | None:
        """U = Σ w·(failed − residual) in standard deviations, for a weight that is known when each life begins."""
        weight = weight - weight[life].mean()
        left = float(np.mean((weight[life] - basis @ (basis.T @ weight[life])) ** 2))
        if not left > _LEAST_LEFT * weight[life].var() + 1e-12:
            return None
        return float(weight @ (failed - residual) / np.sqrt(left * residual.sum()))

    origin, asset = sample.sequences.origin[lives.life], sample.sequences.asset[lives.life]
    ageing = not_made("The model has a trend in total age already, or no asset has had a second life.")
    if (found := score(origin)) is not None:
        ageing = chi_squared(found**2, 1)
    alike = not_made("The model tells the assets apart already, or there are too few with a second life.")
    can_differ = not (fit.model.form.frailty or "asset" in sample.strata or asset[0] == asset[-1])
    surplus = _earlier_in(asset, failed - residual) / (2 + _earlier_in(asset, residual))
    # One-sided: in a small fleet, fitting alone makes a surplus of failures seem to foretell fewer.
    if can_differ and (found := score(surplus)) is not None:
        alike = HypothesisTest(found, p_value=float(ndtr(-found)))
    return lives, IntensityGoodness(*residual_tests(lives, by_residual), ageing, alike)


def _exposure(model: IntensityModel, sample: Sample) -> _Exposure:
    rows = np.arange(len(sample.life))
    by_part = np.array([_cumulative(model, sample, part, rows, sample.stop) for part in parts_of(model.form)])
    asset, total = sample.sequences.asset[sample.life], by_part.sum(axis=0)
    earlier, failures = _earlier_in(asset, total), _earlier_in(asset, sample.failed.astype(float))
    if variance := model.frailty_variance:
        total = (1 / variance + failures) * np.log1p(total / (1 / variance + earlier))
    return _Exposure(by_part, earlier, failures, total)


def _sample_intensity(fit: IntensityFit, exposure: _Exposure) -> tuple[Ints, Floats, Floats]:
    """Points in service that each stand for an equal part of the residuals.

    Each point's row, the sum of all residuals up to it, and orthonormal columns that span ∂ ln λ / ∂θ.
    """
    model, sample, random = fit.model, fit.sample, np.random.default_rng(0)
    total = np.cumsum(exposure.increment)
    reached = (np.arange(SAMPLE_POINTS) + random.uniform(0.01, 0.99, SAMPLE_POINTS)) * total[-1] / SAMPLE_POINTS
    row = np.searchsorted(total, reached)
    within = reached - (total - exposure.increment)[row]
    if variance := model.frailty_variance:  # from the residual back to ∫ λ
        within = (1 / variance + exposure.earlier[row]) * np.expm1(
            within / (1 / variance + exposure.earlier_failures[row])
        )

    def cumulative(model: IntensityModel, age: Floats) -> Floats:
        return np.asarray(sum(_cumulative(model, sample, part, row, age) for part in parts_of(model.form)))

    age, high = sample.start[row], sample.stop[row]
    for _ in range(_HALVINGS):
        is_short = cumulative(model, middle := (age + high) / 2) < within
        age, high = np.where(is_short, middle, age), np.where(is_short, high, middle)

    def log_intensities(model: IntensityModel) -> Floats:
        """A row a part."""
        found = np.array([_log_intensity(model, sample, part, row, high) for part in parts_of(model.form)])
        if variance := model.frailty_variance:
            so_far = _exposure(model, sample).earlier[row] + cumulative(model, high)
            found += np.log1p(variance * exposure.earlier_failures[row]) - np.log1p(variance * so_far)
        return found

    fitted = log_intensities(model)
    part = np.argmax(fitted + random.gumbel(size=fitted.shape), axis=0)  # drawn in proportion to its intensity
    columns = []
    for position in np.flatnonzero(np.diag(fit.covariance)):
        nudged = replace(model, theta=model.theta + _NUDGE * (np.arange(len(model.theta)) == position))
        columns.append((log_intensities(nudged) - fitted)[part, np.arange(SAMPLE_POINTS)] / _NUDGE)
    return row, reached, _orthonormal(np.nan_to_num(np.array(columns).T, posinf=0.0, neginf=0.0))


def _orthonormal(columns: Floats) -> Floats:
    """Columns that span these, without what only rounding tells apart."""
    vectors, sizes, _ = np.linalg.svd(
        columns / np.maximum(np.linalg.norm(columns, axis=0), 1e-300), full_matrices=False
    )
    return np.asarray(vectors[:, sizes > 1e-4 * sizes[0]])


def _cumulative(model: IntensityModel, sample: Sample, part: str | None, rows: Ints, stop: Floats) -> Floats:
    """∫ λ from the start of each row."""
    with np.errstate(all="ignore"):
        terms = _terms(model, sample, part, rows)
        found = cumulative_intensity(model.form.baseline, *terms, sample.start[rows], stop).value
    return np.where(stop > sample.start[rows], np.maximum(found, 0.0), 0.0)


def _log_intensity(model: IntensityModel, sample: Sample, part: str | None, rows: Ints, age: Floats) -> Floats:
    return np.asarray(log_intensity(model.form.baseline, *_terms(model, sample, part, rows), age).value)


def _terms(model: IntensityModel, sample: Sample, part: str | None, rows: Ints) -> tuple[dict[str, Jet], Jet, Floats]:
    """The predictors, head starts and origins in these rows."""
    form, sequences, life = model.form, sample.sequences, sample.life[rows]
    strata = {by: stratum[rows] for by, stratum in sample.strata.items()}
    predictors = model.predictors(part, strata, {name: values[rows] for name, values in sample.covariates.items()})
    if form.setback != "age_setback":
        return predictors, head_starts(form, predictors, sequences, life), sequences.origin[life]
    # It runs through all of an asset's lives, so it takes each life's epsilon and not each row's.
    every = {by: sequences.stratum(by, form.last_stratum) for by in sample.strata}
    setbacks = model.predictors(part, every, dict.fromkeys(sample.covariates, 0.0))
    whole = head_starts(form, setbacks, sequences, np.arange(len(sequences.origin)))
    return predictors, whole.take(life), sequences.origin[life]


def _earlier_in(asset: Ints, values: Floats) -> Floats:
    """The sum of the values in the same asset's earlier rows."""
    before, is_first = np.cumsum(values) - values, first_lives(asset)
    return np.asarray(before - before[is_first][np.cumsum(is_first) - 1])
