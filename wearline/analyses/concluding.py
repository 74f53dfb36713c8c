"""The end of an analysis: choose by the folds' trials, and make that policy from all the records."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

from sqlalchemy import update

from engine import EngineError
from engine.arrays import stage
from engine.catalogue import warning
from engine.errors import ENOUGH_FAILURES
from engine.evaluation.accounts import account_of
from engine.evaluation.choice import Choice, calibrate, choose
from engine.evaluation.comparing import cheaper_by
from engine.evaluation.replay import Replay, concatenated
from engine.histories import Histories
from wearline.analyses.candidates import AGE, Candidate, candidates_for
from wearline.analyses.findings import candidate_views, performance_of, verdict_of
from wearline.analyses.schemas import AnalysisIn
from wearline.analyses.summary import proof_of, reason_of, recommendation_of, scope_of
from wearline.analyses.trials import ACTIVE, Trials, active_part, attempt, subject_of, trials_in
from wearline.backtests.replaying import PAST_AS_RECORDED
from wearline.jobs.queue import record_done, succeed_job
from wearline.jobs.subjobs import results_of_subjobs
from wearline.jobs.tables import Job
from wearline.jobs.work import Outcome, Work
from wearline.kinds.registry import KINDS
from wearline.models.fitting import model_outcome
from wearline.models.freshness import freshness_of
from wearline.models.stored import StoredModel
from wearline.policies.caveats import travelling
from wearline.policies.optimising import policy_outcome, store_policy
from wearline.records.histories import sample_caveat
from wearline.records.tables import Fleet


def conclude(work: Work) -> Outcome:
    with work.database.read() as session:
        asked, histories = subject_of(session, work.fleet_id, AnalysisIn.model_validate(work.request))
        folds = [trials_in(each) for each in results_of_subjobs(session, work.job_id)]
        fleet, part = session.get_one(Fleet, work.fleet_id), active_part(session, work.fleet_id, asked)
        is_behind = part and freshness_of(session, session.get_one(Job, part.model)).behind
    candidates = {each.name: each for each in candidates_for(histories, asked)}
    trials = gather([fold for fold in folds if fold], [*candidates.values()])
    options = candidates[AGE].policy.options()

    choice, stored, (made, archive) = _make_best(work, candidates, trials, histories)
    replays = {name: each for name, each in trials.items() if isinstance(each, Replay)}
    chosen = replays.get(choice.name)
    made = _as_proved(made, choice, replays.get(choice.model), asked.rul_level)

    model = record_done(work.session, work.created_by, "model", work.fleet_id, stored.request.model_dump(mode="json"))
    succeed_job(work.session, Job.id == model.id, Outcome(stored.result, stored.warnings))
    request = candidates[choice.name].policy.model_dump(mode="json")
    policy = record_done(work.session, work.created_by, "policy", work.fleet_id, request, model.id)
    made = store_policy(work.session, policy.id, replace(stored, id=model.id), made, archive)
    succeed_job(work.session, Job.id == policy.id, Outcome(made.result | {"analysis": work.job_id}, made.warnings))
    work.session.execute(update(Job).where(Job.parent_id == work.job_id).values(result=None))  # they are bulky

    performance = performance_of(chosen, replays.get(AGE), options) if chosen else None
    verdict = verdict_of(choice, [each for each in candidates.values() if each.name in replays])
    sentences = [
        recommendation_of(candidates[choice.name], stored, made.result, fleet.age_unit),
        reason_of(choice, candidates[choice.name], verdict),
        proof_of(performance, candidates[choice.name], fleet.age_unit),
        scope_of(histories, asked.mode),
        sample_caveat(asked.sample).message if asked.sample else None,
    ]
    result: dict[str, Any] = {
        "verdict": verdict,
        "summary": " ".join(filter(None, sentences)),
        "candidates": candidate_views([*candidates.values()], trials, options),
        "chosen": choice.name,
        "model": model.id,
        "policy": policy.id,
        "mean_life": _mean_life(stored, made),
        "performance": performance,
        "proposed": None if fleet.policy_id else True,
    }
    if chosen and (active := replays.get(ACTIVE)):
        spent = account_of(active, active.stop, options)
        result["active"] = {"policy": fleet.policy_id, "cost_rate": spent.cost_rate, "failures": spent.failures}
        # A model that has fallen behind gives way unless it is clearly better; a fresh one, only to what is.
        result["proposed"] = cheaper_by(chosen, active, options) > (-1 if is_behind else 1)
    flattered = [] if stored.kind.renews else [PAST_AS_RECORDED]
    return Outcome(result, travelling([*made.warnings, *flattered]))


def gather(folds: list[Trials], candidates: list[Candidate]) -> Trials:
    """Each candidate over all the folds. One that failed in any would be judged on the easier lives alone."""
    trials: Trials = {}
    for name, unfit in ({each.name: each.unfit for each in candidates} | {ACTIVE: None}).items():
        found = [fold.get(name, "It was not tried.") for fold in folds] or ["No fold could be tried."]
        if unfit:
            trials[name] = unfit
        elif causes := [each for each in found if isinstance(each, str)]:
            trials[name] = f"With some of the lives held out: {causes[0]}"
        else:
            trials[name] = concatenated([each for each in found if isinstance(each, Replay)])
    return trials


def choice_among(candidates: dict[str, Candidate], trials: Trials, histories: Histories) -> Choice | None:
    """None if no model could be tried; or if age could not, so that on few failures one would win by default."""
    replays = {name: each for name in candidates if isinstance(each := trials[name], Replay)}
    by_age, rules = ([name for name in replays if candidates[name].role == role] for role in ("by_age", "rule"))
    limit_stated = any(each.can_fail for each in histories.limits.values())
    is_unopposed = not by_age and not limit_stated and histories.total(histories.failed) < ENOUGH_FAILURES
    if len(rules) == len(replays) or is_unopposed:
        return None
    choice = choose(replays, by_age, rules, candidates[AGE].policy.options(), limit_stated)
    lender = candidates[choice.model].model
    # An alarm stands only on a model whose lives begin alike.
    is_unfit = choice.name in rules and lender and not KINDS[lender.kind].renews
    return replace(choice, model=AGE) if is_unfit else choice


def _make_best(
    work: Work, candidates: dict[str, Candidate], trials: Trials, histories: Histories
) -> tuple[Choice, StoredModel, tuple[Outcome, bytes | None]]:
    """Where the choice cannot be made from all the records after all, that goes into `trials` and the next is taken."""
    # With too few lives to hold any out, whatever can be fitted to them all is better than nothing.
    untried = [name for name, each in candidates.items() if each.model and name != "run_to_failure"]
    while choice := choice_among(candidates, trials, histories) or _unproved(untried):
        stored = attempt(partial(_fitted, work, candidates[choice.model]))
        if isinstance(stored, str):
            # Where the model was already out, the alarm that borrowed it must go, or the same choice would return.
            at_fault = choice.name if isinstance(trials[choice.model], str) else choice.model
            trials[at_fault] = stored
        else:
            policy, progress = candidates[choice.name].policy, stage(work.progress, 0.7, 1.0)
            made = attempt(partial(policy_outcome, stored, policy, histories, progress))
            if not isinstance(made, str):
                return choice, stored, made
            at_fault = choice.name
            trials[at_fault] = made
        untried = [name for name in untried if name != at_fault]
    reasons = dict.fromkeys(
        each for name, each in trials.items() if name in candidates and candidates[name].model and isinstance(each, str)
    )
    raise EngineError("nothing_to_recommend", f"No candidate could be made from these records. {' '.join(reasons)}")


def _unproved(names: list[str]) -> Choice | None:
    return Choice(names[0], names[0], "too_few_records", by_cost=False) if names else None


def _fitted(work: Work, candidate: Candidate) -> StoredModel:
    assert candidate.model is not None
    fitted = model_outcome(work, candidate.model, stage(work.progress, 0.0, 0.7))
    return StoredModel(0, KINDS[candidate.model.kind], candidate.model, fitted.result, list(fitted.warnings))


def _as_proved(made: Outcome, choice: Choice, predictor: Replay | None, level: float) -> Outcome:
    """The policy with its intervals calibrated, and with the held-out evidence in the place of its model's verdict."""
    warnings = [each for each in made.warnings if each.code != "doubtful_model"]
    warnings += [warning("too_few_records")] if choice.ground == "too_few_records" else []
    calibration = predictor and calibrate(predictor.predictions, int(predictor.weight @ predictor.failed), level)
    bent = {"stated": calibration.stated.tolist(), "found": calibration.found.tolist()} if calibration else None
    return Outcome(made.result | {"calibration": bent}, warnings)


def _mean_life(stored: StoredModel, made: Outcome) -> float | None:
    if rules := made.result.get("alternatives"):
        return float(rules["run_to_failure"]["mean_cycle"])
    by_age = stored.by_age
    return math.exp(by_age.log_eta + math.lgamma(1 + 1 / by_age.beta)) if by_age else None
