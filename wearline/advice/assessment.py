"""From assets' timelines to their advice under a policy. Nothing is stored here."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from sqlalchemy.orm import Session

from engine.catalogue import GRAVE
from engine.rules.policy import Policy
from wearline.advice.checking import checked_decisions
from wearline.advice.decisions import stale_after
from wearline.advice.evidence import Evidence, evidence_for
from wearline.advice.joining import advice_by_mode, join_advice
from wearline.advice.lapsing import as_of_now, set_deadlines
from wearline.advice.reasons import fault_of, reason_for, subject_of
from wearline.advice.standstill import failures_beside, standstill_advice, unmended_failure
from wearline.advice.steps import Advice, AdviceFields, CheckedDecision
from wearline.core.fields import format_moment
from wearline.policies.caveats import caveats_of
from wearline.policies.schemas import PartOut
from wearline.policies.stored import by_rule, deciding_policy, load_joined, parts_of
from wearline.records.lives import Life, Timeline, timeline_of
from wearline.records.tables import Fleet

OUT_OF_SERVICE = Advice({"decision": "no_advice", "reason": "No component is in service.", "flags": ["out_of_service"]})


def assess(session: Session, fleet: Fleet, policy_id: int, timelines: Sequence[Timeline]) -> dict[int, Advice]:
    """The advice by asset id, for those that are in service or have work planned."""
    of_parts = advice_by_part(session, fleet, policy_id, timelines)
    joined = join_advice(session, of_parts, len(parts_of(session, policy_id)) > 1)
    assets = (timeline.asset for timeline in timelines)
    return {asset.id: as_of_now(joined[asset.id], asset) for asset in assets if asset.id in joined}


def advice_by_part(
    session: Session, fleet: Fleet, policy_id: int, timelines: Sequence[Timeline]
) -> dict[int, dict[int, Advice]]:
    """By asset id and then by policy, as of each asset's latest record."""
    parts = parts_of(session, policy_id)
    of_parts: dict[int, dict[int, Advice]] = defaultdict(dict)
    working = {timeline.asset.id for timeline in timelines if timeline.asset.planned}
    for under_one_rule in by_rule(parts):
        part = under_one_rule[0]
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
                of_parts[whole.asset.id] |= {own.policy: standstill_advice(own, failure) for own in under_one_rule}
        grave = [
            caveat.code for own in under_one_rule for caveat in caveats_of(session, own.policy) if caveat.code in GRAVE
        ]
        if part.together:
            joined = load_joined(session, policy_id, part.component)
            unnamed = part.model_copy(update={"mode": None, "component": None})
            found = advice_by_mode(joined, under_one_rule, _advise(fleet, joined, unnamed, lives, grave))
        else:
            found = [{part.policy: advice} for advice in _advise(fleet, policy, part, lives, grave)]
        for (timeline, _), advice in zip(lives, found, strict=True):
            of_parts[timeline.asset.id] |= advice
    return {asset_id: own for asset_id, own in of_parts.items() if asset_id in working}


def _as_of_today(fleet: Fleet, whole: Timeline, component: str | None) -> Timeline:
    """A part's timeline. An inspection dated in the future loses its date, and is left out if it has no meter."""
    asset = whole.asset
    if misdated := asset.misdated:
        ids = {record.id for record in misdated}
        undated = (record._replace(date=None) if record.id in ids else record for record in asset.inspections)
        kept = [record for record in undated if record.date or (fleet.clock == "meter" and record.meter is not None)]
        asset = replace(asset, inspections=kept, set_aside=misdated)
    return timeline_of(fleet, asset, component) if component or misdated else whole


def _advise(
    fleet: Fleet, policy: Policy, part: PartOut, lives: list[tuple[Timeline, Life]], policy_flags: list[str]
) -> list[Advice]:
    checked = checked_decisions(fleet, policy, lives, policy_flags)
    evidence = evidence_for(fleet, policy, checked)
    return [_advice(fleet, policy, part, *pair) for pair in zip(checked, evidence, strict=True)]


def _advice(fleet: Fleet, policy: Policy, part: PartOut, checked: CheckedDecision, evidence: Evidence) -> Advice:
    life, ruled, horizon = checked.life, checked.ruled, stale_after(fleet, policy)
    readings, latest = ruled.readings, life.latest_record
    stale = [name for name in ruled.measurements if name not in readings or life.age - readings[name].age > horizon]
    fields: AdviceFields = {
        "decision": checked.decision,
        "reason": subject_of(part) + reason_for(checked, evidence, fleet, stale),
        "flags": checked.flags,
        "at_fault": [fault_of(flag, record) for flag, record in checked.at_fault.items() if flag in checked.flags],
        "age": life.age if checked.has_age else None,
        "date": format_moment(latest.date) if latest.date else None,
        "readings": {name: reading.value for name, reading in readings.items()},
        "driver": next(iter(ruled.drivers), None),
        "readings_age": min((own.age for own in readings.values()), default=None) if checked.has_age else None,
        "mode": part.mode,
        "component": part.component,
    }
    set_deadlines(fields, fleet, latest.date or latest.recorded_at, horizon, ruled.figures["replace_in"])
    if checked.decision == "no_advice":
        return Advice(fields)
    if "rul" not in ruled.figures:
        return Advice({**fields, **ruled.figures})
    return Advice({**fields, **ruled.figures}, {str(part.policy): ruled.state}, {part.policy: ruled.answer})
