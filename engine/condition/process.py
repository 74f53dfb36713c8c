"""A model laid out for computing: its joint states, and the factors that move them.

The joint transition matrix of independent chains is their Kronecker product. It is never formed: neighbouring chains
are only merged into blocks small enough that one matrix product is quicker than two.
"""

import math
import warnings
from dataclasses import dataclass, field

import numpy as np
from scipy.linalg import expm, logm

from engine.arrays import Floats, Ints
from engine.errors import Caveat
from engine.model import Chain, Model

BLOCK_STATES = 32
CACHED_NUMBERS = 4_000_000


@dataclass(frozen=True, eq=False)
class Block:
    """Chains that are moved by one matrix."""

    chains: tuple[Chain, ...]
    rates: tuple[Floats, ...]  # for each chain, a matrix for each age range
    reset: Floats  # what a service does
    cache: dict[tuple[bytes, bool], Floats] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Process:
    """States run over the chains in order, the last fastest."""

    model: Model
    blocks: tuple[Block, ...]
    bands: Ints  # state × covariate
    composite: Floats  # γ·z in each state
    initial: Floats
    held: bool
    service_interval: float  # infinite without services
    step: float = math.inf  # the longest substep of `advance`
    coarse_after: float = math.inf  # hardly any life gets this old, so longer substeps will do

    @property
    def states(self) -> int:
        return len(self.composite)

    @property
    def fastest_rate(self) -> float:
        return max((float(np.abs(rates).max()) for block in self.blocks for rates in block.rates), default=0.0)


def count_states(model: Model) -> int:
    return math.prod(len(covariate.values) for covariate in model.covariates)


def lay_out(model: Model, *, held: bool = False, service_interval: float | None = None) -> Process:
    order = [position for chain in model.chains for position in chain.covariates]
    bands = _joint_bands(model, order)[:, np.argsort(order)]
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
        Block(tuple(group), tuple(map(_rates, group)), _kronecker([_reset(model, chain) for chain in group]))
        for group in groups
    )
    initial = _kronecker([np.ones(1), *(chain.initial for chain in model.chains)])
    return Process(model, blocks, bands, composite, initial, held, service_interval or math.inf)


def transitions(process: Process, start: Floats, stop: Floats) -> list[Floats]:
    """Each block's transition matrices from `start` to `stop`, failure aside: one for each row, or one for all."""
    edges = np.concatenate([[0.0], process.model.age_breaks, [np.inf]])
    spent = np.maximum(np.minimum(stop[:, None], edges[1:]) - np.maximum(start[:, None], edges[:-1]), 0.0)
    # Equal lengths differ by rounding when they come from different ages. Let them share a matrix.
    mantissa, exponent = np.frexp(spent)
    spent = np.ldexp(np.round(mantissa * 2.0**34), exponent - 34)
    if (spent == spent[0]).all():
        return [_transition(block, spent[0], process.held)[None] for block in process.blocks]
    distinct, which = np.unique(spent, axis=0, return_inverse=True)
    return [np.stack([_transition(block, row, process.held) for row in distinct])[which] for block in process.blocks]


def inexact_rates(process: Process) -> list[Caveat]:
    """Names the one-step matrices that no transition rates reproduce."""
    caveats = []
    for block in process.blocks:
        for chain, rates in zip(block.chains, block.rates, strict=True):
            if chain.probabilities is None or chain.step is None:
                continue
            error = float(np.abs(expm(rates * chain.step) - chain.probabilities).max())
            if error > 0.01:
                names = ", ".join(process.model.covariates[position].name for position in chain.covariates)
                message = (
                    f"No transition rates reproduce the one-step probabilities of {names}; the nearest found are off "
                    f"by up to {error:.2f}. Estimate rates instead, or use 'held' with inspections every "
                    f"{chain.step:g}."
                )
                caveats.append(Caveat("rates_approximated", message))
    return caveats


def _transition(block: Block, spent: Floats, held: bool) -> Floats:
    """`spent` is the time passed in each age range."""
    key = spent.tobytes(), held
    if (matrix := block.cache.get(key)) is not None:
        return matrix
    factors = []
    for chain, rates in zip(block.chains, block.rates, strict=True):
        factor = np.eye(len(chain.initial))
        for age_range in np.flatnonzero(spent):
            steps = spent[age_range] / chain.step if chain.step else 0.0
            if held and chain.probabilities is not None and math.isclose(steps, round(steps), rel_tol=1e-8):
                factor = factor @ np.linalg.matrix_power(chain.probabilities[age_range], round(steps))
            else:
                factor = factor @ np.maximum(expm(rates[age_range] * spent[age_range]), 0.0)
        factors.append(factor / factor.sum(axis=1, keepdims=True))
    matrix = _kronecker(factors)
    if len(block.cache) * matrix.size > CACHED_NUMBERS:
        block.cache.clear()
    block.cache[key] = matrix
    return matrix


def _rates(chain: Chain) -> Floats:
    if chain.rates is not None:
        return chain.rates
    assert chain.probabilities is not None
    assert chain.step is not None
    return np.stack([_nearest_rates(matrix) for matrix in chain.probabilities]) / chain.step


def _nearest_rates(probabilities: Floats) -> Floats:
    """Rates for one step: the matrix logarithm made valid, or at most one move a step, whichever comes nearer."""
    staying = np.clip(np.diag(probabilities), 1e-6, 1 - 1e-12)
    candidates = [probabilities * (-np.log(staying) / (1 - staying))[:, None]]
    if np.linalg.eigvals(probabilities).real.min() > 1e-9:
        with warnings.catch_warnings(action="ignore"):  # its accuracy is measured below
            candidates.append(np.maximum(np.real(logm(probabilities)), 0.0))
    for rates in candidates:
        np.fill_diagonal(rates, 0.0)
        np.fill_diagonal(rates, -rates.sum(axis=1))
    nearest: Floats = min(candidates, key=lambda rates: float(np.abs(expm(rates) - probabilities).max()))
    return nearest


def _reset(model: Model, chain: Chain) -> Floats:
    """Covariates that a service resets are drawn afresh, as in a new component; the others stay."""
    bands = _joint_bands(model, list(chain.covariates))
    resets = np.array([model.covariates[position].reset_by_service for position in chain.covariates])
    same = bands[:, None] == bands[None, :]
    matrix: Floats = same[..., ~resets].all(axis=-1) * (same[..., resets].all(axis=-1) @ chain.initial)
    return matrix


def _joint_bands(model: Model, positions: list[int]) -> Ints:
    shape = [len(model.covariates[position].values) for position in positions]
    return np.indices(shape, dtype=np.int64).reshape(len(shape), math.prod(shape)).T


def _kronecker(factors: list[Floats]) -> Floats:
    product = factors[0]
    for factor in factors[1:]:
        product = np.asarray(np.kron(product, factor))
    return product
