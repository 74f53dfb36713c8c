"""Advice in words, for a technician."""

from typing import Any

from engine.wording import in_words
from wearline.advice.grounds import Grounds, Quote, failure_limits
from wearline.advice.schemas import Decision
from wearline.advice.steps import RuleDecision
from wearline.core.fields import format_moment
from wearline.policies.schemas import PartOut
from wearline.records.rows import EventRow, RecordRow
from wearline.records.tables import Fleet

HIGH_RISK = 0.5  # a greater chance of failing before the next inspection is flagged `high_risk`
# In the order in which they are said.
FLAGS = {
    "past_limit": "Check the reading if that cannot be so.",
    "missing_readings": "There is no reading of {missing} for this component: take one.",
    "missing_past": "The model goes by a change, and there is no earlier reading: inspect it again, or give "
    "the measurement's value when new.",
    "assumed_new": "It has not been inspected yet, and is taken to read as new.",
    "readings_of_parts": "The policy does not see readings that are named for a part or point ({record}): import the "
    "right part's alone with `only`, or fit a model on those names.",
    "stale_readings": "The readings of {stale} are too old: inspect it.",
    "sensor_not_fitted": "It has never had a reading of {missing}, and is given the usual risk of those without one.",
    "carried_forward": "Not every reading was taken last time, so earlier ones stand in.",
    "serviced_since": "It has been serviced since its last readings, which no longer show its condition.",
    "age_unknown": "Its age is unknown: record when it was installed.",
    "missing_install": "No install is recorded, so its age is taken to be the meter.",
    "failure_at_install": "A failure ({record}) may be of the new component: if it is, record the next install; if "
    "not, correct its date, or remove the other ending.",
    "meter_backward": "The meter has run backward ({record}): correct it or the one before, or record a meter change.",
    "meter_too_fast": "The meter has gained more than the time allows ({record}): correct it, or the one before.",
    "no_working_age": "A record ({record}) has only a date, and cannot be placed: give it a meter.",
    "counter_unclear": "An undated record ({record}) may be from before or after a meter change: give it a date.",
    "counter_assumed": "The latest sample ({record}) may be from before the meter change: inspect it again.",
    "age_estimated": "Its age is estimated from a date.",
    "read_at_install": "Worse readings are dated after the install but have its meter ({record}): correct their meter "
    "or date, or inspect it again.",
    "future_date": "A record ({record}) is dated in the future: correct that date.",
    "out_of_order": "A record ({record}) came in after others at a higher working age: correct the meter or date that "
    "is wrong, or record a meter change. A late sample gives way to a new inspection.",
    "samples_disagree": "A worse sample ({record}) may be the later of two: exclude the wrong one, or give both their "
    "times.",
    "service_order_unknown": "The readings may have been taken after the service ({record}): if they were not, give "
    "both their times.",
    "repeat_sample": "The latest sample confirms the one before.",
    "missing_attribute": "The asset lacks an attribute that the model needs, or has a value it does not know.",
    "undefined_covariate": "The model's arithmetic fails on these readings, as a logarithm does on 0: check them.",
    "asset_not_in_model": "The model has parameters for each asset, and none for this one: fit it again.",
    "implausible_reading": "{implausible} cannot be believed ({record}): correct or remove it, or take the reading "
    "again.",
    "readings_misfit": "Its readings do not follow the model, so the life left is cut for caution: ask an engineer.",
    "reads_as_failed": "It already reads much as others did when they failed, so failure may be near: look at it now.",
    "jump_unconfirmed": "The last reading may be a spike, but if it is true, failure is near: take it again now.",
    "limit_unchecked": "A reading was past its limit before the last service: take it again to show that it is mended.",
    "reading_doubted": "The last reading jumped as this fleet's spikes do, and awaits another: take it again now.",
    "run_in": "It is still in its run-in period, in which the policy replaces nothing.",
    "service_unrecorded": "The policy counts on a service that was due since the last readings: record it, or inspect.",
    "age_beyond_data": "It is older than any the model knows, so the figures are rough.",
    "readings_beyond_data": "A reading is beyond any the model knows, so the figures are rough.",
    "inspection_overdue": "Its inspection is overdue.",
    "past_economic_life": "The whole asset is past the age at which replacing it costs less than repairing it.",
    "high_risk": "Even so, it is more likely than not to fail before the next inspection: ask an engineer.",
    "too_few_records": "The policy rests on too few failures to be proved.",
    "no_way_back": "The model takes a reading that turns safer to stay so, on little evidence.",
    "short_horizon": "The policy was optimised over a short horizon, and may replace too late for an asset that is "
    "kept longer.",
    "doubtful_model": "The evidence on the model is doubtful, and so are these figures.",
    "mean_life_disagrees": "The model's mean life is far from that on record, so do not rely on these figures.",
    "faulty_records": "The model rests on records with faults, so these figures may be off.",
    "beyond_records": "The policy reaches beyond any age on record, so its figures are a guess.",
    "failures_left_out": "The model left failures out, and may understate the risk.",
}


def reason_for(
    decision: Decision,
    ruled: RuleDecision,
    grounds: Grounds,
    fleet: Fleet,
    stale: list[str],
    flags: list[str],
    at_fault: dict[str, RecordRow],
) -> str:
    missing = [name for name in ruled.measurements if name not in ruled.readings]
    names = {"missing": ", ".join(missing) or "what the model needs", "stale": ", ".join(stale)}
    names["implausible"] = ", ".join(_reading(fleet, *each) for each in ruled.implausible.items()) or "A reading"
    opening = "No advice can be given."
    if decision == "replace":
        opening = f"Replace now: {_why_replace(ruled, grounds, fleet)}"
    elif decision == "dont_replace":
        by = [f"Replace by {grounds.due.day} {grounds.due:%B %Y}."] if grounds.due else []
        opening = " ".join([_why_not(ruled, fleet), *_readings_and_limit(ruled, grounds, fleet), *by])
    records = {flag: describe(record) for flag, record in at_fault.items()}
    return " ".join(
        [
            opening,
            *(FLAGS[flag].format(**names, record=records.get(flag, "one of this life's latest")) for flag in flags),
        ]
    )


def subject_of(part: PartOut) -> str:
    """What a reason begins with where the policy is for one part or failure mode."""
    return f"{subject}: " if (subject := ", ".join(filter(None, [part.component, part.mode]))) else ""


def fault_of(flag: str, record: RecordRow) -> dict[str, Any]:
    return {"flag": flag, "record": "event" if isinstance(record, EventRow) else "inspection", "record_id": record.id}


def describe(record: RecordRow) -> str:
    """Such as "inspection 17 at meter 150 on 2026-03-09"."""
    meter = "" if record.meter is None else f" at meter {record.meter:.10g}"
    date = "" if record.date is None else f" on {format_moment(record.date)}"
    return f"{'event' if isinstance(record, EventRow) else 'inspection'} {record.id}{meter}{date}"


def _why_replace(ruled: RuleDecision, grounds: Grounds, fleet: Fleet) -> str:
    if ruled.past_limit:
        name, value, _ = grounds.quotes[0]
        limit = _nearest(failure_limits(_stated(fleet, name)), value)
        return f"{_reading(fleet, name, value)} has reached the limit of {limit}, at which it counts as failed."
    if ruled.rule == "age":
        return "it has reached the replacement age."
    if ruled.rule == "block":
        return "its scheduled replacement is due."
    if grounds.alarm:
        cause = ""  # said with its limit
    elif ruled.rule == "rul_bound":
        cause = "it cannot be relied on to last until the next inspection."
    elif grounds.attributes:
        cause = f"its {in_words([*grounds.attributes])} makes failure too likely at this age."
    elif grounds.limit:
        cause = ""
    elif grounds.together > len(grounds.quotes):
        cause = f"its readings of {grounds.together} measurements together make failure too likely at this age."
    elif grounds.together:
        cause = (
            f"its readings of {in_words([each.name for each in grounds.quotes])} make failure too likely at this age."
        )
    else:
        cause = "at this age the risk of failure costs more than a planned replacement."
    return " ".join(filter(None, [cause, *_readings_and_limit(ruled, grounds, fleet)]))


def _readings_and_limit(ruled: RuleDecision, grounds: Grounds, fleet: Fleet) -> list[str]:
    """Such as "Iron is 84 ppm, up from 31." and "At this age the limit is 70."."""
    if not grounds.quotes:
        return []
    said = [_change(fleet, each, grounds.is_gradual, "serviced_since" in ruled.flags) for each in grounds.quotes]
    name, value, _ = grounds.quotes[0]
    of_which = f" for {name}" if len(said) > 1 else ""
    if alarm := grounds.alarm:
        limit = _nearest([each for each in (alarm.above, alarm.below) if each is not None], value)
        if ruled.replace:
            said.append(f"{'Its recent average' if alarm.smoothing > 1 else 'That'} has set off its alarm, at {limit}.")
        else:
            said.append(f"The alarm{' on its recent average' if alarm.smoothing > 1 else ''} is at {limit}.")
    elif grounds.limit:
        side = "limit" if grounds.limit.is_upper else "lower limit"
        said.append(f"At this age the {side}{of_which} is {_number(grounds.limit.value)}.")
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
    return next((each for each in fleet.measurements if each["name"] == name), {})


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
