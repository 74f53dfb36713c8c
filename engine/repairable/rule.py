"""Decisions from an intensity model: the residual-life rule, and whether to replace or keep repairing."""

from dataclasses import dataclass, replace

import numpy as np

from engine.errors import Caveat, EngineError
from engine.model import Model
from engine.policy import Options
from engine.repairable.model import IntensityModel
from engine.repairable.residual import ResidualLife, residual_life
from engine.repairable.state import AssetState


@dataclass(frozen=True, eq=False)
class Verdict:
    replace: bool
    failure_probability: float  # before the next inspection; within one interval if that is overdue
    life: ResidualLife
    flags: list[str]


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


def judge(model: IntensityModel, options: Options, state: AssetState) -> Verdict:
    """Act when the lower bound of residual life falls before the next inspection (Vlok 2001, equation 4.29)."""
    interval, unseen = options.inspection_interval or np.inf, state.age - state.seen_age
    life = residual_life(model, state)
    chance = life.failure_probability(interval - unseen if unseen < interval else interval)
    flags = {"run_in": state.age < options.minimum_age, "inspection_overdue": unseen > interval * (1 + 1e-9)}
    # What has only just gone in gains nothing by coming out.
    due = chance >= options.failure_threshold and state.age > 0 and not flags["run_in"]
    if not due and 0 < unseen < interval:  # a shorter time to go must not undo what the last inspection found
        due = judge(model, options, replace(state, age=state.seen_age)).replace
    return Verdict(due, chance, life, [flag for flag, raised in flags.items() if raised])


def power_law_of(model: IntensityModel) -> Model:
    """For the minimal-repair optimum, which needs failures to be a Poisson process in the asset's total age."""
    form = model.form
    if (form.baseline, form.clock, len(model.theta)) != ("power_law", "asset", 2) or form.setback:
        raise EngineError(
            "needs_power_law",
            "minimal_repair needs a plain power law in the asset's total age. Fit a model with only kind 'intensity' "
            "and baseline 'power_law'.",
        )
    log_beta, pace = model.theta
    return Model(float(np.exp(log_beta)), float(np.log(model.unit) - pace))
