"""Lives drawn from a wear model and inspected as a policy asks, on which its rule is priced."""

import numpy as np
from scipy.linalg.blas import dtbsv
from scipy.special import expit, stdtrit

from engine.arrays import Floats, Ints
from engine.histories.histories import bare_lives
from engine.histories.moments import Moments
from engine.histories.pieces import spread
from engine.kinds.wear.likelihood import FREEDOM, spreads_of
from engine.kinds.wear.mechanism import LIFE_FREEDOM, Mechanism, mean_of, shape_of
from engine.kinds.wear.model import CHANCES, Observed, Part, WearModel, hazard_by_age, life_left
from engine.kinds.wear.posterior import LONGEST
from engine.kinds.wear.segments import Track, segments_of
from engine.prediction.predictor import Samples, States

LIVES = 128  # more give a steadier cost and slower pricing
MOST_STEPS = 200  # in a typical life; more inspections than this are drawn several at a time
# To save work, a life is next looked at after the longer of these shares of two quantiles of its life left.
_STRIDES, _LEVELS = np.array([0.3, 0.12]), np.searchsorted(CHANCES, [0.04, 0.3])
_MOMENTS_A_PASS = 48  # about as many as take the time of a pass's fixed overhead


def sample_lives(model: WearModel, interval: float) -> Samples:
    """Simulated lives, with the quantiles of remaining life at their inspections. The seed is fixed."""
    random = np.random.default_rng(0)
    drawn = [_draw_lives(part, random) for part in model.parts]
    last = model.parts[-1]
    ages = np.geomspace(1e-6, LONGEST, 2_000)

    def ends(hazard: Floats) -> Floats:
        return np.asarray(last.typical_life * np.interp(-np.log(_strata(random)), hazard, ages))

    end = np.min(
        [ends(last.sudden_hazard(ages)), *(life for life, _, _ in drawn)],
        axis=0,
    )
    end = np.where(_strata(random) < model.age_share, ends(hazard_by_age(model.by_age, ages)), end)
    step = interval * np.ceil(np.median(end) / MOST_STEPS / interval)
    row, place = spread((end // step).astype(np.int64))
    tracks = []
    for part, (life, which, _) in zip(model.parts, drawn, strict=True):
        lives = zip(life / part.typical_life, which, np.bincount(row, minlength=LIVES), strict=True)
        values = np.vstack(
            [
                _draw_signals(
                    part.mechanisms[mechanism],
                    own,
                    count,
                    step / part.typical_life,
                    step / interval,
                    model.trust,
                    random,
                )
                for own, mechanism, count in lives
            ]
        )
        tracks.append(
            Track(row, (place + 1) * step / part.typical_life, values, values, np.full(len(row), step / interval))
        )

    rows, (steps, stride), looks = np.arange(LIVES), np.array([[0.0], [1.0]]) * np.ones(LIVES), []
    while len(rows):
        # A pass takes about as long for a few moments as for dozens. So as lives end, the rest are also predicted at
        # their next looks, on the guess that the stride stays the same. Those after a wrong guess are dropped.
        guessed = steps[:, None] + stride[:, None] * np.arange(max(_MOMENTS_A_PASS // len(rows), 1))
        row, place = np.nonzero(guessed * step < end[rows, None])
        seen, at, known = rows[row], guessed[row, place], []
        for part, track, (_, _, offsets) in zip(model.parts, tracks, drawn, strict=True):
            age = at * step / part.typical_life
            known.append(Observed(segments_of(track, Moments(seen, age)), offsets[:, seen], age))
        quantiles, strides = life_left(model, known)[0], np.zeros(guessed.shape)
        strides[row, place] = np.maximum((quantiles[:, _LEVELS] * _STRIDES).max(axis=1) // step, 1)
        last = np.minimum(np.cumprod(strides == stride[:, None], axis=1).sum(axis=1), np.bincount(row) - 1)
        kept = place <= last[row]
        looks.append((seen[kept], at[kept] * step, quantiles[kept]))
        stride = strides[np.arange(len(rows)), last]
        steps = guessed[np.arange(len(rows)), last] + stride
        goes_on = steps * step < end[rows]
        rows, steps, stride = rows[goes_on], steps[goes_on], stride[goes_on]
    life, age, quantiles = map(np.concatenate, zip(*looks, strict=True))
    order = np.lexsort((age, life))
    states = States(age, age, age, quantiles)[order]
    return Samples(bare_lives(end), Moments(life[order].astype(np.int64), age[order]), states, simulated=True)


def _strata(random: np.random.Generator) -> Floats:
    """Uniform, with one draw from each equal part of the range, which steadies a mean."""
    return np.asarray((random.permutation(LIVES) + 0.5) / LIVES)


def _draw_lives(part: Part, random: np.random.Generator) -> tuple[Floats, Ints, Floats]:
    """The age at which each wears out, its mechanism, and what its attributes add under each."""
    which = np.searchsorted(np.cumsum([mechanism.share for mechanism in part.mechanisms])[:-1], _strata(random))
    offsets = part.offsets[:, (_strata(random) * part.offsets.shape[1]).astype(np.int64)]
    log_life, log_spread = np.array([mechanism.ages[:2] for mechanism in part.mechanisms])[which].T
    log_life = log_life + offsets[which, np.arange(LIVES)] + np.exp(log_spread) * stdtrit(LIFE_FREEDOM, _strata(random))
    return part.typical_life * np.minimum(np.exp(log_life), LONGEST), which, offsets


def _draw_signals(
    mechanism: Mechanism,
    life: float,
    count: int,
    step: float,
    readings: float,
    trust: float,
    random: np.random.Generator,
) -> Floats:
    """One life's signals, each the mean of so many `readings`. A lower `trust` makes them noisier in proportion."""
    levels, age, signals = mechanism.levels, np.linspace(step, step * count, count), len(mechanism.mixing)
    shape = shape_of(mechanism, age[:, None], np.array(life), random.standard_normal(1))
    share, bend, mean = shape.share, shape.bend, mean_of(levels, shape, age[:, None], np.array(life))
    own_start, own_end, own_bend = spreads_of(levels) * random.standard_normal((3, signals))
    own = own_start * (1 + (levels.carried - 1) * share) + own_end * share + own_bend * bend
    own += np.exp(levels.log_noise) / np.sqrt(readings) * random.standard_normal((count, signals))
    for signal, memory in enumerate(np.exp(levels.log_memory) if count else ()):
        kept, rest = np.exp(-step / memory), np.exp(-max(life - age[-1], 0.0) / memory)
        # An autoregression, wₜ − kept·wₜ₋₁ = shockₜ, is a system of equations with two diagonals.
        shocks = np.sqrt(1 - kept**2) * random.standard_normal(count)
        wander = dtbsv(1, np.full((2, count), -kept), shocks, lower=1, diag=1)
        at_end = rest * wander[-1] + np.sqrt(1 - rest**2) * random.standard_normal()
        follows = np.exp(-np.abs(life - age) / memory) * np.expm1(-2 * age / memory) / np.expm1(-2 * life / memory)
        wander -= (1 - np.sqrt(expit(-levels.real_wander[signal]))) * follows * at_end
        own[:, signal] += np.exp(levels.log_wander[signal]) / np.sqrt(-np.expm1(-2 / memory)) * wander
    scatter = np.sqrt(FREEDOM / random.chisquare(FREEDOM, signals) / trust)
    return np.asarray((mean + own * scatter) @ np.linalg.inv(mechanism.mixing).T)
