"""A model laid out for computing: its joint states, and the factors that move them.

The joint transition matrix of independent chains is their Kronecker product. It is never formed: neighbouring chains
are only merged into blocks small enough that one matrix product is quicker than two.
"""

import math
import warnings
from dataclasses import dataclass, field

import numpy as np
from scipy.linalg import expm, logm

from engine.arrays import Bools, Floats, Ints
from engine.errors import Caveat
from engine.kinds.phm.model import Chain, Model

BLOCK_STATES = 32  # the most joint states of chains merged into one block
SERIES_TERMS = 18  # exact to rounding for one expected jump or fewer
CACHED_NUMBERS = 4_000_000  # bounds the memory of a process's cached transition matrices
_RATE_ERROR = 0.01  # in a one-step probability; rates that reproduce it less well get a warning


class MatrixExponential:
    """P(t) = exp(Λt), equation 13 of Banjevic et al. (2001), for many t at once. Uniformisation keeps terms ≥ 0."""

    def __init__(self, rates: Floats) -> None:
        self.fastest = float(np.abs(np.diag(rates)).max())
        jump = np.maximum(np.eye(len(rates)) + rates / (self.fastest or 1.0), 0.0)
        terms = [np.eye(len(rates))]
        for order in range(1, SERIES_TERMS):
            terms.append(terms[-1] @ jump / order)
        self._terms = np.array(terms)

    def at(self, times: Floats) -> Floats:
        jumps = self.fastest * times
        squarings = math.ceil(math.log2(max(float(jumps.max()), 1.0)))
        jumps = jumps[:, None] / 2.0**squarings
        weights = jumps ** np.arange(SERIES_TERMS) * np.exp(-jumps)
        matrices: Floats = (weights @ self._terms.reshape(SERIES_TERMS, -1)).reshape(-1, *self._terms.shape[1:])
        for done in range(1, squarings + 1):
            matrices = matrices @ matrices
            if done % 16 == 0:  # rounding doubles with each squaring
                matrices /= matrices.sum(axis=2, keepdims=True)
        return matrices


@dataclass(frozen=True, eq=False)
class Block:
    """Chains that are moved by one matrix."""

    chains: tuple[Chain, ...]
    exponential: tuple[list[MatrixExponential], ...]  # for each chain and age range
    reset: Floats  # what a service does


@dataclass(frozen=True, eq=False)
class Process:
    """A model's covariates as one Markov process. Its states run over the chains in order, the last fastest."""

    model: Model
    blocks: tuple[Block, ...]
    bands: Ints  # state × covariate
    composite: Floats  # γ·z in each state
    initial: Floats  # the chance of each state in a new component
    held: bool  # the state changes only at inspections, and not continuously
    service_interval: float  # infinite without services
    step: float = math.inf  # the longest substep of `advance`
    coarse_after: float = math.inf  # hardly any life gets this old, so longer substeps will do
    riskiest: float = math.inf  # the highest γ·z of a state whose survivors are wanted at the end of an `advance`
    cache: dict[tuple[object, ...], list[Floats]] = field(default_factory=dict)  # of `transitions`

    @property
    def states(self) -> int:
        return len(self.composite)

    @property
    def fastest_rate(self) -> float:
        return max(
            (exponential.fastest for block in self.blocks for chain in block.exponential for exponential in chain),
            default=0.0,
        )


def count_states(model: Model) -> int:
    return math.prod(len(covariate.values) for covariate in model.covariates)


def process_of(model: Model, *, held: bool = False, service_interval: float | None = None) -> Process:
    order = [position for chain in model.chains for position in chain.covariates]
    bands = joint_bands(model, order)[:, np.argsort(order)]
    composite = np.zeros(len(bands))
    for position, covariate in enumerate(model.covariates):
        composite += covariate.gamma * covariate.values[bands[:, position]]
    # Filled from the end, so that the innermost block is large: small inner products are slow.
    groups: list[list[Chain]] = []
    for chain in reversed(model.chains):
        if groups and math.prod(len(member.initial) for member in [chain, *groups[0]]) <= BLOCK_STATES:
            groups[0].insert(0, chain)
        else:
            groups.insert(0, [chain])
    blocks = tuple(
        Block(
            tuple(group),
            tuple([MatrixExponential(rates) for rates in chain_rates(chain)] for chain in group),
            _kronecker([reset_matrix(model, chain) for chain in group]),
        )
        for group in groups
    )
    initial = _kronecker([np.ones((1, 1)), *(chain.initial[None] for chain in model.chains)])[0]
    return Process(model, blocks, bands, composite, initial, held, service_interval or math.inf)


def transitions(process: Process, start: Floats, stop: Floats) -> list[Floats]:
    """Each block's transition matrices from `start` to `stop`, failure aside: one for each row, or one for all."""
    spent = (stop - start)[:, None]
    if len(breaks := process.model.age_breaks):
        edges = np.concatenate([[0.0], breaks, [np.inf]])
        spent = np.maximum(np.minimum(stop[:, None], edges[1:]) - np.maximum(start[:, None], edges[:-1]), 0.0)
    # Equal lengths differ by rounding when they come from different ages. Let them share a matrix.
    if len(spent) > 1 and (np.abs(spent - spent[0]) > 1e-10 * spent[0]).any():
        return [_transitions(block, spent, process.held) for block in process.blocks]
    key = process.held, *(f"{time:.10g}" for time in spent[0].tolist())
    if key not in process.cache:
        if len(process.cache) * sum(block.reset.size for block in process.blocks) > CACHED_NUMBERS:
            process.cache.clear()
        process.cache[key] = [_transitions(block, spent[:1], process.held) for block in process.blocks]
    return process.cache[key]


def chain_probabilities(chain: Chain, interval: float) -> Floats:
    """One chain's transition matrix over `interval`, failure aside, for each age range.

    It is a power of the chain's one-step matrix where it can be, and otherwise comes from rates.
    """
    if chain.probabilities is not None and chain.step and is_whole_steps(np.array(steps := interval / chain.step)):
        return np.linalg.matrix_power(chain.probabilities, round(steps))
    return np.concatenate([MatrixExponential(rates).at(np.array([interval])) for rates in chain_rates(chain)])


def is_whole_steps(steps: Floats) -> Bools:
    """Whether these are whole numbers, and small enough for a matrix's power not to be lost in rounding."""
    return np.asarray((np.abs(steps - np.round(steps)) < 1e-8 * steps) & (steps < 1e9))


def inexact_rates(model: Model) -> list[Caveat]:
    """A caveat for each chain whose one-step matrix no transition rates reproduce."""
    caveats = []
    for chain in model.chains:
        if chain.probabilities is None or chain.step is None:
            continue
        error = float(np.abs(expm(chain_rates(chain) * chain.step) - chain.probabilities).max())
        if error > _RATE_ERROR:
            names = ", ".join(model.covariates[position].name for position in chain.covariates)
            message = (
                f"No transition rates reproduce the one-step probabilities of {names}; the nearest found are off by "
                f"up to {error:.2f}. Estimate rates instead, or use 'held' with inspections every {chain.step:g}."
            )
            caveats.append(Caveat("rates_approximated", message))
    return caveats


def _transitions(block: Block, spent: Floats, held: bool) -> Floats:
    """One block's transition matrices, given the time `spent` in each age range (row × range)."""
    factors = []
    for chain, exponential in zip(block.chains, block.exponential, strict=True):
        factor = None
        for age_range in np.flatnonzero(spent.any(axis=0)).tolist() or [0]:
            matrices = exponential[age_range].at(spent[:, age_range])
            if held and chain.probabilities is not None and chain.step is not None:
                steps = spent[:, age_range] / chain.step
                whole = np.where(is_whole_steps(steps), np.round(steps), 0)
                for count in set(whole.tolist()) - {0}:
                    matrices[whole == count] = np.linalg.matrix_power(chain.probabilities[age_range], int(count))
            factor = matrices if factor is None else factor @ matrices
        assert factor is not None
        factors.append(factor / factor.sum(axis=2, keepdims=True))
    return _kronecker(factors)


def chain_rates(chain: Chain) -> Floats:
    if chain.rates is not None:
        return chain.rates
    assert chain.probabilities is not None
    assert chain.step is not None
    return np.stack([_nearest_rates(matrix) for matrix in chain.probabilities]) / chain.step


def _nearest_rates(probabilities: Floats) -> Floats:
    """The generator Λ whose exp(Λ) is nearest to a one-step matrix P, of three candidates.

    They are: rates that match each state's probability of staying; P − I; and ln P with negative rates set to 0. The
    first is far too fast in a state that is always left, where the second keeps the mean time spent.
    """
    staying = np.clip(np.diag(probabilities), 1e-6, 1 - 1e-12)
    candidates = [probabilities * (-np.log(staying) / (1 - staying))[:, None], probabilities.copy()]
    if np.linalg.eigvals(probabilities).real.min() > 1e-9:
        with warnings.catch_warnings(action="ignore"):  # its accuracy is measured below
            candidates.append(np.maximum(np.real(logm(probabilities)), 0.0))
    for rates in candidates:
        np.fill_diagonal(rates, 0.0)
        np.fill_diagonal(rates, -rates.sum(axis=1))
    nearest: Floats = min(candidates, key=lambda rates: float(np.abs(expm(rates) - probabilities).max()))
    return nearest


def reset_matrix(model: Model, chain: Chain) -> Floats:
    """A chain's transitions at a service: covariates that it resets are drawn as in a new component; others stay."""
    bands = joint_bands(model, list(chain.covariates))
    resets = np.array([model.covariates[position].reset_by_service for position in chain.covariates])
    same = bands[:, None] == bands[None, :]
    matrix: Floats = same[..., ~resets].all(axis=-1) * (same[..., resets].all(axis=-1) @ chain.initial)
    return matrix


def joint_bands(model: Model, positions: list[int]) -> Ints:
    shape = [len(model.covariates[position].values) for position in positions]
    return np.indices(shape, dtype=np.int64).reshape(len(shape), math.prod(shape)).T


def _kronecker(factors: list[Floats]) -> Floats:
    """The Kronecker product of matrices, or row by row of stacks of them."""
    product = factors[0]
    for factor in factors[1:]:
        outer = product[..., :, None, :, None] * factor[..., None, :, None, :]
        product = outer.reshape(*outer.shape[:-4], -1, product.shape[-1] * factor.shape[-1])
    return product
