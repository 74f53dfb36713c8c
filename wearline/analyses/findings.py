"""What an analysis found, in figures."""

from typing import Any

import numpy as np

from engine.evaluation.accounts import account_of, accuracy_of, actual_stops, endings_of
from engine.evaluation.choice import Choice
from engine.evaluation.comparing import cheaper_by, cost_interval, saving_on
from engine.evaluation.replay import Replay
from engine.options import Options
from wearline.analyses.candidates import AGE, Candidate
from wearline.analyses.plan import Snapshot
from wearline.analyses.schemas import RangeOut, Verdict
from wearline.analyses.trials import Trials
from wearline.core.stored_names import as_answered

_LEVEL = 0.9  # of every interval here
_CLEARLY = 1  # standard errors by which one cost must be lower than another


def candidate_views(candidates: dict[str, Candidate], trials: Trials, options: Options) -> list[dict[str, Any]]:
    views = []
    for candidate in candidates.values():
        trial, by_age = trials[candidate.name], trials[AGE]
        view: dict[str, Any] = {"name": candidate.name, "title": candidate.title}
        if isinstance(trial, str):
            views.append(view | {"reason": trial})
            continue
        spent, accuracy = account_of(trial, trial.stop, options), accuracy_of(trial.predictions, options.rul_level)
        bounds = cost_interval(trial, options, _LEVEL) if options.objective == "cost" else None
        predicts = candidate.role != "rule"
        gain = float(trial.weight @ (trial.log_score - by_age.log_score)) if isinstance(by_age, Replay) else None
        held_out = {
            "cost_rate": spent.cost_rate,
            "cost_rate_lower": bounds and bounds.lower,
            "cost_rate_upper": bounds and bounds.upper,
            "availability": spent.availability,
            "failures": spent.failures,
            "planned": spent.planned,
            "log_score": gain if predicts else None,
            "coverage": accuracy.coverage if predicts else None,
            "rmse": accuracy.rmse if predicts else None,
        }
        views.append(view | {"held_out": held_out})
    return views


def performance_of(chosen: Replay, by_age: Replay | None, options: Options) -> dict[str, Any]:
    planned, failed, worked = endings_of(chosen, chosen.stop)
    caught, weight = planned & chosen.failed, chosen.weight
    return {
        "lives": int(weight.sum()),
        "failures_on_record": int(weight[chosen.failed].sum()),
        "failures_missed": int(weight[failed].sum()),
        "saving_on_actual": as_answered(RangeOut, saving_on(chosen, actual_stops(chosen), options, _LEVEL)),
        "saving_on_age": by_age and as_answered(RangeOut, saving_on(chosen, by_age.stop, options, _LEVEL)),
        "warning": float(np.median((chosen.end - chosen.stop)[caught])) if caught.any() else None,
        "life_given_up": float(1 - weight @ worked / (weight @ (chosen.end - chosen.entry))),
    }


def against_active(
    snapshot: Snapshot, chosen: Replay | None, active: Replay | None, options: Options
) -> dict[str, Any]:
    """The result's `active` and `proposed`."""
    if not (chosen and active and snapshot.active):
        return {"proposed": None if snapshot.policy_id else True}
    spent = account_of(active, active.stop, options)
    # A model that has fallen behind is replaced unless it is clearly cheaper; a fresh one, only by what clearly is.
    lead_needed = -_CLEARLY if snapshot.active.is_behind else _CLEARLY
    return {
        "active": {"policy": snapshot.policy_id, "cost_rate": spent.cost_rate, "failures": spent.failures},
        "proposed": cheaper_by(chosen, active, options) > lead_needed,
    }


def verdict_of(choice: Choice, tried: list[Candidate]) -> Verdict:
    none_read = all(candidate.role == "by_age" for candidate in tried)
    return "readings_not_tried" if none_read and choice.ground == "readings_do_not_help" else choice.ground
