"""Policies for single failure modes or components, joined into one for the fleet: a marginal analysis."""

from collections.abc import Sequence

from sqlalchemy import select
from sqlalchemy.orm import Session

from engine import Caveat
from wearline.access.callers import Caller
from wearline.core.errors import Invalid, NotFound
from wearline.jobs.queue import enqueue, find_succeeded
from wearline.jobs.tables import Job
from wearline.jobs.work import Outcome, Work
from wearline.policies.caveats import caveats_of, travelling
from wearline.policies.schemas import JoinIn, PartOut
from wearline.policies.stored import load_adviser, parts_of
from wearline.records.rows import part_key
from wearline.records.tables import Event, Fleet


def find_fleets_policy(session: Session, caller: Caller, fleet: Fleet, policy_id: int) -> Job:
    """A policy that a request's body names."""
    try:
        policy = find_succeeded(session, caller, policy_id, "policy")
    except NotFound as error:
        raise Invalid(error.code, error.detail) from None
    if policy.fleet_id != fleet.id:
        raise Invalid(
            "policy_of_another_fleet",
            f"Policy {policy_id} belongs to another fleet. Post its model's parameters to this one, and optimise that.",
        )
    return policy


def start_join(session: Session, caller: Caller, fleet: Fleet, request: JoinIn) -> Job:
    for policy_id in request.policies:
        find_fleets_policy(session, caller, fleet, policy_id)
    parts = _parts(session, request.policies)
    for number, part in enumerate(parts):
        for other in parts[:number]:
            if part_key(part.component) == part_key(other.component) and (
                part.mode == other.mode or None in (part.mode, other.mode)
            ):
                raise Invalid(
                    "policies_overlap",
                    f"Policies {other.policy} and {part.policy} cover the same failures, which would count twice. "
                    "Fit each model to a `mode` or a `component` of its own.",
                )
        if not load_adviser(session, part.policy).renews:
            raise Invalid(
                "cannot_join", f"Policy {part.policy} cannot be joined: in its model, lives do not begin alike."
            )
    return enqueue(session, caller, "policy", fleet.id, request.model_dump(mode="json"))


def join_policies(work: Work) -> Outcome:
    with work.database.read() as session:
        parts = _parts(session, work.request["policies"])
        caveats = uncovered_failures(session, work.fleet_id, parts)
        caveats += travelling(each for part in parts for each in caveats_of(session, part.policy))
    costs = [part.cost_rate for part in parts if part.cost_rate is not None]
    separate = len({part.component for part in parts}) == len(parts)
    if not separate:
        message = (
            "Each mode's limit was optimised alone. A replacement for one mode renews the others too, so the parts' "
            "costs do not add up to the fleet's, and none is given."
        )
        caveats.append(Caveat("marginal_analysis", message))
    cost_rate = sum(costs) if separate and len(costs) == len(parts) else None
    return Outcome({"rule": "joined", "parts": [part.model_dump() for part in parts], "cost_rate": cost_rate}, caveats)


def uncovered_failures(session: Session, fleet_id: int, parts: Sequence[PartOut]) -> list[Caveat]:
    """A warning of the failures on record that none of these policies covers."""
    recorded = (
        select(Event.component, Event.mode).where(Event.fleet_id == fleet_id, Event.event == "failure").distinct()
    )
    uncovered = sorted(
        " ".join(filter(None, [component, mode])) or "no stated mode"
        for component, mode in session.execute(recorded)
        if not any(
            part_key(component) in (None, part_key(part.component)) and part.mode in (None, mode) for part in parts
        )
    )
    message = (
        f"The advice does not cover these failures on record: {', '.join(uncovered[:30])}. Join a policy for each."
    )
    return [Caveat("failures_not_covered", message)] if uncovered else []


def _parts(session: Session, policy_ids: Sequence[int]) -> list[PartOut]:
    return [part for policy_id in policy_ids for part in parts_of(session, policy_id)]
