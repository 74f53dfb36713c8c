"""A check on the model from the readings as they were taken, since those are what passes a stated limit."""

import numpy as np
from scipy.special import ndtri

from engine.arrays import Bools, Floats
from engine.histories import Histories
from engine.histories.moments import Moments, latest_readings, latest_service
from engine.kinds.wear.model import CHANCES, EARLY

_NEAR = 1.5  # inspection intervals
_GROSSLY = 1.5  # times the line's estimate
_SPREAD = 0.4  # of ln(life left) about that estimate


def held_to_limits(
    quantiles: Floats, histories: Histories, moments: Moments, interval: float, is_believed: Bools
) -> tuple[Floats, Bools]:
    """The life left, and where it was cut: a limit is near at the latest pace, and the model all but rules that out."""
    left = _time_to_limit(histories, moments)
    is_cut = is_believed & (left < _NEAR * interval) & (quantiles[:, EARLY] > _GROSSLY * left)
    most = np.where(is_cut, np.maximum(left, 1e-3 * quantiles[:, 0]), np.inf)[:, None]
    return np.minimum(quantiles, most * np.exp(_SPREAD * ndtri(CHANCES))), is_cut


def _time_to_limit(histories: Histories, moments: Moments) -> Floats:
    """On a line through a measurement's last two readings, unless a service has reset it since."""
    left = np.full(len(moments.age), np.inf)
    for name in histories.names:
        if (limits := histories.limits.get(name)) and limits.can_fail:
            own = histories.measurements([name])
            [value], [read_at] = (each.T for each in latest_readings(own, moments))
            just_before = Moments(moments.life, np.nextafter(np.nan_to_num(read_at), -np.inf))
            [previous], [previous_at] = (each.T for each in latest_readings(own, just_before))
            pace = (value - previous) / (read_at - previous_at)
            with np.errstate(divide="ignore", invalid="ignore"):
                reached = read_at + (np.where(pace > 0, limits.fails_above, limits.fails_below) - value) / pace
            is_reset = (latest_service(own, moments) >= read_at) & own.reset_by_service[0]
            left = np.fmin(left, np.where(is_reset | ~(reached > read_at), np.inf, reached - moments.age))
    return left
