"""From a rule's decision to advice: "don't replace" is withheld where the records do not bear it out."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from itertools import islice

from sqlalchemy.orm import Session

from engine.catalogue import FLAGS, GRAVE, WITHHOLDING
from engine.options import BY_AGE_ALONE
from engine.rules.policy import Policy
from engine.rules.thresholds import Threshold
from wearline.advice.decisions import decisions_on, stale_after
from wearline.advice.grounds import grounds_of, limits_of
from wearline.advice.joining import advice_by_mode, join_advice
from wearline.advice.lapsing import as_of_now, set_deadlines
from wearline.advice.reasons import HIGH_RISK, fault_of, reason_for, subject_of
from wearline.advice.schemas import Decision
from wearline.advice.standstill import failures_beside, standstill_advice, unmended_failure
from wearline.advice.steps import Advice, AdviceFields, FigureFields, RuleDecision
from wearline.advice.warnings import record_warnings
from wearline.advice.warnings.cases import Effect, RecordWarning, case_of
from wearline.core.fields import format_moment
from wearline.policies.caveats import caveats_of
from wearline.policies.schemas import PartOut
from wearline.policies.stored import by_rule, deciding_policy, load_joined, parts_of
from wearline.records.lives import Life, Timeline, timeline_of
from wearline.records.rows import RecordRow
from wearline.records.tables import Fleet
from wearline.worklist.use import use_of

OUT_OF_SERVICE = Advice({"decision": "no_advice", "reason": "No component is in service.", "flags": ["out_of_service"]})


def assess(session: Session, fleet: Fleet, policy_id: int, timelines: Sequence[Timeline]) -> dict[int, Advice]:
    """The advice by asset id, for those that are in service or have work planned."""
    of_parts = advice_by_part(session, fleet, policy_id, timelines)
    joined = join_advice(session, of_parts, len(parts_of(session, policy_id)) > 1)
    return {
        each.asset.id: as_of_now(joined[each.asset.id], each.asset) for each in timelines if each.asset.id in joined
    }


def advice_by_part(
    session: Session, fleet: Fleet, policy_id: int, timelines: Sequence[Timeline]
) -> dict[int, dict[int, Advice]]:
    """By asset id and then by policy, as of each asset's latest record."""
    parts = parts_of(session, policy_id)
    of_parts: dict[int, dict[int, Advice]] = defaultdict(dict)
    working = {timeline.asset.id for timeline in timelines if timeline.asset.planned}
    for decided in by_rule(parts):
        part = decided[0]
        policy, lives = deciding_policy(session, policy_id, part), []
        for whole in timelines:
            timeline = _as_of_today(fleet, whole, part.component)
            # A repairable system that runs again after a failure has been mended, with no install.
            failure = unmended_failure(timeline) if policy.predictor.renews or part.component else None
            if policy.predictor.renews and not failure:
                failure = next(failures_beside(fleet, whole, parts), None)
            if timeline.in_service:
                working.add(whole.asset.id)
            if timeline.in_service and not failure:
                lives.append((timeline, timeline.in_service))
            elif timeline.lives or whole.asset.planned:  # an asset need not have every part
                of_parts[whole.asset.id] |= {each.policy: standstill_advice(each, failure) for each in decided}
        grave = [caveat.code for each in decided for caveat in caveats_of(session, each.policy) if caveat.code in GRAVE]
        if part.together:
            joined = load_joined(session, policy_id, part.component)
            unnamed = part.model_copy(update={"mode": None, "component": None})
            found = advice_by_mode(joined, decided, _advise(fleet, joined, unnamed, lives, grave))
        else:
            found = [{part.policy: each} for each in _advise(fleet, policy, part, lives, grave)]
        for (timeline, _), advice in zip(lives, found, strict=True):
            of_parts[timeline.asset.id] |= advice
    return {asset_id: each for asset_id, each in of_parts.items() if asset_id in working}


def _as_of_today(fleet: Fleet, whole: Timeline, component: str | None) -> Timeline:
    """A part's timeline, in which an inspection that is dated in the future has only its meter, or else no place."""
    asset = whole.asset
    if misdated := asset.misdated:
        ids = {each.id for each in misdated}
        undated = (each._replace(date=None) if each.id in ids else each for each in asset.inspections)
        kept = [each for each in undated if each.date or (fleet.clock == "meter" and each.meter is not None)]
        asset = replace(asset, inspections=kept, set_aside=misdated)
    return timeline_of(fleet, asset, component) if component or misdated else whole


def _advise(
    fleet: Fleet, policy: Policy, part: PartOut, lives: list[tuple[Timeline, Life]], of_policy: list[str]
) -> list[Advice]:
    horizon = stale_after(fleet, policy)
    warnings = [record_warnings(case_of(fleet, policy, *each)) for each in lives]
    others = [
        (timeline, life)
        for (timeline, _), own in zip(lives, warnings, strict=True)
        for each in own
        for life in each.lives
    ]
    decisions = iter(decisions_on(fleet, policy, [*lives, *others]))
    as_recorded = list(islice(decisions, len(lives)))
    limits = limits_of(fleet, policy, lives, as_recorded)
    return [
        _weigh(
            fleet,
            policy,
            part,
            timeline,
            life,
            ruled,
            limit,
            [(each, list(islice(decisions, len(each.lives)))) for each in own],
            horizon,
            of_policy,
        )
        for (timeline, life), ruled, limit, own in zip(lives, as_recorded, limits, warnings, strict=True)
    ]


def _weigh(
    fleet: Fleet,
    policy: Policy,
    part: PartOut,
    timeline: Timeline,
    life: Life,
    ruled: RuleDecision,
    limit: Threshold | None,
    warnings: list[tuple[RecordWarning, list[RuleDecision]]],
    horizon: float,
    of_policy: list[str],
) -> Advice:
    """The advice on one life, from what the rule says of its records as they stand and as each warning has them."""
    telling = [(warning, others) for warning, others in warnings if _tells(warning, others, ruled)]
    age_unknown = any(warning.effect in (Effect.WITHHOLDS, Effect.OVERRULES) for warning, _ in warnings)
    always_flagged = Effect.NOTED, Effect.WITHHOLDS, Effect.OVERRULES
    raised = [warning for warning, _ in warnings if warning.effect in always_flagged]
    raised += [warning for warning, _ in telling]
    for warning, others in telling:
        if warning.effect in (Effect.DECIDES, Effect.IF_WORSE_DECIDES) and all(each.replace for each in others):
            ruled = others[0]
            break
    overruling = [others for warning, others in warnings if warning.effect is Effect.OVERRULES]
    is_due = ruled.replace and all(each.replace for others in overruling for each in others)

    # A life with no install on record may not have begun new.
    flags = ["missing_readings" if each == "assumed_new" and life.start_assumed else each for each in ruled.flags]
    chance = ruled.figures["failure_probability"]
    is_settled = not (age_unknown or telling)
    is_sound = is_settled and chance is not None and WITHHOLDING.isdisjoint(flags)
    # A rule that goes by age alone decides without readings, though its figures need them.
    can_decide = is_sound or (is_settled and ruled.rule in BY_AGE_ALONE)
    decision: Decision = "replace" if is_due else "dont_replace" if can_decide else "no_advice"
    has_figures = is_sound or (is_due and not age_unknown)
    figures: FigureFields = ruled.figures if has_figures else {"replace_in": ruled.figures["replace_in"]}
    if decision == "dont_replace" and is_sound and (chance or 0.0) > HIGH_RISK:
        flags.append("high_risk")

    at_fault: dict[str, RecordRow] = {warning.flag: warning.record for warning in raised if warning.record}
    suspects = [
        each for _, each in life.inspections if ruled.implausible and each.readings.items() & ruled.implausible.items()
    ]
    if suspects:
        at_fault["implausible_reading"] = suspects[-1]
    flags = _without_repeats(
        [*flags, *(warning.flag for warning in raised), *(of_policy if decision != "no_advice" else [])]
    )
    readings, latest = ruled.readings, life.latest_record
    stale = [name for name in ruled.measurements if name not in readings or life.age - readings[name].age > horizon]
    due = _day_due(fleet, timeline, life, figures["replace_in"]) if decision == "dont_replace" else None
    grounds = grounds_of(fleet, policy, life, ruled)._replace(limit=limit if is_sound else None, due=due)
    fields: AdviceFields = {
        "decision": decision,
        "reason": subject_of(part)
        + reason_for(decision, ruled._replace(figures=figures), grounds, fleet, stale, flags, at_fault),
        "flags": flags,
        "at_fault": [fault_of(flag, record) for flag, record in at_fault.items() if flag in flags],
        "age": None if overruling else life.age,
        "date": format_moment(latest.date) if latest.date else None,
        "readings": {name: reading.value for name, reading in readings.items()},
        "driver": next(iter(ruled.drivers), None),
        "readings_age": None if overruling else min((each.age for each in readings.values()), default=None),
        "mode": part.mode,
        "component": part.component,
    }
    set_deadlines(fields, fleet, latest.date or latest.recorded_at, horizon, figures["replace_in"])
    if decision == "no_advice":
        return Advice(fields)
    if "rul" not in figures:
        return Advice({**fields, **figures})
    return Advice({**fields, **figures}, {str(part.policy): ruled.state}, {part.policy: ruled.answer})


def _day_due(fleet: Fleet, timeline: Timeline, life: Life, replace_in: float | None) -> date | None:
    """As on the worklist, but only for a replacement that is planned: a later inspection would move any other."""
    if replace_in is None or (use := use_of(fleet, timeline)) is None:
        return None
    return use.day_of(life.end + replace_in)


def _tells(warning: RecordWarning, others: list[RuleDecision], ruled: RuleDecision) -> bool:
    """Whether "don't replace" fails if the records are read as this warning has them."""
    if ruled.replace:
        return False
    if warning.effect is Effect.DECIDES:
        return all(each.replace for each in others)
    if (
        warning.effect in (Effect.IF_WORSE, Effect.IF_WORSE_DECIDES)
        and others
        and _risk(others[0]) <= 1.001 * _risk(ruled)
    ):
        return False
    return any(each.replace for each in others)


def _risk(ruled: RuleDecision) -> float:
    """One over the mean life left, which unlike a chance does not depend on when the next inspection is."""
    return math.inf if ruled.replace else 1 / ((ruled.figures["rul"] or {}).get("mean") or math.inf)


def _without_repeats(flags: list[str]) -> list[str]:
    covered = {
        "assumed_new": "missing_readings",
        "inspection_overdue": "stale_readings",
        "out_of_order": "meter_backward",
    }
    if "implausible_reading" in flags:
        flags = [flag for flag in flags if flag not in ("missing_readings", "assumed_new", "carried_forward")]
    own = (flag for flag in flags if covered.get(flag) not in flags and not flag.startswith("alarm:"))
    return sorted(set(own), key=list(FLAGS).index)
