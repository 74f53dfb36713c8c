"""Advice in words, for a technician."""

from typing import Any

from engine.catalogue import FLAGS
from engine.wording import in_words
from wearline.advice.evidence import Evidence, Quote, failure_limits
from wearline.advice.steps import CheckedDecision, RuleDecision
from wearline.faults.findings import describe, record_type
from wearline.policies.schemas import PartOut
from wearline.records.rows import RecordRow
from wearline.records.tables import Fleet

HIGH_RISK = 0.5  # a greater chance of failing before the next inspection is flagged `high_risk`


def reason_for(checked: CheckedDecision, evidence: Evidence, fleet: Fleet, stale: list[str]) -> str:
    decision, ruled, flags = checked.decision, checked.ruled, checked.flags
    missing = [name for name in ruled.measurements if name not in ruled.readings]
    names = {"missing": ", ".join(missing) or "what the model needs", "stale": ", ".join(stale)}
    names["implausible"] = ", ".join(_reading(fleet, *item) for item in ruled.implausible.items()) or "A reading"
    opening = "No advice can be given."
    if decision == "replace":
        opening = f"Replace now: {_why_replace(ruled, evidence, fleet)}"
    elif decision == "dont_replace":
        by = [f"Replace by {evidence.due.day} {evidence.due:%B %Y}."] if evidence.due else []
        opening = " ".join([_why_not(ruled, fleet), *_readings_and_limit(ruled, evidence, fleet), *by])
    records = {flag: describe(record) for flag, record in checked.at_fault.items()}
    return " ".join(
        [
            opening,
            *(FLAGS[flag].message(**names, record=records.get(flag, "one of this life's latest")) for flag in flags),
        ]
    )


def subject_of(part: PartOut) -> str:
    """What a reason begins with where the policy is for one part or failure mode."""
    return f"{subject}: " if (subject := ", ".join(filter(None, [part.component, part.mode]))) else ""


def fault_of(flag: str, record: RecordRow) -> dict[str, Any]:
    return {"flag": flag, "record": record_type(record), "record_id": record.id}


def _why_replace(ruled: RuleDecision, evidence: Evidence, fleet: Fleet) -> str:
    if ruled.past_limit:
        name, value, _ = evidence.quotes[0]
        limit = _nearest(failure_limits(_stated(fleet, name)), value)
        return f"{_reading(fleet, name, value)} has reached the limit of {limit}, at which it counts as failed."
    if ruled.rule == "age":
        return "it has reached the replacement age."
    if ruled.rule == "block":
        return "its scheduled replacement is due."
    if evidence.alarm:
        cause = ""  # said with its limit
    elif ruled.rule == "rul_bound":
        cause = "it cannot be relied on to last until the next inspection."
    elif evidence.attributes:
        cause = f"its {in_words([*evidence.attributes])} makes failure too likely at this age."
    elif evidence.limit:
        cause = ""
    elif evidence.together > len(evidence.quotes):
        cause = f"its readings of {evidence.together} measurements together make failure too likely at this age."
    elif evidence.together:
        names = in_words([quote.name for quote in evidence.quotes])
        cause = f"its readings of {names} make failure too likely at this age."
    else:
        cause = "at this age the risk of failure costs more than a planned replacement."
    return " ".join(filter(None, [cause, *_readings_and_limit(ruled, evidence, fleet)]))


def _readings_and_limit(ruled: RuleDecision, evidence: Evidence, fleet: Fleet) -> list[str]:
    """Such as "Iron is 84 ppm, up from 31." and "At this age the limit is 70."."""
    if not evidence.quotes:
        return []
    said = [_change(fleet, quote, evidence.is_gradual, "serviced_since" in ruled.flags) for quote in evidence.quotes]
    name, value, _ = evidence.quotes[0]
    of_which = f" for {name}" if len(said) > 1 else ""
    if alarm := evidence.alarm:
        limit = _nearest([bound for bound in (alarm.above, alarm.below) if bound is not None], value)
        if ruled.replace:
            said.append(f"{'Its recent average' if alarm.smoothing > 1 else 'That'} has set off its alarm, at {limit}.")
        else:
            said.append(f"The alarm{' on its recent average' if alarm.smoothing > 1 else ''} is at {limit}.")
    elif evidence.limit:
        side = "limit" if evidence.limit.is_upper else "lower limit"
        said.append(f"At this age the {side}{of_which} is {_number(evidence.limit.value)}.")
    elif limits := failure_limits(_stated(fleet, name)):
        said.append(f"{name if of_which else 'It'} counts as failed at {_nearest(limits, value)}.")
    return said


def _change(fleet: Fleet, quote: Quote, from_first: bool, is_serviced: bool) -> str:
    name, value, before = quote
    verb = "was" if is_serviced and _stated(fleet, name).get("reset_by_service") else "is"
    now = f"{name} {verb} {_amount(fleet, name, value)}"
    if before is None:
        return f"{now}."
    if _number(before) == _number(value):
        return f"{now}, as {'at first' if from_first else 'before'}."
    return f"{now}, {'up' if value > before else 'down'} from {_number(before)}{' at first' if from_first else ''}."


def _reading(fleet: Fleet, name: str, value: float) -> str:
    return f"{name} at {_amount(fleet, name, value)}"


def _amount(fleet: Fleet, name: str, value: float) -> str:
    return f"{_number(value)} {_stated(fleet, name).get('unit') or ''}".strip()


def _stated(fleet: Fleet, name: str) -> dict[str, Any]:
    return next((stated for stated in fleet.measurements if stated["name"] == name), {})


def _nearest(limits: list[float], value: float) -> str:
    return _number(min(limits, key=lambda limit: abs(limit - value)))


def _number(value: float) -> str:
    return f"{value:.0f}" if 1e5 <= abs(value) < 1e15 else f"{value + 0.0:.6g}"


def _why_not(ruled: RuleDecision, fleet: Fleet) -> str:
    if (wait := ruled.figures["replace_in"]) is not None:
        return f"Don't replace yet, but plan to in {rough(wait)} {fleet.age_unit}, before the next inspection."
    if (probability := ruled.figures.get("failure_probability")) is None:
        return "Don't replace: the policy goes by age alone, and it is not due."
    chance = f"its chance of failing before the next inspection is {percent(probability)}"
    if ruled.rule == "run_to_failure":
        return f"Don't replace: the policy is to run to failure, and {chance}."
    return f"Don't replace: {chance}."


def percent(chance: float) -> str:
    return "under 1%" if chance < 0.01 else "over 99%" if chance > 0.99 else f"{chance:.0%}"


def rough(amount: float) -> str:
    return f"{amount:,.0f}" if amount >= 10 else f"{amount:.2g}"
