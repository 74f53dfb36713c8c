"""The end of an analysis: choose by the folds' trials, and make that policy from all the records."""

from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

from engine import Caveat, EngineError
from engine.arrays import Progress, stage
from engine.catalogue import warning
from engine.errors import ENOUGH_FAILURES
from engine.evaluation.choice import Choice, calibrate, choose
from engine.evaluation.replay import Replay, concatenated
from engine.histories import Histories
from wearline.analyses.candidates import AGE, RUN_TO_FAILURE, Candidate
from wearline.analyses.findings import against_active, candidate_views, performance_of, verdict_of
from wearline.analyses.plan import Plan
from wearline.analyses.summary import summary_of
from wearline.analyses.trials import ACTIVE, Trials, attempt, replays_among
from wearline.jobs.work import Outcome
from wearline.kinds.policy_request import PolicyIn
from wearline.kinds.registry import KINDS
from wearline.models.fitting import model_outcome
from wearline.models.stored import StoredModel
from wearline.policies.caveats import caveats_to_repeat
from wearline.policies.optimising import policy_outcome


@dataclass(frozen=True)
class Conclusion:
    """All that an analysis makes, as it is stored but without ids."""

    result: dict[str, Any]
    warnings: list[Caveat]
    model: StoredModel
    policy_request: PolicyIn
    policy: Outcome
    archive: bytes | None  # the policy's


def conclude(plan: Plan, folds: list[Trials], progress: Progress) -> Conclusion:
    trials = gather(folds, plan.candidates)
    choice, model, (policy, archive) = _make_best(plan, trials, progress)
    replays, options = replays_among(trials), plan.candidates[AGE].policy.options()
    policy = _with_held_out_evidence(policy, choice, replays.get(choice.model), plan.request.rul_level)

    chosen = replays.get(choice.name)
    performance = performance_of(chosen, replays.get(AGE), options) if chosen else None
    verdict = verdict_of(choice, [candidate for name, candidate in plan.candidates.items() if name in replays])
    result = {
        "verdict": verdict,
        "summary": summary_of(plan, choice, verdict, model, policy.result, performance),
        "candidates": candidate_views(plan.candidates, trials, options),
        "chosen": choice.name,
        "mean_life": _mean_life(model, policy),
        "performance": performance,
        **against_active(plan.snapshot, chosen, replays.get(ACTIVE), options),
    }
    warnings = caveats_to_repeat([*policy.warnings, *([] if model.kind.renews else [warning("past_as_recorded")])])
    return Conclusion(result, warnings, model, plan.candidates[choice.name].policy, policy, archive)


def gather(folds: list[Trials], candidates: dict[str, Candidate]) -> Trials:
    """Each candidate over all the folds. One that failed in any is out: it would be judged on the easier lives."""
    trials: Trials = {}
    for name in [*candidates, ACTIVE]:
        found = [fold.get(name, "It was not tried.") for fold in folds if fold] or ["No fold could be tried."]
        if name in candidates and (unfit := candidates[name].unfit):
            trials[name] = unfit
        elif causes := [trial for trial in found if isinstance(trial, str)]:
            trials[name] = f"With some of the lives held out: {causes[0]}"
        else:
            trials[name] = concatenated([trial for trial in found if isinstance(trial, Replay)])
    return trials


def choice_among(candidates: dict[str, Candidate], trials: Trials, histories: Histories) -> Choice | None:
    """None if no model could be tried; or if age could not, so that on few failures a model would win by default."""
    replays = replays_among({name: trials[name] for name in candidates})
    by_age, rules = ([name for name in replays if candidates[name].role == role] for role in ("by_age", "rule"))
    limit_stated = any(limits.can_fail for limits in histories.limits.values())
    is_unopposed = not by_age and not limit_stated and histories.total(histories.failed) < ENOUGH_FAILURES
    if len(rules) == len(replays) or is_unopposed:
        return None
    choice = choose(replays, by_age, rules, candidates[AGE].policy.options(), limit_stated)
    # An alarm takes its remaining life from another candidate's model, whose lives must all begin alike.
    model = candidates[choice.model].model
    is_unfit = choice.name in rules and model and not KINDS[model.kind].renews
    return replace(choice, model=AGE) if is_unfit else choice


def _make_best(
    plan: Plan, trials: Trials, progress: Progress
) -> tuple[Choice, StoredModel, tuple[Outcome, bytes | None]]:
    """Make the choice from all the records. If that fails, put the cause in `trials` and choose again."""
    candidates = plan.candidates

    @cache
    def fitted(name: str) -> StoredModel:
        request = candidates[name].model
        assert request is not None
        outcome = model_outcome(plan.snapshot.records, request, stage(progress, 0.0, 0.7))
        return StoredModel(0, KINDS[request.kind], request, outcome.result, list(outcome.warnings))

    # With too few lives to hold any out, the simplest model that can be fitted to them all is better than nothing.
    fallbacks = [name for name, candidate in candidates.items() if candidate.model and name != RUN_TO_FAILURE]
    while choice := choice_among(candidates, trials, plan.histories) or _unproved(fallbacks):
        model = attempt(partial(fitted, choice.model))
        if isinstance(model, str):
            # If the model was already out, the alarm that uses it must go, or the same choice would return.
            at_fault = choice.name if isinstance(trials[choice.model], str) else choice.model
            trials[at_fault] = model
        else:
            request = candidates[choice.name].policy
            policy = attempt(partial(policy_outcome, model, request, plan.histories, stage(progress, 0.7, 1.0)))
            if not isinstance(policy, str):
                return choice, model, policy
            at_fault = choice.name
            trials[at_fault] = policy
        fallbacks = [name for name in fallbacks if name != at_fault]
    of_models = (trials[name] for name, candidate in candidates.items() if candidate.model)
    reasons = dict.fromkeys(trial for trial in of_models if isinstance(trial, str))
    raise EngineError("nothing_to_recommend", f"No candidate could be made from these records. {' '.join(reasons)}")


def _unproved(names: list[str]) -> Choice | None:
    return Choice(names[0], names[0], "too_few_records", by_cost=False) if names else None


def _with_held_out_evidence(policy: Outcome, choice: Choice, of_model: Replay | None, level: float) -> Outcome:
    """Calibrate the policy's intervals on its model's held-out replay, which also replaces the model's own verdict."""
    warnings = [caveat for caveat in policy.warnings if caveat.code != "doubtful_model"]
    warnings += [warning("too_few_records")] if choice.ground == "too_few_records" else []
    calibration = of_model and calibrate(of_model.predictions, int(of_model.weight @ of_model.failed), level)
    stored = {"stated": calibration.stated.tolist(), "found": calibration.found.tolist()} if calibration else None
    return Outcome(policy.result | {"calibration": stored}, warnings)


def _mean_life(model: StoredModel, policy: Outcome) -> float | None:
    if rules := policy.result.get("alternatives"):
        return float(rules["run_to_failure"]["mean_cycle"])
    by_age = model.by_age
    return by_age.mean if by_age else None
