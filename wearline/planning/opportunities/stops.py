"""Which of one asset's components to replace while it is stopped, from their records as they now stand."""

import numpy as np
from sqlalchemy.orm import Session

from engine.catalogue import WITHHOLDING
from engine.planning.opportunities import worth_now
from engine.rules.joined import JoinedPolicy
from wearline.advice.assessment import advice_by_part
from wearline.advice.lapsing import lapsed
from wearline.advice.reasons import rough
from wearline.advice.steps import Advice
from wearline.core.errors import Conflict, Invalid
from wearline.jobs.schemas import WarningOut
from wearline.planning.opportunities.schemas import OpportunitiesOut, OpportunityOut, OpportunityRuleOut, StopOut
from wearline.policies.caveats import caveats_of
from wearline.policies.stored import components_of, load_joined
from wearline.records.assets import find_asset
from wearline.records.histories import timelines_of
from wearline.records.rows import part_key
from wearline.records.tables import Fleet


def advise_stop(session: Session, study: OpportunitiesOut, tag: str, stopped_for: str | None) -> StopOut:
    """With no `stopped_for`, every component is judged."""
    assert study.policy is not None
    fleet = session.get_one(Fleet, study.fleet)
    components, rules = components_of(session, study.policy), study.components or []
    if stopped_for is not None and part_key(stopped_for) not in map(part_key, components):
        known = ", ".join(filter(None, components))
        raise Invalid("unknown_component", f"The policy has no component '{stopped_for}' (it has: {known}).")
    [timeline] = timelines_of(session, fleet, [find_asset(session, fleet, tag)])
    advised = advice_by_part(session, fleet, study.policy, [timeline]).get(timeline.asset.id)
    if not advised:
        raise Conflict("out_of_service", "The asset has no component in service. Post its install.")
    judged = []
    for rule in rules:
        advice = {part.policy: advised[part.policy] for part in components[rule.component] if part.policy in advised}
        if advice and part_key(rule.component) != part_key(stopped_for):  # an asset need not have every part
            judged.append(_advise_component(rule, load_joined(session, study.policy, rule.component), advice))
    warnings = [WarningOut(**vars(caveat)) for caveat in caveats_of(session, study.policy)]
    return StopOut(asset=timeline.asset.tag, stopped_for=stopped_for, components=judged, warnings=warnings)


def _advise_component(rule: OpportunityRuleOut, policy: JoinedPolicy, advice: dict[int, Advice]) -> OpportunityOut:
    now = [(lapsed(own.fields) or own).fields for own in advice.values()]
    age = next(iter(advice.values())).fields.get("age")
    # "Leave it in" must not hide a replacement that is planned before the next inspection, or a likely failure.
    pressing = next(
        (fields for fields in now if fields.get("replace_in") is not None or "high_risk" in fields["flags"]), None
    )

    def answer(replace: bool | None, reason: str, worth: float | None = None) -> OpportunityOut:
        if replace is False and pressing:
            reason = f"{reason} By its own policy: {pressing['reason']}"
        return OpportunityOut(
            component=rule.component,
            replace=replace,
            reason=reason,
            age=age,
            cost=rule.own_cost,
            life_left_worth=worth,
            limit=rule.limit,
        )

    if due := next(
        (fields for fields in now if fields["decision"] == "replace" or "failed_not_replaced" in fields["flags"]), None
    ):
        return answer(True, due["reason"])
    if unsound := next(
        (fields for fields in now if fields["decision"] == "no_advice" or WITHHOLDING & {*fields["flags"]}), None
    ):
        return answer(None, unsound["reason"])
    if not all(own.condition for own in advice.values()):
        return answer(None, "Its records do not bear out any figures.")
    states = policy.load([{"modes": [state for own in advice.values() for state in (own.condition or {}).values()]}])
    worth = float(worth_now(policy, states, rule.cost_rate, rule.mean_life)[0])
    if np.isnan(worth):
        return answer(None, "The model gives no life left for these readings.")
    if worth == np.inf:
        return answer(False, "Leave it in: it is still in its run-in period.")
    if rule.limit is None:
        return answer(False, "Leave it in: sharing a stop never pays for this component.", worth)
    said = f"its life left is worth {rough(worth)}, and a shared stop up to {rough(rule.limit)}."
    return answer(worth <= rule.limit, f"{'Replace it too' if worth <= rule.limit else 'Leave it in'}: {said}", worth)
