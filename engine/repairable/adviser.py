"""Policies on an intensity model: the residual-life rule, whose condition is an `AssetState`, and what it allows."""

from dataclasses import replace

import numpy as np

from engine.advice.adviser import BEYOND_DATA, Adviser, ReplacementPlan, States, until_inspection
from engine.arrays import Bools, Floats
from engine.derived.language import differenced_in, sources_of
from engine.errors import Caveat, EngineError
from engine.fitting import Term
from engine.histories import Histories
from engine.histories.moments import Moments
from engine.model import Model
from engine.options import Options
from engine.repairable.model import IntensityModel
from engine.repairable.residual import composite_now, intensity_now, residual_lives
from engine.repairable.state import LACKS, AssetState, AssetStates

MOST_MOMENTS = 100_000  # each takes a few milliseconds


class IntensityAdviser(Adviser):
    renews = False

    def __init__(self, model: IntensityModel, options: Options, economic_life: float = np.inf) -> None:
        """`economic_life` is the total age from which replacing the asset costs less than repairing it."""
        terms = (Term(name, expression=model.form.expressions.get(name)) for name in model.form.covariates)
        super().__init__(options, {}, options.inspection_interval or np.inf, sources_of(terms))
        self.model, self.economic_life = model, economic_life
        self.expressions = model.form.expressions
        self.differenced = differenced_in(self.expressions.values())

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
    if options.rule != "rul_bound":
        raise EngineError(
            "rule_needs_renewal",
            f"The rule '{options.rule}' needs a weibull_phm model, in which every life begins alike. On an intensity "
            "model give the rule 'rul_bound', with minimal_repair to learn when to stop repairing.",
        )
    if options.inspection_interval is None:
        raise EngineError("invalid_policy_options", "rul_bound looks one inspection ahead. Give inspection_interval.")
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
    message = (
        "In this model the risk grows with the asset's total age, and a replacement takes none of that age back. On "
        "an old asset the rule may therefore say 'replace' at every inspection: read that as a call to overhaul it."
    )
    return [Caveat("replacement_does_not_renew", message)]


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
