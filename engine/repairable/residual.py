"""Residual life: the working age until the next failure, averaged over the covariates' paths and the frailty."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.arrays import Floats
from engine.policy.advice import FAR
from engine.repairable.autodiff import Jet
from engine.repairable.forecast import Forecast, forecast_of
from engine.repairable.intensity import exposure, log_intensity
from engine.repairable.model import IntensityModel, parts_of
from engine.repairable.state import AssetState

NEGLIGIBLE = 1e-4
_SCOUTS = np.append(0.0, np.geomspace(1e-9, 1e6, 46))  # ages ahead, in the model's unit
_STEPS = 120


@dataclass(frozen=True, eq=False)
class ResidualLife:
    ahead: Floats  # from 0
    reliability: Floats
    ends: bool  # False where the intensity dies away so fast that the mean is infinite

    @property
    def mean(self) -> float:
        if not self.ends:
            return np.inf
        # Exact where the intensity is constant over a step.
        lost = np.maximum(np.diff(self._exposure), 1e-12)
        return float((np.diff(self.ahead) * self.reliability[:-1] * -np.expm1(-lost) / lost).sum())

    def failure_probability(self, ahead: float) -> float:
        if ahead <= 0:
            return 0.0
        log_baseline_increment = np.interp(np.log(ahead), np.log(self.ahead[1:]), np.log(self._exposure[1:]))
        return float(-np.expm1(-np.exp(log_baseline_increment)))

    def quantile(self, chance: float) -> float:
        """Infinite if failing at all is less likely than that."""
        wanted, known = np.log(-np.log1p(-chance)), np.log(self._exposure[1:])
        return float(np.exp(np.interp(wanted, known, np.log(self.ahead[1:]), right=np.inf)))

    def bounds(self, level: float) -> tuple[float, float]:
        return self.quantile((1 - level) / 2), self.quantile((1 + level) / 2)

    def curve(self, points: int = 201) -> tuple[Floats, Floats]:
        """From 0 to where survival is negligible, or where it has stopped falling."""
        if (eventually := 1 - self.reliability[-1]) < 1e-12:
            return self.ahead[[0, -1]], np.ones(2)
        middle, end = (self.quantile(share * eventually) for share in (0.5, 1 - NEGLIGIBLE))
        ahead = _spaced(middle, end, points)
        return ahead, 1 - np.array([self.failure_probability(each) for each in ahead])

    @cached_property
    def _exposure(self) -> Floats:
        return np.maximum(-np.log(np.maximum(self.reliability, 1e-300)), 1e-300)


def residual_life(model: IntensityModel, state: AssetState) -> ResidualLife:
    """For a state that lacks nothing. A coarse pass finds the life's scale, and a fine one measures it."""
    forecasts = {
        name: forecast_of(model.drift, name, np.array(ages), np.array(values))
        for name, (ages, values) in state.readings.items()
    }
    scouts = _SCOUTS * model.unit
    rough = _reliability(model, state, forecasts, scouts)
    middle = scouts[max(int(np.argmax(rough <= (1 + rough[-1]) / 2)), 1)]
    over = np.flatnonzero((rough < NEGLIGIBLE / 10) & (rough * scouts < NEGLIGIBLE / 10 * middle))
    # One scout further, since the coarse pass may be somewhat early.
    end = scouts[min(over[0] + 1, len(scouts) - 1) if len(over) else -1]
    ahead = np.union1d(_spaced(middle / 2, end, _STEPS)[:-1], scouts[scouts <= end])
    return ResidualLife(ahead, _reliability(model, state, forecasts, ahead), bool(len(over)))


def intensity_now(model: IntensityModel, state: AssetState, changed: dict[str, float] | None = None) -> float:
    """At the latest readings, or with some of them `changed`."""
    covariates = latest_values(state) | (changed or {})
    origin, age = state.origin / model.unit, np.array(state.age / model.unit)
    total = 0.0
    for part, head_start in zip(parts_of(model.form), state.head_starts, strict=True):
        predictors = model.predictors(part, state.strata, covariates)
        with np.errstate(all="ignore"):
            total += np.exp(
                log_intensity(model.form.baseline, predictors, Jet(head_start / model.unit), origin, age).value
            )
    variance = model.frailty_variance
    return float(
        total / model.unit * (1 + variance * state.past_failures) / (1 + variance * state.past_cumulative_intensity)
    )


def composite_now(model: IntensityModel, state: AssetState) -> float:
    """γ·z at the latest readings. NaN for parts in series, which have one each."""
    values = latest_values(state)
    terms = (
        value * values[each.column] / each.spread
        for each, value in zip(model.parameters, model.theta, strict=True)
        if each.name == "gamma" and each.column and each.applies(None, state.strata)
    )
    return np.nan if model.form.parts else float(sum(terms))


def latest_values(state: AssetState) -> dict[str, float]:
    return {name: values[-1] for name, (_, values) in state.readings.items()} | state.attributes


def beyond_data(model: IntensityModel, state: AssetState) -> list[str]:
    drift = model.drift
    latest = np.array([state.readings[name][1][-1] for name in drift.names])
    margin = FAR * (drift.highest - drift.lowest)
    flags = {
        "age_beyond_data": state.age + state.origin * (model.form.clock == "asset") > (1 + FAR) * model.oldest,
        "readings_beyond_data": ((latest < drift.lowest - margin) | (latest > drift.highest + margin)).any(),
    }
    return [flag for flag, raised in flags.items() if raised]


def _reliability(model: IntensityModel, state: AssetState, forecasts: dict[str, Forecast], ahead: Floats) -> Floats:
    ages = state.age + ahead
    paths = {name: forecast.paths((ages[:-1] + ages[1:]) / 2) for name, forecast in forecasts.items()}
    origin, ages = state.origin / model.unit, ages / model.unit
    total = np.zeros((1, len(ahead) - 1))
    with np.errstate(all="ignore"):
        for part, head_start in zip(parts_of(model.form), state.head_starts, strict=True):
            predictors = model.predictors(part, state.strata, paths | state.attributes)
            start = Jet(head_start / model.unit)
            total = total + exposure(model.form.baseline, predictors, start, origin, ages[:-1], ages[1:]).value
        # NaN is an overflow, which comes only of an intensity too high to survive.
        total = np.cumsum(np.where(np.isnan(total), np.inf, np.maximum(total, 0.0)), axis=1)
        if variance := model.frailty_variance:  # given the asset's past, its frailty is again a gamma variable
            rate = 1 / variance + state.past_cumulative_intensity
            total = (1 / variance + state.past_failures) * np.log1p(total / rate)
    return np.append(1.0, np.exp(-total).mean(axis=0))


def _spaced(middle: float, end: float, points: int) -> Floats:
    """Evenly up to about the middle, and geometrically through a long tail."""
    return middle / 2 * np.sinh(np.linspace(0.0, np.arcsinh(2 * end / middle), points))
