"""What is assumed before the records are seen. It is wide, and in units that every fleet shares: typical lives, and a
signal's typical change over a life. It matters only where the records say little, as with two failures or none."""

import numpy as np
from scipy.linalg import eigh
from scipy.optimize import linear_sum_assignment

from engine.arrays import Floats
from engine.kinds.wear.estimation import Prior
from engine.kinds.wear.mechanism import Ages, Curve, Levels, Mechanism
from engine.kinds.wear.objective import Sample
from engine.kinds.wear.segments import Segments

_LN = np.log
_FEWEST_TO_CHECK_LIMIT = 5  # failures, which can then show that lives really end a little short of a stated limit
_MIXING_SPREAD = 0.3  # of the prior on how much of one signal is mixed into another
_EFFECT_SPREAD = 0.5  # of the prior on an attribute's effect on ln T, for one standard score


def prior_of(sample: Sample, has_limit: bool, starts_late: bool, as_power: bool = False) -> Prior:
    """With a limit there is one signal, which is 1 at the limit: the end is then known, and all wander is real wear.

    `as_power` fixes κ at 0.
    """
    segments, late, free = sample.segments, float(starts_late), float(not has_limit)
    signals, is_read = segments.values.shape[1], segments.weight[:, 0] > 0
    ended = segments.rows(is_read & (sample.failed | ~(is_read & sample.failed).any()))
    mixing = _unmixed(ended)
    end = 1.0 if has_limit else np.median(ended.values[..., 0] @ mixing.T, axis=0) if is_read.any() else 0.0
    checked = float(has_limit and sample.failed.sum() >= _FEWEST_TO_CHECK_LIMIT)
    # The centre and the standard deviation of each parameter's normal prior. A deviation of 0 fixes the parameter.
    curve = {
        "steepness": (0.0 if has_limit or starts_late else 1.5, 0.0 if as_power else 2.5),
        "log_power": (0.0, 0.5),
        "steepness_by_lead": (0.0, 0.2),
        "log_lead": (_LN(0.3), late),
        "lead_by_life": (0.3, 0.4 * late),
        "log_lead_spread": (_LN(0.35), 0.4 * late),
    }
    ages = {
        "log_life": (0.0, 1.5),
        "log_spread": (_LN(0.25), 0.8),
        "log_sudden": (_LN(0.01), 2.0),
        "log_sudden_shape": (_LN(1.1), 0.15),
    }
    levels = {
        "start": (0.0, 0.5),
        "end": (end, free + 0.03 * checked),
        "bend": (0.0, 0.1),
        "drift": (0.0, 0.1 * free),
        "start_by_life": (0.0, 0.1),
        "end_by_lead": (0.0, (0.1 + 0.2 * late) * free),
        "carried": (0.3 * free, 0.5 * free),
        "log_start_spread": (_LN(0.07), 1.2),
        "log_end_spread": (_LN(0.003 if has_limit else 0.1), 0.7 * free + 1.2 * checked),
        "log_bend_spread": (_LN(0.04), 0.7),
        "log_noise": (_LN(0.05), 1.5),
        "log_wander": (_LN(0.05), 1.0),
        "log_memory": (_LN(0.5), 0.8),
        "real_wander": (12.0 if has_limit else 1.0, 1.5 * free),
    }
    attributes = sample.attributes.shape[1]
    centre, spread = (
        Mechanism(
            Curve(**{name: pair[side] for name, pair in curve.items()}),
            Ages(**{name: pair[side] for name, pair in ages.items()}),
            Levels(**{name: pair[side] * np.ones(signals) for name, pair in levels.items()}),
            _MIXING_SPREAD * (1 - np.eye(signals)) if side else mixing,
            np.full(attributes, _EFFECT_SPREAD * side),
            starts_late,
        )
        for side in (0, 1)
    )
    return Prior(centre, spread.vector())


def _unmixed(ended: Segments) -> Floats:
    """Combinations of the signals whose noises, and whose levels at failure, are uncorrelated.

    Lives that differ widely in each signal may all end at one level of a combination, which a search would not find.
    """
    signals, values = ended.values.shape[1], ended.values[(ended.weight > 0).sum(axis=1) >= 2, :, :2]
    if signals < 2 or len(values) < 3:
        return np.eye(signals)
    noise = np.diag(np.diff(values, axis=2)[..., 0].var(axis=0) + 1e-6)
    rows = eigh(np.cov(values.mean(axis=2).T), noise)[1].T
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    rows = rows[linear_sum_assignment(-np.abs(rows.T))[1]]
    return np.asarray(rows * np.where(np.diag(rows) < 0, -1.0, 1.0)[:, None])
