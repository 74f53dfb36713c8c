"""The limits for replacing at another component's stop, and what they save in the long run, as a job."""

import math
from typing import Any

from sqlalchemy.orm import Session

from engine.arrays import stage
from engine.catalogue import warning
from engine.planning.opportunities import Component, find_opportunities
from engine.rules.joined import join
from engine.rules.pricing.joined import price_modes
from wearline.access.callers import Caller
from wearline.core.errors import Invalid
from wearline.jobs.queue import enqueue, find_succeeded
from wearline.jobs.tables import Job
from wearline.jobs.work import Outcome, Work
from wearline.planning.opportunities.schemas import OpportunitiesIn
from wearline.policies.caveats import caveats_of, caveats_to_repeat
from wearline.policies.modes import load_modes
from wearline.policies.stored import components_of, load_joined, load_policy


def start_opportunities(session: Session, caller: Caller, policy_id: int, request: OpportunitiesIn) -> Job:
    policy = find_succeeded(session, caller, policy_id, "policy")
    components = components_of(session, policy_id)
    if len(components) < 2:
        raise Invalid(
            "one_component",
            f"Policy {policy_id} is for one component, so a stop offers nothing else to replace. "
            "Join a policy for component `component`.",
        )
    if None in components:
        raise Invalid(
            "whole_asset",
            "A part of this policy is for the whole asset. Join policies that component name a `component`.",
        )
    for part in (part for parts in components.values() for part in parts):
        options = load_policy(session, part.policy).options
        if options.costs is None:
            raise Invalid(
                "no_costs", f"Policy {part.policy} has no costs, so a stop has no price. Optimise one that has."
            )
        if options.rule == "block" and not part.together:
            raise Invalid(
                "no_long_run",
                f"Policy {part.policy} replaces in blocks, whatever was done between. Give it another rule.",
            )
    return enqueue(session, caller, "opportunity_study", policy.fleet_id, request.model_dump(), parent_id=policy_id)


def study_opportunities(work: Work) -> Outcome:
    policy_id, shared_cost = work.parent_id, work.request["shared_cost"]
    assert policy_id is not None
    with work.database.read() as session:
        caveats, named = list(caveats_of(session, policy_id)), components_of(session, policy_id)
    components, availabilities = [], []
    entries: list[dict[str, Any]] = []
    for number, (name, parts) in enumerate(named.items()):
        progress = stage(work.progress, 0.5 * number / len(named), 0.5 * (number + 1) / len(named))
        with work.database.read() as session:
            policy, modes = load_joined(session, policy_id, name), load_modes(session, work.fleet_id, parts)
        # A component with one mode was not priced when it was joined, and keeps its own policy's figures.
        own = policy.predictor.modes[0].rule.long_run if len(parts) == 1 else None
        if policy.rule.pricing is None:
            policy = join(policy.predictor.modes, pricing := price_modes(modes, False, stage(progress, 0.0, 0.5)))
            caveats += caveats_to_repeat(pricing.caveats)
        long_run = own or policy.rule.alternatives[policy.options.rule]
        components.append(
            component := Component(policy, modes, long_run.cost_rate or 0.0, shared_cost, stage(progress, 0.5, 1.0))
        )
        availabilities.append(long_run.availability)
        entries.append(
            {
                "component": name,
                "own_cost": component.own_cost,
                "cost_rate": long_run.cost_rate,
                "mean_life": component.mean_life,
            }
        )
        if component.own_cost == 0:
            caveats.append(warning("shared_cost_too_high", name=name))
    found = find_opportunities(components, stage(work.progress, 0.5, 1.0))
    # The simulation's clock stands while the asset does, and a cost rate's runs on.
    apart, availability = sum(entry["cost_rate"] for entry in entries), math.prod(availabilities)
    result = {
        "policy": policy_id,
        "cost_rate": apart - found.saving * availability,
        "cost_rate_apart": apart,
        "saving": found.saving * availability,
        "saving_error": found.error * availability,
        "mean_time_between_stops": 1 / found.stop_rate,
        "mean_time_between_stops_apart": 1 / found.stop_rate_apart,
        "components": [entry | choice._asdict() for entry, choice in zip(entries, found.choices, strict=True)],
    }
    return Outcome(result, list(dict.fromkeys(caveats)))
