"""Checking a rule's decision against the records: "don't replace" is withheld where they do not bear it out."""

import math
from collections.abc import Sequence
from itertools import islice

from engine.catalogue import FLAGS, WITHHOLDING
from engine.options import BY_AGE_ALONE
from engine.rules.policy import Policy
from wearline.advice.decisions import decisions_on
from wearline.advice.reasons import HIGH_RISK
from wearline.advice.schemas import Decision
from wearline.advice.steps import CheckedDecision, RuleDecision
from wearline.advice.warnings import record_warnings
from wearline.advice.warnings.cases import Effect, RecordWarning, case_of
from wearline.records.lives import Life, Timeline
from wearline.records.rows import RecordRow
from wearline.records.tables import Fleet

_HIGHER_RISK = 1.001  # times that of the life as recorded; anything less counts as the same risk
_ALWAYS_FLAGGED = Effect.NOTED, Effect.WITHHOLDS, Effect.OVERRULES
# A flag is left out where one of these others is raised, since that says the same or more.
_IMPLIED_BY = {
    "missing_readings": {"implausible_reading"},
    "assumed_new": {"implausible_reading", "missing_readings"},
    "carried_forward": {"implausible_reading"},
    "inspection_overdue": {"stale_readings"},
    "out_of_order": {"meter_backward"},
}

_Alternatives = tuple[RecordWarning, list[RuleDecision]]  # a warning, and the rule's decision on each of its lives


def checked_decisions(
    fleet: Fleet, policy: Policy, lives: Sequence[tuple[Timeline, Life]], policy_flags: Sequence[str]
) -> list[CheckedDecision]:
    """The rule is asked once, for the lives as recorded and for every alternative that a warning raises."""
    warnings = [record_warnings(case_of(fleet, policy, timeline, life)) for timeline, life in lives]
    alternatives = [
        (timeline, life)
        for (timeline, _), own in zip(lives, warnings, strict=True)
        for warning in own
        for life in warning.lives
    ]
    decisions = iter(decisions_on(fleet, policy, [*lives, *alternatives]))
    as_recorded, checked = list(islice(decisions, len(lives))), []
    for (timeline, life), ruled, own in zip(lives, as_recorded, warnings, strict=True):
        decided = [(warning, list(islice(decisions, len(warning.lives)))) for warning in own]
        checked.append(_check(timeline, life, ruled, decided, policy_flags))
    return checked


def _check(
    timeline: Timeline, life: Life, ruled: RuleDecision, warnings: list[_Alternatives], policy_flags: Sequence[str]
) -> CheckedDecision:
    contradicting = [(warning, others) for warning, others in warnings if _contradicts(warning, others, ruled)]
    age_unknown = any(warning.effect in (Effect.WITHHOLDS, Effect.OVERRULES) for warning, _ in warnings)
    raised = [warning for warning, _ in warnings if warning.effect in _ALWAYS_FLAGGED]
    raised += [warning for warning, _ in contradicting]
    for warning, others in contradicting:
        if warning.effect in (Effect.DECIDES, Effect.IF_WORSE_DECIDES) and all(other.replace for other in others):
            ruled = others[0]
            break
    overruling = [others for warning, others in warnings if warning.effect is Effect.OVERRULES]
    is_due = ruled.replace and all(other.replace for others in overruling for other in others)

    # A life with no install on record may not have begun new.
    flags = ["missing_readings" if flag == "assumed_new" and life.start_assumed else flag for flag in ruled.flags]
    chance = ruled.figures["failure_probability"]
    is_settled = not (age_unknown or contradicting)
    is_sound = is_settled and chance is not None and WITHHOLDING.isdisjoint(flags)
    # A rule that goes by age alone decides without readings, though its figures need them.
    can_decide = is_sound or (is_settled and ruled.rule in BY_AGE_ALONE)
    decision: Decision = "replace" if is_due else "dont_replace" if can_decide else "no_advice"
    if not (is_sound or (is_due and not age_unknown)):
        ruled = ruled._replace(figures={"replace_in": ruled.figures["replace_in"]})
    if decision == "dont_replace" and is_sound and (chance or 0.0) > HIGH_RISK:
        flags.append("high_risk")
    flags += [*(warning.flag for warning in raised), *(policy_flags if decision != "no_advice" else [])]
    at_fault = _records_at_fault(life, ruled, raised)
    return CheckedDecision(timeline, life, decision, ruled, _shown(flags), at_fault, is_sound, not overruling)


def _contradicts(warning: RecordWarning, others: list[RuleDecision], ruled: RuleDecision) -> bool:
    """Whether the rule's decisions on this warning's alternative lives contradict a "don't replace"."""
    if ruled.replace:
        return False
    if warning.effect is Effect.DECIDES:
        return all(other.replace for other in others)
    if_worse = warning.effect in (Effect.IF_WORSE, Effect.IF_WORSE_DECIDES)
    if if_worse and others and _risk(others[0]) <= _HIGHER_RISK * _risk(ruled):
        return False
    return any(other.replace for other in others)


def _risk(ruled: RuleDecision) -> float:
    """One over the mean life left, which unlike a chance does not depend on when the next inspection is."""
    return math.inf if ruled.replace else 1 / ((ruled.figures["rul"] or {}).get("mean") or math.inf)


def _records_at_fault(life: Life, ruled: RuleDecision, raised: list[RecordWarning]) -> dict[str, RecordRow]:
    at_fault: dict[str, RecordRow] = {warning.flag: warning.record for warning in raised if warning.record}
    for _, inspection in life.inspections if ruled.implausible else ():
        if inspection.readings.items() & ruled.implausible.items():
            at_fault["implausible_reading"] = inspection
    return at_fault


def _shown(flags: list[str]) -> list[str]:
    """In the catalogue's order, without repeats, alarms or those that another implies."""
    own = {flag for flag in flags if _IMPLIED_BY.get(flag, set()).isdisjoint(flags) and not flag.startswith("alarm:")}
    return sorted(own, key=list(FLAGS).index)
