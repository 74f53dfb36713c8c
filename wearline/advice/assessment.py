"""From a rule's decision to advice: "don't replace" is withheld where the records do not bear it out."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from sqlalchemy.orm import Session

from engine.advice.readings import WITHHOLDING
from engine.options import BY_AGE_ALONE
from wearline.advice.decisions import decisions_at, histories_in_service, stale_after
from wearline.advice.flags import AGE_IN_DOUBT, flags_of_age, flags_of_order
from wearline.advice.joining import join_advice
from wearline.advice.lapsing import set_deadlines
from wearline.advice.reasons import FLAGS, reason_for
from wearline.advice.schemas import Decision
from wearline.advice.steps import Advice, AdviceFields, FigureFields, RuleDecision
from wearline.core.fields import format_moment
from wearline.policies.schemas import PartOut
from wearline.policies.stored import load_adviser, parts_of
from wearline.records.lives import Life, Timeline, timeline_of
from wearline.records.tables import Fleet

_HIGH_RISK = 0.5
OUT_OF_SERVICE = Advice({"decision": "no_advice", "reason": "No component is in service.", "flags": ["out_of_service"]})


def assess(session: Session, fleet: Fleet, policy_id: int, timelines: Sequence[Timeline]) -> dict[int, Advice]:
    """The advice by asset id, for those in service."""
    parts = parts_of(session, policy_id)
    assessed: dict[int, dict[int, Advice]] = defaultdict(dict)
    for part in parts:
        own = [timeline_of(fleet, each.asset, part.component) for each in timelines] if part.component else timelines
        if lives := [(timeline, life) for timeline in own if (life := timeline.in_service)]:
            adviser = load_adviser(session, part.policy)
            decisions = decisions_at(fleet, adviser, *histories_in_service(fleet, adviser, lives))
            for (timeline, life), ruled in zip(lives, decisions, strict=True):
                advice = _check(fleet, part, timeline, life, ruled, stale_after(fleet, adviser))
                assessed[timeline.asset.id][part.policy] = advice
    if len(parts) > 1:
        return join_advice(session, assessed)
    return {asset_id: alone[policy_id] for asset_id, alone in assessed.items()}


def _check(
    fleet: Fleet, part: PartOut, timeline: Timeline, life: Life, ruled: RuleDecision, fresh_for: float
) -> Advice:
    readings = ruled.readings
    # A life with no install on record may not have begun new.
    flags = ["missing_readings" if each == "assumed_new" and life.start_assumed else each for each in ruled.flags]
    flags += [*flags_of_age(fleet, timeline, life), *flags_of_order(timeline, life, readings)]
    withholding = set(flags) & {*WITHHOLDING, "future_date", *AGE_IN_DOUBT}
    chance = ruled.figures["failure_probability"]
    is_sound = chance is not None and not withholding
    # A rule that goes by age alone decides without readings, though its figures need them.
    can_decide = is_sound or (ruled.rule in BY_AGE_ALONE and withholding.isdisjoint(AGE_IN_DOUBT))
    decision: Decision = "replace" if ruled.replace else "dont_replace" if can_decide else "no_advice"
    figures: FigureFields = ruled.figures if is_sound or ruled.replace else {"replace_in": ruled.figures["replace_in"]}
    if decision == "dont_replace" and is_sound and (chance or 0.0) > _HIGH_RISK:
        flags.append("high_risk")
    flags = _without_repeats(flags, decision)
    stale = [name for name in ruled.measurements if name not in readings or life.age - readings[name].age > fresh_for]
    latest = life.latest_record
    fields: AdviceFields = {
        "decision": decision,
        "reason": reason_for(decision, replace(ruled, figures=figures), fleet, stale, flags),
        "flags": flags,
        "age": life.age,
        "date": format_moment(latest.date) if latest.date else None,
        "readings": {name: reading.value for name, reading in readings.items()},
        "driver": ruled.driver,
        "readings_age": min((reading.age for reading in readings.values()), default=None),
    }
    set_deadlines(fields, fleet, latest.date or latest.recorded_at, fresh_for, figures["replace_in"])
    if subject := ", ".join(filter(None, [part.component, part.mode])):
        fields |= {"mode": part.mode, "component": part.component, "reason": f"{subject}: {fields['reason']}"}
    if decision == "no_advice":
        return Advice(fields)
    return Advice({**fields, **figures}, {str(part.policy): ruled.state} if "rul" in figures else None)


def _without_repeats(flags: list[str], decision: Decision) -> list[str]:
    covered = {"assumed_new": "missing_readings", "inspection_overdue": "stale_readings"}
    needless = ("out_of_order", "read_at_install") if decision == "replace" else ()
    return [flag for flag in FLAGS if flag in flags and covered.get(flag) not in flags and flag not in needless]
