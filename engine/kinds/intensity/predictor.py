"""An intensity model in use. A state's condition is an `AssetState`."""

import numpy as np

from engine.arrays import Floats
from engine.catalogue import NO_INPUT
from engine.errors import EngineError
from engine.histories import Histories
from engine.histories.derived.language import sources_of
from engine.histories.moments import Moments
from engine.kinds.intensity.model import IntensityModel
from engine.kinds.intensity.residual import composite_now, forecasts_of, intensity_now, residual_lives
from engine.kinds.intensity.state import AssetState, AssetStates
from engine.kinds.phm.regression import Term
from engine.prediction.inputs import inputs_of
from engine.prediction.predictor import BEYOND_DATA, Predictor, Projection, States
from engine.prediction.remaining_life import LifeDistribution

MOST_MOMENTS = 100_000  # each takes a few milliseconds


class IntensityPredictor(Predictor):
    renews = False

    def __init__(self, model: IntensityModel, economic_life: float = np.inf) -> None:
        """`economic_life` is the total age from which replacing the asset costs less than repairing it."""
        self.model, self.economic_life, self.projected = model, economic_life, model.drift.names
        expressions = model.form.expressions
        sources = sources_of(Term(name, expression=expressions.get(name)) for name in model.form.covariates)
        self.inputs = inputs_of(sources, expressions, memory=np.inf if sources else 0)

    def states(self, histories: Histories, moments: Moments, interval: float) -> States:
        if len(moments.age) > MOST_MOMENTS:
            raise EngineError(
                "too_many_moments",
                f"The records hold {len(moments.age):,} installs and inspections, and an intensity model is replayed "
                f"on at most {MOST_MOMENTS:,}. Backtest it on a fleet with a sample of the assets.",
            )
        fleet = AssetStates(self.model, histories)
        return self.gather([fleet.at(life, age) for life, age in zip(*moments, strict=True)])

    def gather(self, states: list[AssetState]) -> States:
        age, seen_age, origin = np.array([(each.age, each.seen_age, each.origin) for each in states]).reshape(-1, 3).T
        flags = {flag: np.array([flag in each.lacks for each in states], dtype=bool) for flag in sorted(NO_INPUT)}
        flags |= {
            "age_beyond_data": age + origin * (self.model.form.clock == "asset")
            > (1 + BEYOND_DATA) * self.model.oldest,
            "readings_beyond_data": np.array([self._is_beyond_data(each) for each in states], dtype=bool),
            "past_economic_life": origin + age >= self.economic_life,
        }
        flags["age_beyond_data"][[bool(each.lacks) for each in states]] = False  # they have no figures to qualify
        return States(age, seen_age, origin + age, np.array(states, dtype=object), flags)

    def remaining_life(self, states: States) -> LifeDistribution:
        return residual_lives(self.model, [*states.condition])

    def indicators(self, states: States, interval: float) -> dict[str, Floats]:
        return {
            name: np.array([np.nan if each.lacks else now(self.model, each) for each in states.condition])
            for name, now in (("composite", composite_now), ("hazard", intensity_now))
        }

    def risk_factors(self, states: States) -> dict[str, Floats]:
        """A healthy reading is whichever end of the measurement's range gives the lower intensity."""

        def factor(state: AssetState, name: str, ends: list[float]) -> float:
            healthy = min(intensity_now(self.model, state, {name: value}) for value in ends)
            return intensity_now(self.model, state) / max(healthy, 1e-300)

        drift = self.model.drift
        return {
            name: np.array([1.0 if each.lacks else factor(each, name, ends) for each in states.condition])
            for name, *ends in zip(drift.names, drift.lowest, drift.highest, strict=True)
        }

    def projection(self, life: Histories, measurement: str, interval: float, level: float) -> Projection:
        """The forecast on which residual life rests, as far as the upper bound of that life."""
        state = AssetStates(self.model, life).at(len(life.end) - 1, life.end[-1])
        if state.lacks:
            raise EngineError("no_projection", "A covariate of this life is unknown, so nothing is forecast for it.")
        forecast, (read_at, readings) = forecasts_of(self.model, state)[measurement], state.readings[measurement]
        tail, left = (1 - level) / 2, residual_lives(self.model, [state])
        median, upper = left.summarise(np.array([0.5, 1 - tail]))[1][0]
        ages = np.linspace(forecast.age, state.age + np.fmin(upper, 3 * self.model.oldest), 100)
        fan = np.quantile(forecast.paths(ages), [tail, 0.5, 1 - tail], axis=0)
        named = None
        if curve := forecast.curve:
            fractions = np.array(read_at) / forecast.age
            correlation = (
                "" if curve.name == "constant" else f", R {curve.correlation(fractions, np.array(readings)):.2f}"
            )
            named = f"{curve.name.capitalize()} curve{correlation}", curve.at(fractions)
        failure = float(state.age + median) if state.age + median <= ages[-1] else None
        return Projection(
            np.array(read_at), np.array(readings), False, ages, fan[0], fan[1], fan[2], failure, None, named
        )

    def _is_beyond_data(self, state: AssetState) -> bool:
        if state.lacks:
            return False
        drift = self.model.drift
        latest = np.array([state.readings[name][1][-1] for name in drift.names])
        margin = BEYOND_DATA * (drift.highest - drift.lowest)
        return bool(((latest < drift.lowest - margin) | (latest > drift.highest + margin)).any())
