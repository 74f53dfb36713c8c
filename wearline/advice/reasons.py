"""Advice in words, for a technician."""

from wearline.advice.schemas import Decision
from wearline.advice.steps import RuleDecision
from wearline.records.tables import Fleet

# In the order in which they are said.
FLAGS = {
    "missing_readings": "There is no reading of {missing} for this component: take one.",
    "assumed_new": "It has not been inspected yet, and is taken to read as new.",
    "stale_readings": "The readings of {stale} are too old: inspect it.",
    "carried_forward": "Not every reading was taken last time, so earlier ones stand in.",
    "serviced_since": "It has been serviced since its last readings, which no longer show its condition.",
    "age_unknown": "Its age is unknown: record when it was installed.",
    "missing_install": "No install is recorded, so its age is taken to be the meter.",
    "meter_backward": "The meter has run backward: correct it, or record a meter change.",
    "no_working_age": "A record has only a date, and its working age cannot be worked out: give it a meter.",
    "counter_unclear": "An undated record may be from before or after a meter change: give it a date.",
    "age_estimated": "Its age is estimated from a date.",
    "read_at_install": "Readings at the install's meter count for the old component: give them a higher meter.",
    "future_date": "Its latest inspection is dated in the future, and hides later ones: correct that date.",
    "out_of_order": "Higher readings have since come in at a lower meter: if the meter was changed, record that.",
    "missing_attribute": "The asset lacks an attribute that the model needs, or has a value it does not know.",
    "undefined_covariate": "The model's arithmetic fails on these readings, as a logarithm does on 0: check them.",
    "asset_not_in_model": "The model has parameters for each asset, and none for this one: fit it again.",
    "implausible_reading": "A reading is far on the safe side of any the model knows, and gets no credit: check it.",
    "run_in": "It is still in its run-in period, in which the policy replaces nothing.",
    "service_unrecorded": "The policy counts on a service that was due since the last readings: record it, or inspect.",
    "age_beyond_data": "It is older than any the model knows, so the figures are rough.",
    "readings_beyond_data": "A reading is beyond any the model knows, so the figures are rough.",
    "inspection_overdue": "Its inspection is overdue.",
    "past_economic_life": "The whole asset is past the age at which replacing it costs less than repairing it.",
    "high_risk": "Even so, it is more likely than not to fail before the next inspection: ask an engineer.",
}


def reason_for(decision: Decision, ruled: RuleDecision, fleet: Fleet, stale: list[str], flags: list[str]) -> str:
    missing = [name for name in ruled.measurements if name not in ruled.readings]
    names = {"missing": ", ".join(missing) or "what the model needs", "stale": ", ".join(stale)}
    opening = "No advice can be given."
    if decision == "replace":
        opening = f"Replace now: {_why_replace(ruled, fleet)}."
    elif decision == "dont_replace":
        opening = _why_not(ruled, fleet)
    return " ".join([opening, *(FLAGS[flag].format_map(names) for flag in flags)])


def _why_replace(ruled: RuleDecision, fleet: Fleet) -> str:
    if ruled.rule == "age":
        return "it has reached the replacement age"
    if ruled.rule == "block":
        return "its scheduled replacement is due"
    if ruled.rule == "rul_bound":
        return "it cannot be relied on to last until the next inspection"
    if ruled.driver is None:
        return "at this age the risk of failure costs more than a planned replacement"
    if ruled.driver not in ruled.readings:
        return f"{ruled.driver} makes failure too likely at this age"
    unit = next((each["unit"] for each in fleet.measurements if each["name"] == ruled.driver), None)
    value = f"{ruled.readings[ruled.driver].value:.6g} {unit or ''}".strip()
    return f"{ruled.driver} at {value} makes failure too likely at this age"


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
