"""Making a policy on a model of any kind, as a job."""

from collections.abc import Iterator, Mapping
from typing import Any

from sqlalchemy.orm import Session

from engine import Caveat
from engine.arrays import Progress, stage
from engine.catalogue import warning
from engine.histories import Histories
from engine.kinds.life.by_age import Weibull, rules_by_age
from engine.options import LongRun, Options
from engine.rules.policy import Policy
from wearline.access.callers import Caller
from wearline.core.errors import Invalid
from wearline.core.stored_names import as_answered
from wearline.jobs.queue import enqueue, find_succeeded
from wearline.jobs.tables import Job
from wearline.jobs.work import Outcome, Work
from wearline.kinds.interface import AnyKind
from wearline.kinds.policy_request import STUDIES, PolicyIn
from wearline.kinds.studies import OutcomeOut
from wearline.models.stored import StoredModel, histories_for, load_model
from wearline.policies.alarms import for_model, is_tuned, store_alarm, with_alarm
from wearline.policies.caveats import caveats_to_repeat
from wearline.policies.joining import join_policies
from wearline.policies.tables import PolicyArchive

_FAR_APART = 1.5  # a ratio of the model's lives to those on record beyond which the policy gets a warning
_FLATTERING = 1.05  # likewise, of the best age's cost rate by the model to that by the ages alone


def start_policy(session: Session, caller: Caller, model_id: int, request: PolicyIn) -> Job:
    """Options that make no sense, and work past the limits, are refused at once."""
    job = find_succeeded(session, caller, model_id, "model")
    stored = load_model(session, model_id)
    if request.rule == "alarm" and not stored.kind.renews:
        raise Invalid("rule_needs_renewal", "An alarm is priced on lives that all begin alike. Give another rule.")
    stored.kind.check_policy(stored.model, for_model(request))
    return enqueue(session, caller, "policy", job.fleet_id, request.model_dump(mode="json"), parent_id=model_id)


def make_policy(work: Work) -> Outcome:
    if work.parent_id is None:
        return join_policies(work)
    request = PolicyIn.model_validate(work.request)
    with work.database.read() as session:
        stored = load_model(session, work.parent_id)
        histories = (
            histories_for(session, work.fleet_id, stored.request, every=True)[0] if request.rule == "alarm" else None
        )
    outcome, archive = policy_outcome(stored, request, histories, work.progress)
    return store_policy(work.session, work.job_id, stored, outcome, archive)


def optimise(kind: AnyKind, model: Any, request: PolicyIn, histories: Histories | None, progress: Progress) -> Policy:
    """A policy that will not be stored. Only an alarm needs the `histories`, with every measurement."""
    policy = kind.optimise_quickly(model, for_model(request).options(), stage(progress, 0.0, 0.9))
    if request.rule == "alarm" and histories is not None:
        return with_alarm(policy, request, histories, stage(progress, 0.9, 1.0))
    return policy


def policy_outcome(
    stored: StoredModel, request: PolicyIn, histories: Histories | None, progress: Progress
) -> tuple[Outcome, bytes | None]:
    """The policy's result, still without its ids, and its archive."""
    kind, before_studies = stored.kind, 0.15 if any(getattr(request, study) for study in STUDIES) else 1.0
    policy = kind.optimise(stored.model, for_model(request).options(), stage(progress, 0.0, before_studies))
    archive, rest = kind.pack_policy(policy), stage(progress, before_studies, 1.0)
    if request.rule == "alarm" and histories is not None:
        policy = with_alarm(policy, request, histories, rest)
        tuned = [warning("alarm_tuned")] if is_tuned(request, histories) else []
        alarms, archive = store_alarm(policy.rule, archive)
        report = Outcome({"alarms": alarms, "method": "search" if tuned else "fixed_rule"}, tuned)
    else:
        report = kind.report_policy(stored.model, policy, request, rest)
    result = _figures(policy, stored) | report.result
    warnings = [*_caveats_of_model(policy, stored), *report.warnings, *_caveats_of_monitoring(result)]
    return Outcome(result, [*warnings, *caveats_to_repeat(stored.warnings)]), archive


def store_policy(
    session: Session, policy_id: int, stored: StoredModel, outcome: Outcome, archive: bytes | None
) -> Outcome:
    """Stores the archive, and gives the result its ids."""
    if archive is not None:
        session.add(PolicyArchive(policy_id=policy_id, content=archive))
    part = {
        "policy": policy_id,
        "model": stored.id,
        "kind": stored.kind.name,
        "mode": stored.request.failure_mode(),
        "component": stored.request.component,
        "cost_rate": outcome.result.get("cost_rate"),
    }
    return Outcome({"model": stored.id, "parts": [part]} | outcome.result, outcome.warnings)


def against_the_ages(rules: Mapping[str, LongRun], by_age: Weibull | None, options: Options) -> dict[str, LongRun]:
    """For a rule that watches condition, takes the age and block alternatives from a Weibull fit to the ages alone.

    A model of condition often spreads lives more widely than the records do, which would overstate the rule's saving.
    """
    fairly = rules_by_age(by_age, options) if options.watches_condition and not options.service_interval else {}
    return {
        rule: fairly.get(rule, long_run) if rule in ("age", "block") else long_run for rule, long_run in rules.items()
    }


def _figures(policy: Policy, stored: StoredModel) -> dict[str, Any]:
    rule = policy.options.rule
    figures = {"rule": rule, "inspection_interval": policy.inspection_interval, "minimum_age": policy.rule.minimum_age}
    if not policy.rule.alternatives:
        return figures
    rules = against_the_ages(policy.rule.alternatives, stored.by_age, policy.options)
    alternatives = {name: as_answered(OutcomeOut, long_run) for name, long_run in rules.items()}
    own = dict(alternatives[rule])
    return figures | {"alternatives": alternatives, "replacement_age": own.pop("age")} | own


def _caveats_of_model(policy: Policy, stored: StoredModel) -> Iterator[Caveat]:
    if stored.result.get("verdict") == "doubtful":
        yield warning("doubtful_model")
    if policy.options.horizon and policy.predictor.renews:
        yield warning("horizon_unused")
    fitted_on = stored.result.get("fitted_on") or {}
    oldest, cycle = fitted_on.get("oldest"), policy.rule.long_run
    if oldest and cycle and cycle.mean_cycle > _FAR_APART * oldest:
        yield warning("beyond_records", age=cycle.mean_cycle, oldest=oldest)
    by_age = fitted_on.get("mean_life")
    if by_age and not policy.options.service_interval:
        own = policy.rule.alternatives["run_to_failure"].mean_cycle
        if not 1 / _FAR_APART < own / by_age < _FAR_APART:
            yield warning("mean_life_disagrees", by_model=own, by_ages=by_age)


def _caveats_of_monitoring(result: dict[str, Any]) -> Iterator[Caveat]:
    """Warns if the study's baseline, the best age under the model, costs more than that of `against_the_ages`."""
    if not result.get("monitoring"):
        return
    own, by_ages = result["monitoring"]["total_cost_rates"]["none"], result["alternatives"]["age"]["cost_rate"]
    if own > _FLATTERING * by_ages:
        message = (
            f"The study of monitoring prices doing without it at {own:.4g}, by this model. By the ages on record the "
            f"best fixed age costs {by_ages:.4g}, so the gains and break-even prices of monitoring may be too high."
        )
        yield Caveat("monitoring_flattered", message)
