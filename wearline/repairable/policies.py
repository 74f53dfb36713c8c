"""Making a policy on an intensity model, as a job."""

from dataclasses import asdict, replace
from typing import Any

from sqlalchemy.orm import Session

from engine import Caveat
from engine.policy.minimal_repair import repair_minimally
from engine.repairable.rule import check_options, power_law_of, rule_caveats
from wearline.core.errors import Invalid
from wearline.jobs.tables import Job
from wearline.jobs.work import Outcome, Work
from wearline.kinds.intensity.stored import load_intensity
from wearline.policies.requests import PolicyIn
from wearline.policies.schemas import PartOut


def check_intensity_policy(session: Session, model_id: int, request: PolicyIn) -> None:
    check_options(request.options())
    if request.monitoring or request.sensitivity:
        raise Invalid(
            "study_needs_renewal",
            "monitoring and sensitivity compare long-run costs, which only a weibull_phm model has. Leave them out.",
        )
    if request.minimal_repair:
        power_law_of(load_intensity(session, model_id))


def make_intensity_policy(work: Work, model_id: int) -> Outcome:
    """The rule has nothing to optimise, and advice is worked out from the model, so no tables are stored."""
    request = PolicyIn.model_validate(work.request)
    with work.database.read() as session:
        model, fitted = load_intensity(session, model_id), session.get_one(Job, model_id)
        component, doubts = fitted.request["component"], fitted.warnings
    message = "An intensity model has no cycle that repeats, so the rule has no long-run cost. A backtest prices it."
    caveats = [Caveat("no_long_run_cost", message), *rule_caveats(model)]
    caveats += [Caveat(**each) for each in doubts if each["code"] in ("local_maximum", "few_failures")]
    part = PartOut(policy=work.job_id, model=model_id, kind="intensity", mode=None, component=component, cost_rate=None)
    result: dict[str, Any] = {
        "model": model_id,
        "parts": [part.model_dump()],
        "rule": request.rule,
        "method": "fixed_rule",
        "inspection_interval": request.inspection_interval,
        "minimum_age": request.minimum_age,
    }
    if request.minimal_repair:
        # The run-in period is a component's, and this replacement is the whole asset's.
        options = replace(request.options(), minimum_age=0.0)
        repair = repair_minimally(power_law_of(model), options, **dict(request.minimal_repair), progress=work.progress)
        result["minimal_repair"] = asdict(repair)
        caveats += repair.caveats
    return Outcome(result, caveats)
