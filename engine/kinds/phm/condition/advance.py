"""The one routine that advances survival and condition. Costs, remaining life and forecasts are built on it.

    M′(t) = M(t) · (Λ − h₀(t) · diag exp(γ·z))          Banjevic et al. (2001), equation 21, as a derivative

M[i, j] is the chance of being alive and in state j, having started in state i. It is applied to vectors by Strang
splitting: failing and moving take turns, each solved exactly, so the result stays a probability however far apart the
hazards are. Richardson's extrapolation from half as many substeps makes the error of fourth order.

A `held` process fails at the hazard of the state that it starts in, and moves only at the end (their equation 3).
"""

import math
from collections.abc import Iterator

import numpy as np

from engine.arrays import SAME_AGE, Bools, Floats, Ints
from engine.kinds.phm.condition.process import Process, transitions
from engine.kinds.phm.model import Model

LAST_SUBSTEP = np.array([12, 3, 1]) / 16  # the fractions into which the last substep is cut, where need be
LONG_VECTOR = 100  # times the last factor's size: from here a product for each vector is quicker than one for all
BATCH_NUMBERS = 60_000  # a batch of this size stays in the processor's cache
_MOST_SUBSTEP_PAIRS = 2048  # in one piece; bounds the work, at some cost in accuracy
_SUBSTEPS_PER_AGE = 1024  # a substep may always be this fraction of the age, so that old ages take few
_COARSENING = 4  # how much longer substeps are beyond `Process.coarse_after`


def advance(process: Process, vectors: Floats, start: Floats, stop: Floats, *, backward: bool = False) -> Floats:
    """Carry `vectors` (row × vector × state) from each row's `start` to its `stop`, through services and age ranges.

    Forward, they are chances of each state at `start`, and become the chances of being alive in each state at `stop`.
    Backward, they are values of each state at `stop`, and become their expectations at `start`, failure counting as 0.
    A service at `stop` has been done; one at `start` is not done again.
    """
    return _carry(process, vectors if vectors.ndim == 3 else vectors[None], start, stop, backward, timed=False)


def survive(process: Process, start: Floats, stop: Floats) -> Floats:
    """From each state at `start`: the chance of failing by `stop`, and the mean time worked (row × 2 × state)."""
    vectors = np.zeros((len(start), 2, process.states))
    vectors[:, 0] = 1.0
    vectors = _carry(process, vectors, start, stop, backward=True, timed=True)
    vectors[:, 0] = np.maximum(1.0 - vectors[:, 0], 0.0)
    return vectors


def log_baseline_increment(model: Model, age: Floats, ahead: Floats) -> Floats:
    """ln(H₀(age + ahead) − H₀(age)) for the baseline cumulative hazard H₀(t) = (t/η)^β, free of cancellation."""
    with np.errstate(divide="ignore", over="ignore"):
        fraction = -np.expm1(-model.beta * np.log1p(ahead / np.maximum(age, 1e-300)))
        return np.asarray(model.beta * (np.log(age + ahead) - model.log_eta) + np.log(fraction))


def log_baseline(model: Model, age: Floats) -> Floats:
    """ln h₀(age), for the baseline hazard h₀(t) = (β/η) (t/η)^(β−1). At age 0 it is infinite unless β is 1."""
    if model.beta == 1:
        return np.full(np.shape(age), -model.log_eta)
    with np.errstate(divide="ignore"):
        return np.asarray(math.log(model.beta) - model.beta * model.log_eta + (model.beta - 1) * np.log(age))


def _carry(process: Process, vectors: Floats, start: Floats, stop: Floats, backward: bool, timed: bool) -> Floats:
    """`advance` for row × vector × state. If `timed`, each row's second vector gathers the mean time worked."""
    if len(start) == 1 and is_one_piece(process, float(start[0]), float(stop[0])):  # the usual case, kept quick
        return _cross(process, vectors, start, stop, int(_substeps(process, start, stop)[0]), backward, timed)
    vectors = np.array(np.broadcast_to(vectors, (len(start), *vectors.shape[-2:])), order="C")
    pieces = list(_pieces(process, start, stop))
    largest = max([vectors[0].size, *(block.reset.size for block in process.blocks)])
    for rows, begin, end, serviced in reversed(pieces) if backward else pieces:
        if backward:
            _service(process, vectors, rows[serviced], backward)
        for batch, substeps in _batches(process, begin, end, max(1, BATCH_NUMBERS // largest)):
            if len(batch) == len(vectors):
                vectors = _cross(process, vectors, begin, end, substeps, backward, timed)
            else:
                chosen = rows[batch]
                vectors[chosen] = _cross(process, vectors[chosen], begin[batch], end[batch], substeps, backward, timed)
        if not backward:
            _service(process, vectors, rows[serviced], backward)
    return vectors


def is_one_piece(process: Process, start: float, stop: float) -> bool:
    """Whether no service or age break comes between these ages."""
    every, reached = process.service_interval, stop * (1 + SAME_AGE)
    breaks = any(start < age < stop for age in process.model.age_breaks.tolist())
    return start < stop and not breaks and start // every == reached // every


def _pieces(process: Process, start: Floats, stop: Floats) -> Iterator[tuple[Ints, Floats, Floats, Bools]]:
    """Cut at services and age breaks: the rows still going, their next piece, and whether a service ends it."""
    every = process.service_interval
    breaks = np.append([] if process.held else process.model.age_breaks, np.inf)
    rows = np.flatnonzero(stop > start)
    begin = start[rows]
    while len(rows):
        past = begin * (1 + SAME_AGE)
        service = (np.floor(past / every) + 1) * every
        end = np.minimum(np.minimum(stop[rows], service), breaks[np.searchsorted(breaks, past, side="right")])
        reached = end * (1 + SAME_AGE)
        yield rows, begin, end, service <= reached
        going = reached < stop[rows]
        rows, begin = rows[going], end[going]


def _substeps(process: Process, start: Floats, stop: Floats) -> Floats:
    """The number of substeps in each row: even, and rounded up so that few distinct counts make few batches."""
    step = np.maximum(process.step, start / _SUBSTEPS_PER_AGE) * np.where(start >= process.coarse_after, _COARSENING, 1)
    pairs = np.minimum(np.maximum(np.ceil((stop - start) / (2 * step) - 1e-6), 1), _MOST_SUBSTEP_PAIRS)
    grain = 2 ** np.maximum(np.floor(np.log2(pairs)) - 1, 0)
    return np.asarray(2 * np.ceil(pairs / grain) * grain)


def _batches(process: Process, start: Floats, stop: Floats, size: int) -> Iterator[tuple[Ints, int]]:
    """Rows that take the same number of substeps. Rows of one length stay together, to share their matrices."""
    counts, order = _substeps(process, start, stop), np.argsort(stop - start)
    for count in set(counts.tolist()):
        rows = order[counts[order] == count]
        for first in range(0, len(rows), size):
            yield rows[first : first + size], int(count)


def _cross(
    process: Process, vectors: Floats, start: Floats, stop: Floats, substeps: int, backward: bool, timed: bool
) -> Floats:
    """Advance the vectors over one piece, which has no service or age break inside."""
    if not process.held:
        return _extrapolate(process, vectors, start, stop, substeps, backward, timed)
    moves = transitions(process, start, stop)
    if timed:
        return _extrapolate(process, _move(vectors, moves, backward), start, stop, substeps, backward, timed)
    log_increment = log_baseline_increment(process.model, start, stop - start)
    surviving = np.exp(-_cumulative_hazards(process, log_increment))[:, None]
    return _move(vectors, moves, backward) * surviving if backward else _move(vectors * surviving, moves, backward)


def _extrapolate(
    process: Process, vectors: Floats, start: Floats, stop: Floats, substeps: int, backward: bool, timed: bool
) -> Floats:
    """Richardson's extrapolation, (4·fine − coarse) / 3, from splittings with `substeps` and with half as many."""
    fractions = np.full(substeps // 2, 2 / substeps)
    last = (stop - start) * fractions[-1]
    riskiest = min(process.riskiest, process.composite.max())
    if not process.held and log_baseline_increment(process.model, stop - last, last).max() > -riskiest:
        # Those alive in a high-hazard state at the end have only just entered it. Shorter last substeps catch them.
        fractions = np.append(fractions[1:], fractions[0] * LAST_SUBSTEP)
    fine = _strang_split(process, vectors, start, stop, np.repeat(fractions / 2, 2), backward, timed)
    coarse = _strang_split(process, vectors, start, stop, fractions, backward, timed)
    # (4·fine − min(coarse, 2.5·fine)) / 3, in place for speed. The cap keeps a tiny survival from going below 0.
    coarse *= 1 / 2.5
    np.minimum(coarse, fine, out=coarse)
    coarse *= 2.5 / 4
    fine -= coarse
    fine *= 4 / 3
    return fine


def _strang_split(
    process: Process, vectors: Floats, start: Floats, stop: Floats, fractions: Floats, backward: bool, timed: bool
) -> Floats:
    """Substeps that take these `fractions` of the time, each of them as: fail for half, move, fail for half."""
    length, sizes = stop - start, fractions.tolist()
    moves = {size: [] if process.held else transitions(process, start, start + length * size) for size in set(sizes)}
    marks = np.concatenate([[0.0], np.cumsum(fractions) - fractions / 2, [1.0]])[:, None] * length
    lengths = marks[1:] - marks[:-1]
    log_increments = log_baseline_increment(process.model, start + marks[:-1], lengths)
    turns = range(len(sizes), -1, -1) if backward else range(len(sizes) + 1)
    for count, (turn, hazards, surviving) in enumerate(_failing(process, log_increments, turns)):
        if count:
            vectors = _move(vectors, moves[sizes[turn if backward else turn - 1]], backward)
            vectors *= surviving
        else:
            vectors = vectors * surviving
        if timed:
            vectors[:, 1] -= lengths[turn, :, None] * (np.expm1(-hazards) / hazards)
    return vectors


def _failing(process: Process, log_increments: Floats, turns: range) -> Iterator[tuple[int, Floats, Floats]]:
    """Each turn with its cumulative hazards and chances of surviving, worked out for a batch of turns at a time."""
    size = max(1, BATCH_NUMBERS // (log_increments.shape[1] * process.states))
    for first in range(0, len(turns), size):
        batch = turns[first : first + size]
        hazards = _cumulative_hazards(process, log_increments[batch])
        yield from zip(batch, hazards, np.exp(-hazards)[:, :, None], strict=True)


def _cumulative_hazards(process: Process, log_increment: Floats) -> Floats:
    """exp(γ·z)·ΔH₀, row × state. The bounds keep it finite and positive, and change no probability."""
    safest = process.composite.min()
    if log_increment.size > 1 and process.composite.max() < safest + 200:  # a product spares most exponentials
        in_safest = np.exp(np.minimum(np.maximum(log_increment + safest, -300.0), 300.0))
        return np.asarray(in_safest[..., None] * np.exp(process.composite - safest))
    logs = log_increment[..., None] + process.composite
    return np.exp(np.minimum(np.maximum(logs, -300.0, out=logs), 300.0, out=logs), out=logs)


def _move(vectors: Floats, matrices: list[Floats], backward: bool) -> Floats:
    """Multiply by the Kronecker product of `matrices`, one factor at a time."""
    shape = vectors.shape
    inner = shape[-1]
    for matrix in matrices:
        size = matrix.shape[-1]
        inner //= size
        if inner == 1 and shape[-1] >= LONG_VECTOR * size:
            factor = np.ascontiguousarray(matrix.mT) if backward else matrix
            vectors = vectors.reshape(shape[0], -1, shape[-1] // size, size) @ factor[:, None]
        elif inner == 1:
            vectors = vectors.reshape(len(matrix), -1, size) @ (matrix.mT if backward else matrix)
        else:
            vectors = (matrix if backward else matrix.mT)[:, None] @ vectors.reshape(shape[0], -1, size, inner)
    return vectors.reshape(shape)


def _service(process: Process, vectors: Floats, rows: Ints, backward: bool) -> None:
    if len(rows):
        vectors[rows] = _move(vectors[rows], [block.reset[None] for block in process.blocks], backward)
