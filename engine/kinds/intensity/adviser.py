"""The residual-life rule on an intensity model, whose condition is an `AssetState`, and what such a model allows."""

from dataclasses import replace

import numpy as np

from engine.arrays import Bools, Floats
from engine.catalogue import warning
from engine.errors import Caveat, EngineError
from engine.histories import Histories
from engine.histories.derived.language import differenced_in, sources_of
from engine.histories.moments import Moments
from engine.kinds.intensity.model import IntensityModel
from engine.kinds.intensity.residual import composite_now, forecasts_of, intensity_now, residual_lives
from engine.kinds.intensity.state import LACKS, AssetState, AssetStates
from engine.kinds.phm.fitting import Term
from engine.kinds.phm.model import Model
from engine.options import Options
from engine.prediction.predictor import BEYOND_DATA, Projection, States
from engine.rules.adviser import Adviser, ReplacementPlan, until_inspection

MOST_MOMENTS = 100_000  # each takes a few milliseconds


class IntensityAdviser(Adviser):
    renews = False

    def __init__(self, model: IntensityModel, options: Options, economic_life: float = np.inf) -> None:
        """`economic_life` is the total age from which replacing the asset costs less than repairing it."""
        terms = (Term(name, expression=model.form.expressions.get(name)) for name in model.form.covariates)
        super().__init__(options, {}, options.inspection_interval or np.inf, sources_of(terms))
        self.model, self.economic_life = model, economic_life
        self.expressions = model.form.expressions
        self.differenced, self.projected = differenced_in(self.expressions.values()), model.drift.names

    def states(self, histories: Histories, moments: Moments) -> States:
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
        flags = {flag: np.array([flag in each.lacks for each in states], dtype=bool) for flag in LACKS}
        flags |= {
            "age_beyond_data": age + origin * (self.model.form.clock == "asset")
            > (1 + BEYOND_DATA) * self.model.oldest,
            "readings_beyond_data": np.array([self._is_beyond_data(each) for each in states], dtype=bool),
            "past_economic_life": origin + age >= self.economic_life,
        }
        flags["age_beyond_data"][[bool(each.lacks) for each in states]] = False  # they have no figures to qualify
        return States(age, seen_age, origin + age, np.array(states, dtype=object), flags)

    def decide(self, states: States) -> ReplacementPlan:
        """Replace once the lower bound of residual life falls before the next inspection (Vlok 2001, equation 4.29)."""
        life, unseen = residual_lives(self.model, [*states.condition]), states.age - states.seen_age
        window = until_inspection(self.inspection_interval, states.age, states.seen_age)
        due = self._is_due(life.failure_probability(window[:, None])[:, 0], states.age)
        # Less time to go must not undo what the last inspection found.
        if len(rows := np.flatnonzero(~due & (unseen > 0) & (unseen < self.inspection_interval))):
            then = residual_lives(self.model, [replace(each, age=each.seen_age) for each in states.condition[rows]])
            chance = then.failure_probability(np.full((len(rows), 1), self.inspection_interval))[:, 0]
            due[rows] = self._is_due(chance, states.seen_age[rows])
        return ReplacementPlan(np.where(due, 0.0, np.inf), life)

    def indicators(self, states: States) -> dict[str, Floats]:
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

    def projection(self, life: Histories, measurement: str) -> Projection:
        """The forecast on which residual life rests, as far as the upper bound of that life."""
        state = AssetStates(self.model, life).at(len(life.end) - 1, life.end[-1])
        if state.lacks:
            raise EngineError("no_projection", "A covariate of this life is unknown, so nothing is forecast for it.")
        forecast, (read_at, readings) = forecasts_of(self.model, state)[measurement], state.readings[measurement]
        tail = self.options.failure_threshold
        wait, left = self.decide(self.gather([state]))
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
        failure, replacement = (
            float(age) if age <= ages[-1] else None for age in (state.age + median, state.age + max(wait[0], 0.0))
        )
        return Projection(
            np.array(read_at), np.array(readings), False, ages, fan[0], fan[1], fan[2], failure, replacement, named
        )

    def _is_due(self, chance: Floats, age: Floats) -> Bools:
        # What has only just gone in gains nothing by coming out.
        return (chance >= self.options.failure_threshold) & (age > 0) & (age >= self.minimum_age)

    def _is_beyond_data(self, state: AssetState) -> bool:
        if state.lacks:
            return False
        drift = self.model.drift
        latest = np.array([state.readings[name][1][-1] for name in drift.names])
        margin = BEYOND_DATA * (drift.highest - drift.lowest)
        return bool(((latest < drift.lowest - margin) | (latest > drift.highest + margin)).any())


def check_options(options: Options) -> None:
    if options.inspection_interval is None:
        raise EngineError("invalid_policy_options", "Advice looks one inspection ahead. Give inspection_interval.")
    for name in ("service_interval", "early_failure_cost"):
        if getattr(options, name) is not None:
            raise EngineError("invalid_policy_options", f"{name} has no effect on an intensity model. Leave it out.")
    if options.between_inspections == "held":
        raise EngineError(
            "invalid_policy_options", "An intensity model forecasts its readings. Leave between_inspections out."
        )


def rule_caveats(model: IntensityModel) -> list[Caveat]:
    if model.form.clock == "life" or model.form.setback:
        return []
    return [warning("replacement_does_not_renew")]


def power_law_of(model: IntensityModel) -> Model:
    """The model as a Weibull hazard, for the minimal-repair optimum.

    That needs failures to be a Poisson process in the asset's total age.
    """
    form = model.form
    if (form.baseline, form.clock, len(model.theta)) != ("power_law", "asset", 2) or form.setback:
        raise EngineError(
            "needs_power_law",
            "minimal_repair needs a plain power law in the asset's total age. Fit a model with only kind 'intensity' "
            "and baseline 'power_law'.",
        )
    log_beta, log_rate = model.theta
    return Model(float(np.exp(log_beta)), float(np.log(model.unit) - log_rate))
