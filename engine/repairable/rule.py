"""Which policies an intensity model can carry: the residual-life rule, and the optimum of minimal repair."""

import numpy as np

from engine.errors import Caveat, EngineError
from engine.model import Model
from engine.policy import Options
from engine.repairable.model import IntensityModel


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
    log_beta, pace = model.theta
    return Model(float(np.exp(log_beta)), float(np.log(model.unit) - pace))
