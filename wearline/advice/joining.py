"""The advice on several failure modes or components of one asset, as one recommendation with one remaining life."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from sqlalchemy.orm import Session

from engine.catalogue import FLAGS
from engine.prediction.remaining_life import FirstFailure, first_failure, life_figures
from engine.rules.joined import JoinedPolicy
from engine.rules.rule import until_inspection
from wearline.advice.decisions import life_fields
from wearline.advice.reasons import HIGH_RISK, percent, subject_of
from wearline.advice.schemas import ReliabilityOut
from wearline.advice.steps import URGENCY, Advice, AdviceFields, FigureFields
from wearline.policies.answers import Answer, GatheredLife, evaluate
from wearline.policies.schemas import PartOut
from wearline.policies.stored import load_policy

_OF_A_PART = ("mode", "component", "decision", "reason", "age", "replace_in", "failure_probability", "rul")


def join_advice(session: Session, of_assets: dict[int, dict[int, Advice]], is_joined: bool) -> dict[int, Advice]:
    """One advice for each asset, from its advice by policy. The part most at risk gives the decision."""
    if not is_joined:
        return {asset_id: next(iter(parts.values())) for asset_id, parts in of_assets.items()}
    joined = {asset_id: _join(parts) for asset_id, parts in of_assets.items()}
    by_parts: dict[tuple[int, ...], list[Advice]] = defaultdict(list)
    for advice in joined.values():
        if len(advice.answers) > 1 and "past_limit" not in advice.fields["flags"]:
            by_parts[tuple(advice.answers)].append(advice)
    for group in by_parts.values():
        for advice, figures in zip(group, _first_failure_figures(session, group), strict=True):
            advice.fields.update({"failure_probability": figures["failure_probability"], "rul": figures["rul"]})
    for asset_id, advice in joined.items():
        if sum(part.gives_reason for part in of_assets[asset_id].values()) > 1:
            _say_whole_risk(advice.fields)
    return joined


def _first_failure_figures(session: Session, group: Sequence[Advice]) -> list[FigureFields]:
    """For assets that all have the same parts: at the widest of their levels, and up to the soonest inspection."""
    lives, windows, level = [], [], 0.0
    for policy_id in group[0].answers:
        policy, answers = load_policy(session, policy_id), [advice.answers[policy_id] for advice in group]
        lives.append(GatheredLife(answers))
        age, seen_age = np.array([answer.ages for answer in answers]).T
        windows.append(until_inspection(policy.inspection_interval, age, seen_age))
        level = max(level, policy.options.rul_level)
    return life_fields(life_figures(FirstFailure(lives), np.min(windows, axis=0), level), level)


def _say_whole_risk(fields: AdviceFields) -> None:
    """A reason gives the leading part's chance of failure alone, and many small risks can add up to a high one."""
    if fields["decision"] != "dont_replace" or (chance := fields.get("failure_probability")) is None:
        return
    if percent(chance) != percent(fields["parts"][0]["failure_probability"] or 0.0):
        fields["reason"] += f" The chance of a failure of any kind before the next inspection is {percent(chance)}."
    if chance > HIGH_RISK and "high_risk" not in fields["flags"]:
        fields["flags"].append("high_risk")
        fields["reason"] += f" {FLAGS['high_risk'].message()}"


def advice_by_mode(
    policy: JoinedPolicy, parts: Sequence[PartOut], advised: Sequence[Advice]
) -> list[dict[int, Advice]]:
    """The advice of one rule for several modes, as each mode's: the same decision, with its own figures and state."""
    answers = {row: answer for row, advice in enumerate(advised) for answer in advice.answers.values()}
    level = policy.options.rul_level
    by_mode = [_mode_figures([*answers.values()], mode, level) for mode in range(len(parts))] if answers else []
    figures = dict(zip(answers, zip(*by_mode, strict=True), strict=True))
    return [_split_by_mode(policy, parts, advice, figures.get(row)) for row, advice in enumerate(advised)]


def _mode_figures(answers: Sequence[Answer], mode: int, level: float) -> list[FigureFields]:
    window = np.array([batch.window[row] for batch, row, _ in answers])
    table = evaluate(answers, window, lambda batch, ahead: life_figures(batch.life.by_mode[mode], ahead, level))
    return life_fields(table, level)


def _split_by_mode(
    policy: JoinedPolicy, parts: Sequence[PartOut], advice: Advice, figures: Sequence[FigureFields] | None
) -> dict[int, Advice]:
    """The reason is from the mode whose alarm is raised, or else from the one whose present risk costs most."""
    states = [state for joined in (advice.condition or {}).values() for state in joined["modes"]]
    alarmed = [mode for mode, state in enumerate(states) if state.get("alarm")]
    chances = [own["failure_probability"] or 0.0 for own in figures] if figures else 0.0
    leader = alarmed[0] if alarmed else int((policy.rule.terms.losses.failure * chances).argmax())
    answer, found = next(iter(advice.answers.values()), None), {}
    for mode, part in enumerate(parts):
        fields: AdviceFields = {**advice.fields, "mode": part.mode, "component": part.component}
        if figures and "past_limit" not in fields["flags"]:  # or else it has failed, and no mode has any life left
            fields = {**fields, **figures[mode]}
        if mode == leader:  # with no figures, no mode is known to be the one at risk
            fields["reason"] = (
                subject_of(part if figures else part.model_copy(update={"mode": None})) + fields["reason"]
            )
        else:
            fields["reason"], fields["at_fault"] = (
                f"{subject_of(part)}One rule decides for all the component's modes.",
                [],
            )
        condition = {str(part.policy): states[mode]} if answer else None
        answers = {part.policy: answer._replace(mode=mode)} if answer else {}
        found[part.policy] = Advice(fields, condition, answers, gives_reason=mode == leader)
    return found


def _join(parts: dict[int, Advice]) -> Advice:
    ranked = {key: parts[key].fields for key in sorted(parts, key=lambda key: _rank(parts[key]), reverse=True)}
    leader, *_ = in_order = list(ranked.values())
    # What has to be done to the other parts must not be lost behind the leader's.
    others = [ranked[key] for key in [*ranked][1:] if parts[key].gives_reason]
    pressing = [part["reason"] for part in others if part["decision"] != "dont_replace" or part.get("replace_in")]
    fields: AdviceFields = {
        **leader,
        "reason": " ".join([leader["reason"], *pressing]),
        "flags": list(dict.fromkeys(flag for part in in_order for flag in part["flags"])),
        "readings": {name: value for part in in_order for name, value in part.get("readings", {}).items()},
        "at_fault": [fault for part in in_order for fault in part["at_fault"]],
        "parts": [{"policy": key} | {name: part.get(name) for name in _OF_A_PART} for key, part in ranked.items()],
        "overdue_at": min(filter(None, (part.get("overdue_at") for part in in_order)), default=None),
        "due_at": min(filter(None, (part.get("due_at") for part in in_order)), default=None),
    }
    if not all(part.condition for part in parts.values()):  # one part's risk is unknown, and so is the asset's
        return Advice({**fields, "failure_probability": None, "rul": None})
    if failed := next((part for part in in_order if "past_limit" in part["flags"]), None):
        fields["failure_probability"], fields["rul"] = failed["failure_probability"], failed["rul"]
    condition = {key: state for part in parts.values() for key, state in (part.condition or {}).items()}
    return Advice(fields, condition, {key: part.answers[key] for key, part in parts.items()})


def _rank(advice: Advice) -> tuple[float, ...]:
    wait = advice.fields.get("replace_in")
    return URGENCY[advice.fields["decision"]], -math.inf if wait is None else -wait, advice.gives_reason, advice.urgency


def reliability_of(session: Session, condition: dict[str, Any]) -> ReliabilityOut:
    """The curve of the first failure among the parts whose states were stored with a recommendation."""
    policies = {key: load_policy(session, int(key)) for key in condition}
    life = first_failure([policy.plan(policy.load([condition[key]])).life for key, policy in policies.items()])
    ahead, reliability = life.curve()
    return ReliabilityOut(ahead=ahead.tolist(), reliability=reliability.tolist(), density=life.density(ahead).tolist())
