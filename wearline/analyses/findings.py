"""What an analysis found, in figures and in plain words."""

from collections.abc import Collection
from typing import Any

import numpy as np

from engine.analysis.choice import Choice
from engine.analysis.comparing import cost_interval, saving_on
from engine.backtest.accounts import account_of, accuracy_of, actual_stops, endings_of
from engine.backtest.replay import Replay
from engine.options import Options
from wearline.advice.reasons import rough
from wearline.analyses.candidates import AGE, Candidate
from wearline.analyses.schemas import RangeOut
from wearline.analyses.trials import Trials
from wearline.core.stored_names import as_answered

_LEVEL = 0.9


def candidate_views(candidates: list[Candidate], trials: Trials, options: Options) -> list[dict[str, Any]]:
    views = []
    for candidate in candidates:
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


def summary_of(
    choice: Choice,
    candidates: dict[str, Candidate],
    tried: Collection[str],
    policy: dict[str, Any],
    found: dict[str, Any] | None,
    unit: str,
) -> str:
    any_read = any(candidates[name].role != "by_age" for name in tried if name in candidates)
    sentences = [
        _recommendation(candidates[choice.name], policy, unit),
        _why(choice, candidates[choice.name], any_read),
    ]
    if found is None:
        return " ".join([*sentences, "There were too few lives to hold any out, so it is unproved."])
    savings = [_saving(found["saving_on_actual"], "what the plant did")]
    if found["saving_on_age"] and choice.name != AGE:
        savings.append(_saving(found["saving_on_age"], "the best age"))
    if said := " and ".join(filter(None, savings)):
        sentences.append(f"On {found['lives']:,} lives that it had not seen, it {said}.")
    missed, failures = found["failures_missed"], found["failures_on_record"]
    caught = f"It misses {missed:,} of the {failures:,} failures" if failures else "There is no failure to test it on"
    if found["warning"] is not None:
        caught += f", and typically comes {rough(found['warning'])} {unit} ahead of the others"
    return " ".join([*sentences, f"{caught}. It gives up {found['life_given_up']:.0%} of the running time."])


def _recommendation(candidate: Candidate, policy: dict[str, Any], unit: str) -> str:
    if alarms := policy.get("alarms"):
        return f"Replace when {' or '.join(map(_alarm, alarms))}."
    if candidate.role == "model":
        return f"Replace on age and condition, by the model '{candidate.title}'."
    return f"Replace at {rough(age)} {unit}." if (age := policy["replacement_age"]) else "Run to failure."


def _alarm(alarm: dict[str, Any]) -> str:
    sides = (
        f"{verb} {alarm[side]:.4g}"
        for side, verb in (("above", "reaches"), ("below", "falls to"))
        if alarm[side] is not None
    )
    smoothed = f", smoothed over {alarm['smoothing']} readings," if alarm["smoothing"] > 1 else ""
    return f"{alarm['measurement']}{smoothed} {' or '.join(sides)}"


def _why(choice: Choice, candidate: Candidate, any_read: bool) -> str:
    if candidate.role == "by_age" and not any_read:
        return "Nothing that uses readings could be tried; each candidate says why."
    if candidate.role == "by_age" and choice.by_cost:
        return "It cost clearly less than the candidate that predicted best, so the readings do not help to decide."
    if choice.ground == "readings_do_not_help":
        return "The readings do not help: nothing that uses them did clearly better than age alone."
    if choice.ground == "too_few_records":
        best = "so it goes by age" if candidate.role == "by_age" else "but this is the best that they support"
        return f"There are too few records to tell whether the readings help, {best}."
    if choice.by_cost:
        return "The readings help, and this cost clearly less than the model that predicted best."
    return "The readings help. No model predicted failures better, and nothing cost clearly less."


def _saving(saving: dict[str, float], other: str) -> str | None:
    estimate, lower, upper = (saving[name] for name in ("estimate", "lower", "upper"))
    if not np.isfinite([estimate, lower, upper]).all():
        return None
    if estimate < 0:
        return f"costs {-estimate:.0%} more than {other} (90% interval {_percent(-upper)} to {_percent(-lower)})"
    return f"saves {estimate:.0%} on {other} (90% interval {_percent(lower)} to {_percent(upper)})"


def _percent(fraction: float) -> str:
    return f"{round(100 * fraction)}%".replace("-", "−")
