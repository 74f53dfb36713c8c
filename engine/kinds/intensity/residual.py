"""Residual life: the working age until the next failure, averaged over the covariates' paths and the frailty."""

from collections.abc import Sequence

import numpy as np

from engine.arrays import Floats
from engine.kinds.intensity.autodiff import Jet
from engine.kinds.intensity.forecast import Forecast, forecast_of
from engine.kinds.intensity.intensity import cumulative_intensity, log_intensity
from engine.kinds.intensity.model import IntensityModel, parts_of
from engine.kinds.intensity.state import AssetState
from engine.prediction.remaining_life import NEGLIGIBLE, TabulatedLife, spaced_times

_PROBES = np.append(0.0, np.geomspace(1e-9, 1e6, 46))  # ages ahead, in the model's unit
_STEPS = 120  # of the fine pass; more give a truer curve and slower advice


def residual_lives(model: IntensityModel, states: Sequence[AssetState]) -> TabulatedLife:
    """R(u) = E[exp(−∫₀ᵘ λ)], a row a state. One that lacks something has no figures."""
    table = np.full((2, len(states), _STEPS + len(_PROBES)), np.nan)
    ends = np.ones(len(states), dtype=bool)
    for row, state in enumerate(states):
        if not state.lacks:
            curve, ends[row] = _reliability_curve(model, state)
            table[:, row] = np.pad(curve, ((0, 0), (0, table.shape[2] - curve.shape[1])), mode="edge")
    return TabulatedLife(table[0], table[1], ends)


def forecasts_of(model: IntensityModel, state: AssetState) -> dict[str, Forecast]:
    return {
        name: forecast_of(model.drift, name, np.array(ages), np.array(values), model.form.curves.get(name))
        for name, (ages, values) in state.readings.items()
    }


def _reliability_curve(model: IntensityModel, state: AssetState) -> tuple[Floats, bool]:
    """A row of times and a row of R, and whether R falls to zero. A coarse pass finds the scale for a fine one."""
    forecasts = forecasts_of(model, state)
    probes = _PROBES * model.unit
    rough = _reliability(model, state, forecasts, probes)
    middle = probes[max(int(np.argmax(rough <= (1 + rough[-1]) / 2)), 1)]
    over = np.flatnonzero((rough < NEGLIGIBLE / 10) & (rough * probes < NEGLIGIBLE / 10 * middle))
    # One probe further, since the coarse pass may be somewhat early.
    end = probes[min(over[0] + 1, len(probes) - 1) if len(over) else -1]
    ahead = np.union1d(spaced_times(middle / 2, end, _STEPS)[:-1], probes[probes <= end])
    return np.array([ahead, _reliability(model, state, forecasts, ahead)]), bool(len(over))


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
        value * values[parameter.column] / parameter.spread
        for parameter, value in zip(model.parameters, model.theta, strict=True)
        if parameter.name == "gamma" and parameter.column and parameter.applies(None, state.strata)
    )
    return np.nan if model.form.parts else float(sum(terms))


def latest_values(state: AssetState) -> dict[str, float]:
    return {name: values[-1] for name, (_, values) in state.readings.items()} | state.attributes


def _reliability(model: IntensityModel, state: AssetState, forecasts: dict[str, Forecast], ahead: Floats) -> Floats:
    ages = state.age + ahead
    paths = {name: forecast.paths((ages[:-1] + ages[1:]) / 2) for name, forecast in forecasts.items()}
    origin, ages = state.origin / model.unit, ages / model.unit
    total = np.zeros((1, len(ahead) - 1))
    with np.errstate(all="ignore"):
        for part, head_start in zip(parts_of(model.form), state.head_starts, strict=True):
            predictors = model.predictors(part, state.strata, paths | state.attributes)
            start = Jet(head_start / model.unit)
            total = (
                total + cumulative_intensity(model.form.baseline, predictors, start, origin, ages[:-1], ages[1:]).value
            )
        # NaN is an overflow, which comes only of an intensity too high to survive.
        total = np.cumsum(np.where(np.isnan(total), np.inf, np.maximum(total, 0.0)), axis=1)
        if variance := model.frailty_variance:  # given the asset's past, its frailty is again a gamma variable
            rate = 1 / variance + state.past_cumulative_intensity
            total = (1 / variance + state.past_failures) * np.log1p(total / rate)
    return np.append(1.0, np.exp(-total).mean(axis=0))
