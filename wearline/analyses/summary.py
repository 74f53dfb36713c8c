"""What an analysis found, in plain words."""

from typing import Any

import numpy as np

from engine.evaluation.choice import Choice
from engine.histories import Histories
from wearline.advice.reasons import rough
from wearline.analyses.candidates import AGE, Candidate
from wearline.analyses.plan import Plan
from wearline.analyses.schemas import Verdict
from wearline.models.stored import StoredModel
from wearline.records.histories import sample_caveat

_MOST_NAMED = 4  # readings in one sentence


def summary_of(
    plan: Plan,
    choice: Choice,
    verdict: Verdict,
    model: StoredModel,
    policy: dict[str, Any],
    performance: dict[str, Any] | None,
) -> str:
    candidate, unit, sample = plan.candidates[choice.name], plan.snapshot.age_unit, plan.snapshot.sample
    sentences = [
        _recommendation(candidate, model, policy, unit),
        _reason(choice, candidate, verdict),
        _proof(performance, candidate, unit),
        _scope(plan.histories, plan.request.mode),
        sample_caveat(sample).message if sample else None,
    ]
    return " ".join(filter(None, sentences))


def _recommendation(candidate: Candidate, stored: StoredModel, policy: dict[str, Any], unit: str) -> str:
    if alarms := policy.get("alarms"):
        return f"Replace when {' or '.join(map(_alarm, alarms))}."
    if candidate.role != "model":
        return f"Replace at {rough(age)} {unit}." if (age := policy["replacement_age"]) else "Run to failure."
    leading = [covariate["name"] for covariate in (stored.result.get("parameters") or {}).get("covariates", [])]
    read = stored.kind.refit_request(stored.request, stored.result).sources() or leading
    mainly = f", which goes mainly by {', '.join(read)}" if 0 < len(read) <= _MOST_NAMED else ""
    return f"Replace on age and condition, by the model '{candidate.title}'{mainly}."


def _reason(choice: Choice, candidate: Candidate, verdict: Verdict) -> str:
    if verdict == "readings_not_tried":
        return "Nothing that uses readings could be tried; each candidate says why."
    if verdict == "too_few_records":
        best = "so they are not used" if candidate.role == "by_age" else "but this is the best that they support"
        return f"There are too few records to tell whether the readings help, {best}."
    if verdict == "readings_do_not_help":
        return "The readings do not help: nothing that uses them decided clearly better than age alone."
    if choice.by_cost:
        return "The readings help, and this cost clearly less than the model that predicted best."
    return "The readings help. No model predicted failures clearly better, and nothing cost clearly less."


def _proof(found: dict[str, Any] | None, candidate: Candidate, unit: str) -> str:
    if found is None:
        return "There were too few lives to hold any out, so it is unproved."
    savings = [_saving(found["saving_on_actual"], "what the plant did")]
    if found["saving_on_age"] and candidate.name != AGE:
        savings.append(_saving(found["saving_on_age"], "the best age"))
    said = " and ".join(filter(None, savings))
    saved = f"On {found['lives']:,} lives that it had not seen, it {said}. " if said else ""
    missed, failures = found["failures_missed"], found["failures_on_record"]
    caught = f"It misses {missed:,} of the {failures:,} failures" if failures else "There is no failure to test it on"
    if found["warning"] is not None and candidate.role != "by_age":
        caught += f", and typically warns {rough(found['warning'])} {unit} ahead"
    return f"{saved}{caught}. It gives up {found['life_given_up']:.0%} of the running time."


def _scope(histories: Histories, mode: str | None) -> str | None:
    if mode:
        return f"This covers failures of the mode '{mode}' alone."
    modes = set(histories.mode[histories.failed].tolist()) - {""}
    return f"It pools {len(modes)} failure modes, which can also be analysed one by one." if len(modes) > 1 else None


def _alarm(alarm: dict[str, Any]) -> str:
    sides = (
        f"{verb} {alarm[side]:.4g}"
        for side, verb in (("above", "reaches"), ("below", "falls to"))
        if alarm[side] is not None
    )
    smoothed = f", smoothed over {alarm['smoothing']} readings," if alarm["smoothing"] > 1 else ""
    return f"{alarm['measurement']}{smoothed} {' or '.join(sides)}"


def _saving(saving: dict[str, float], other: str) -> str | None:
    estimate, lower, upper = (saving[name] for name in ("estimate", "lower", "upper"))
    if not np.isfinite([estimate, lower, upper]).all():
        return None
    if estimate < 0:
        return f"costs {-estimate:.0%} more than {other} (90% interval {_percent(-upper)} to {_percent(-lower)})"
    return f"saves {estimate:.0%} on {other} (90% interval {_percent(lower)} to {_percent(upper)})"


def _percent(fraction: float) -> str:
    return f"{round(100 * fraction)}%".replace("-", "−")
