"""A check on the model's remaining life from the raw readings, since a stated limit applies to those."""

import numpy as np
from scipy.special import ndtri

from engine.arrays import Bools, Floats
from engine.histories import Histories
from engine.histories.moments import Moments, latest_readings, latest_service
from engine.kinds.wear.model import CHANCES, EARLY

# The model is overruled where a straight line reaches the limit within so many inspection intervals, and the model's
# lower bound is over so many times the line's estimate. A larger first or a smaller second overrules it more often.
_NEAR, _OVERSTATED = 1.5, 1.5
_SPREAD = 0.4  # of ln(life left) about the line's estimate, which then takes the model's place
_LEAST_LEFT = 1e-3  # of the model's lowest quantile, so that a limit which is overdue leaves a life above 0


def held_to_limits(
    quantiles: Floats, histories: Histories, moments: Moments, interval: float, is_believed: Bools
) -> tuple[Floats, Bools]:
    """The life left, and where it was cut: a limit is near at the latest pace, and the model all but rules that out."""
    left = _time_to_limit(histories, moments)
    is_cut = is_believed & (left < _NEAR * interval) & (quantiles[:, EARLY] > _OVERSTATED * left)
    most = np.where(is_cut, np.maximum(left, _LEAST_LEFT * quantiles[:, 0]), np.inf)[:, None]
    return np.minimum(quantiles, most * np.exp(_SPREAD * ndtri(CHANCES))), is_cut


def _time_to_limit(histories: Histories, moments: Moments) -> Floats:
    """On a line through a measurement's last two readings, unless a service has reset it since."""
    left = np.full(len(moments.age), np.inf)
    for name in histories.names:
        if (limits := histories.limits.get(name)) and limits.can_fail:
            own = histories.measurements([name])
            [value], [read_at] = (table.T for table in latest_readings(own, moments))
            just_before = Moments(moments.life, np.nextafter(np.nan_to_num(read_at), -np.inf))
            [previous], [previous_at] = (table.T for table in latest_readings(own, just_before))
            pace = (value - previous) / (read_at - previous_at)
            with np.errstate(divide="ignore", invalid="ignore"):
                reached = read_at + (np.where(pace > 0, limits.fails_above, limits.fails_below) - value) / pace
            is_reset = (latest_service(own, moments) >= read_at) & own.reset_by_service[0]
            left = np.fmin(left, np.where(is_reset | ~(reached > read_at), np.inf, reached - moments.age))
    return left
