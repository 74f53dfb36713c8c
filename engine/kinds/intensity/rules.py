"""When each rule replaces under an intensity model. Live advice and the simulation both ask here."""

from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Floats
from engine.kinds.intensity.assets import Assets
from engine.kinds.intensity.fleet import FleetSample
from engine.options import BY_AGE_ALONE, Options
from engine.rules.by_age import wait_by_age

_CYCLES = np.array([[1 / 8], [1 / 3], [1.0], [3.0]])  # lengths that the next life might be given, in typical lives
_FRACTIONS = np.linspace(0.0, 1.0, 9)[:, None]


@dataclass(frozen=True)
class SimulatedRule:
    """The rule that `options` names. Its setting is an age, a block's length, or the price c in `limit`."""

    options: Options
    sample: FleetSample

    def waits(self, assets: Assets, setting: Floats, window: Floats) -> Floats:
        """Until each asset's replacement. A rule that watches condition plans only within the coming `window`."""
        rule = self.options.rule
        if rule != "rul_bound" and np.isinf(setting).all():
            return np.full(len(setting), np.inf)
        if rule in BY_AGE_ALONE:
            return wait_by_age(setting, rule == "block", assets.age, assets.origin + assets.age)
        wait = self._by_bound(assets) if rule == "rul_bound" else self._by_limit(assets, setting, window)
        # What has only just gone in gains nothing by coming out.
        return np.where(assets.age + wait > 0, wait, np.inf)

    def limit(self, assets: Assets, price: Floats | float) -> Floats:
        """The intensity at which to replace: min over x of (c + Λ(x)) / x, for the life that would follow.

        With c the price of a replacement counted in failures, that is the least rate of loss that a fresh start offers
        this asset. Where lives begin alike it is one number, the usual control limit. Where they do not, it rises with
        the part of the risk that a replacement cannot take away.
        """
        following = replace(assets.replaced(False), readings=self.sample.moves.usual_when_new)
        lengths = _CYCLES * self.sample.typical_life
        expected = assets.frailty * following.cumulative(0.0, lengths)
        return np.asarray(((price + expected) / lengths).min(axis=0))

    def _by_limit(self, assets: Assets, price: Floats, window: Floats) -> Floats:
        """The first moment from which the intensity, at the latest readings, stays above the limit."""
        limit, run_in = self.limit(assets, price) / assets.frailty, self.options.minimum_age - assets.age
        if self.options.replace_at == "inspection":
            return np.where((assets.intensity(assets.age + window / 2) >= limit) & (run_in <= 0), 0.0, np.inf)
        wait = np.full(len(limit), np.inf)
        rows = np.flatnonzero((assets.intensity(assets.age + window) >= limit) & (run_in < window))
        if len(rows):
            excess = assets[rows].intensity(assets.age[rows] + _FRACTIONS * window[rows]) - limit[rows]
            for earlier in reversed(range(len(excess) - 1)):  # the least from here on; quicker than numpy's accumulate
                np.minimum(excess[earlier], excess[earlier + 1], out=excess[earlier])
            over, column = (excess[:-1] < 0).sum(axis=0), np.arange(len(rows))
            above, below = excess[over, column], excess[np.maximum(over - 1, 0), column]
            steps = over - np.divide(above, above - below, out=np.zeros(len(rows)), where=above > below)
            wait[rows] = np.maximum(steps * _FRACTIONS[1] * window[rows], run_in[rows])
        return wait

    def _by_bound(self, assets: Assets) -> Floats:
        """The residual-life rule as it is simulated: the fleet's mean drift stands in for each life's own curve."""
        interval, drift = self.options.inspection_interval or np.inf, assets.model.drift
        ahead = replace(assets, readings=assets.readings + drift.drifts.mean(axis=1, keepdims=True) * interval / 2)
        chance = -np.expm1(-assets.with_unknown_frailty(ahead.cumulative(assets.age, assets.age + interval)))
        is_due = (chance >= self.options.failure_threshold) & (assets.age >= self.options.minimum_age)
        return np.where(is_due, 0.0, np.inf)
