"""Policies for single failure modes or components, joined into one for the fleet: a marginal analysis."""

import math
from collections.abc import Sequence
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from engine import Caveat
from engine.arrays import Progress, stage
from engine.catalogue import warning
from engine.errors import EngineError
from engine.rules.pricing.joined import JoinedPricing, price_modes, why_not_together
from wearline.access.callers import Caller
from wearline.core.errors import Invalid, NotFound
from wearline.jobs.queue import enqueue, find_succeeded, result_of
from wearline.jobs.tables import Job
from wearline.jobs.work import Outcome, Work
from wearline.policies.caveats import caveats_of, caveats_to_repeat
from wearline.policies.joint_archive import JOINT_PRICINGS
from wearline.policies.modes import figures_of_modes, load_modes
from wearline.policies.schemas import JoinIn, PartOut
from wearline.policies.stored import by_component, load_policy, parts_of
from wearline.policies.tables import PolicyArchive
from wearline.records.rows import part_key
from wearline.records.tables import Event, Fleet

_OF_ONE_MODE = "cost_rate", "availability", "mean_cycle", "failure_probability", "replacement_age", "control_limit"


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
            modes_overlap = part.mode == other.mode or None in (part.mode, other.mode)
            if modes_overlap and part_key(part.component) == part_key(other.component):
                raise Invalid(
                    "policies_overlap",
                    f"Policies {other.policy} and {part.policy} cover the same failures, which would count twice. "
                    "Fit each model to a `mode` or a `component` of its own.",
                )
        if not load_policy(session, part.policy).predictor.renews:
            raise Invalid(
                "cannot_join", f"Policy {part.policy} cannot be joined: in its model, lives do not begin alike."
            )
    for modes in _by_component(parts, request):
        refusal = why_not_together([load_policy(session, part.policy) for part in modes])
        if refusal and modes[0].together:
            raise Invalid("cannot_optimise_together", f"{refusal} Optimise their policies again, alike.")
    return enqueue(session, caller, "policy", fleet.id, request.model_dump(mode="json"))


def join_policies(work: Work) -> Outcome:
    request = JoinIn.model_validate(work.request)
    with work.database.read() as session:
        given = _parts(session, request.policies)
        caveats = uncovered_failures(session, work.fleet_id, given)
        caveats += caveats_to_repeat(caveat for part in given for caveat in caveats_of(session, part.policy))
    components, pricings = _by_component(given, request), {}
    entries: list[dict[str, Any]] = []
    for number, modes in enumerate(components):
        progress = stage(work.progress, number / len(components), (number + 1) / len(components))
        figures, pricing = _price_component(work, modes, caveats, progress)
        entries.append({"component": modes[0].component} | figures)
        if pricing:
            pricings[str(modes[0].policy)] = pricing
    if pricings:
        work.session.add(PolicyArchive(policy_id=work.job_id, content=JOINT_PRICINGS.pack(pricings)))
    _share_failures(components, [entry.get("mean_cycle") for entry in entries])
    priced = {part.policy: part.model_dump() for modes in components for part in modes}
    result = {"rule": "joined", "parts": [priced[part.policy] for part in given], "components": entries}
    return Outcome(result | _of_the_asset(entries), list(dict.fromkeys(caveats)))


def _by_component(parts: Sequence[PartOut], request: JoinIn) -> list[list[PartOut]]:
    """Each component's parts, without figures from an earlier join. Modes once under one rule stay under one."""
    return [
        [
            PartOut(
                **part.model_dump(exclude={"together", "failure_probability", "failure_share"}),
                together=len(modes) > 1 and (request.optimise == "together" or any(other.together for other in modes)),
            )
            for part in modes
        ]
        for modes in by_component(parts).values()
    ]


def _price_component(
    work: Work, parts: Sequence[PartOut], caveats: list[Caveat], progress: Progress
) -> tuple[dict[str, Any], JoinedPricing | None]:
    """A component's figures, and its pricing if it has several modes. Sets each part's `failure_probability`."""
    if len(parts) == 1:
        with work.database.read() as session:
            own = result_of(session, parts[0].policy)
        parts[0].failure_probability = own.get("failure_probability")
        return {name: own.get(name) for name in _OF_ONE_MODE}, None
    try:
        with work.database.read() as session:
            modes = load_modes(session, work.fleet_id, parts)
        pricing = price_modes(modes, parts[0].together, progress)
    except EngineError as error:
        if parts[0].together:
            raise
        # Each mode's own rule can still advise.
        caveats.append(Caveat("no_long_run_cost", f"The joined modes have no long-run cost. {error}"))
        return {}, None
    for part, failing in zip(parts, pricing.failing.tolist(), strict=True):
        part.failure_probability = failing
    caveats += pricing.caveats
    return figures_of_modes(pricing), pricing


def _share_failures(components: Sequence[Sequence[PartOut]], mean_cycles: Sequence[float | None]) -> None:
    """Sets each part's share of all failures, from its rate Q / W, if every component has a mean cycle W."""
    if None in mean_cycles:
        return
    rates = [
        (part, (part.failure_probability or 0.0) / (mean_cycle or math.inf))
        for modes, mean_cycle in zip(components, mean_cycles, strict=True)
        for part in modes
    ]
    total = sum(rate for _, rate in rates)
    for part, rate in rates:
        part.failure_share = rate / total if total else None


def _of_the_asset(components: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """Components are replaced apart, so their costs add up."""
    if len(components) == 1:
        return {name: value for name, value in components[0].items() if name != "component"}
    costs, availabilities, errors = (
        [value for component in components if (value := component.get(name)) is not None]
        for name in ("cost_rate", "availability", "cost_rate_error")
    )
    return {
        "cost_rate": sum(costs) if len(costs) == len(components) else None,
        "cost_rate_error": math.hypot(*errors) if errors and len(costs) == len(components) else None,
        "availability": math.prod(availabilities) if len(availabilities) == len(components) else None,
    }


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
    return [warning("failures_not_covered", names=", ".join(uncovered[:30]))] if uncovered else []


def _parts(session: Session, policy_ids: Sequence[int]) -> list[PartOut]:
    return [part for policy_id in policy_ids for part in parts_of(session, policy_id)]
