"""The job that plans a shutdown."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from engine import Caveat
from engine.arrays import Bools
from engine.catalogue import SHUTDOWN_FLAGS, warning
from engine.planning.shutdown_choice import Candidates, Purchase, all_that_pays, best_packages, choose, larger_budgets
from engine.prediction.predictor import BATCH
from wearline.access.callers import Caller
from wearline.advice.current import complete_advice
from wearline.core import limits
from wearline.core.errors import Conflict, Invalid, NotFound
from wearline.core.fields import utc_now
from wearline.core.money import are_different
from wearline.jobs.queue import enqueue
from wearline.jobs.tables import Job
from wearline.jobs.work import Outcome, Work
from wearline.planning.shutdowns.components import ComponentEstimate, estimates_for
from wearline.planning.shutdowns.schemas import ShutdownIn
from wearline.policies.caveats import caveats_of
from wearline.records.fleets import find_fleet_ids
from wearline.records.histories import asset_batches, timelines_of
from wearline.records.rows import SLACK
from wearline.records.tables import Fleet


class _Asset(NamedTuple):
    about: dict[str, Any]  # the fields of its item that no choice changes
    estimates: list[ComponentEstimate]


def start_shutdown(session: Session, caller: Caller, request: ShutdownIn) -> Job:
    if request.date < (utc_now() - SLACK).date():
        raise Invalid("date_in_the_past", f"{request.date} has passed. A shutdown is planned from today's condition.")
    try:
        ids = find_fleet_ids(session, caller, request.fleets) or [fleet.id for fleet in advised_fleets(session, caller)]
    except NotFound as error:
        raise Invalid(error.code, error.detail) from None
    _checked_fleets(session, ids)
    asked = request.model_dump(mode="json") | {"fleets": ids}
    return enqueue(session, caller, "shutdown", ids[0], asked, other_fleets=ids[1:])


def advised_fleets(session: Session, caller: Caller) -> Sequence[Fleet]:
    query = select(Fleet).where(Fleet.policy_id.is_not(None)).order_by(Fleet.id)
    return session.scalars(query if caller.fleets is None else query.where(Fleet.id.in_(caller.fleets))).all()


def _checked_fleets(session: Session, ids: Sequence[int]) -> tuple[Sequence[Fleet], int]:
    """The fleets, and how many assets they have in service."""
    fleets = session.scalars(select(Fleet).where(Fleet.id.in_(ids)).order_by(Fleet.id)).all()
    lacking = next((fleet.name for fleet in fleets if fleet.policy_id is None), None)
    if lacking or not fleets:
        said = f"'{lacking}' has no active policy" if lacking else "No fleet has an active policy"
        raise Conflict("no_active_policy", f"{said}, and a shutdown is priced by one. Activate one first.")
    count = sum(
        session.scalar(select(func.count()).select_from(complete_advice(session, fleet))) or 0 for fleet in fleets
    )
    currencies = sorted({fleet.currency for fleet in fleets if fleet.currency})
    if any(are_different(one, other) for one in currencies for other in currencies):
        raise Invalid("currencies_differ", f"One budget cannot be in {' and '.join(currencies)}. Plan them apart.")
    if count > limits.SHUTDOWN_ASSETS or len(ids) > limits.SHUTDOWN_FLEETS:
        most = f"{limits.SHUTDOWN_FLEETS} fleets and {limits.SHUTDOWN_ASSETS:,} assets in service"
        raise Invalid("shutdown_too_large", f"A shutdown can have {most}. These are {len(ids)} and {count:,}.")
    return fleets, count


def plan_shutdown(work: Work) -> Outcome:
    request, assets = ShutdownIn.model_validate(work.request), []
    with work.database.read() as session:
        fleets, count = _checked_fleets(session, work.request["fleets"])
        for fleet in fleets:
            for asset in _assets_of(session, fleet, request):
                assets.append(asset)
                work.progress(0.7 * min(len(assets) / max(count, 1), 1.0))
        result: dict[str, Any] = {"fleets": [_fleet_view(session, fleet) for fleet in fleets]}
        result["currency"] = next((fleet.currency for fleet in fleets if fleet.currency), None)

    candidates, budget = _candidates(assets), math.inf if request.budget is None else request.budget
    unlimited = all_that_pays(candidates)
    made = choose(candidates, budget, unlimited)
    larger = larger_budgets(candidates, budget, made, unlimited, lambda done: work.progress(0.7 + 0.3 * done))
    items = sorted(_items(assets, candidates, made.chosen), key=_rank)
    unknown = sum(any(estimate.saving is None for estimate in asset.estimates) for asset in assets)
    result |= {"cost": made.cost, "benefit": made.benefit, "unknown": unknown, "items": items}
    result["larger_budgets"] = [_step(assets, candidates, *pair) for pair in pairwise([made, *larger])]
    return Outcome(result, _caveats(result, [made, *larger]))


def _assets_of(session: Session, fleet: Fleet, request: ShutdownIn) -> Iterator[_Asset]:
    advice = complete_advice(session, fleet)
    decisions = dict(session.execute(select(advice.c.asset_id, advice.c.decision)).all())
    for batch in asset_batches(session, fleet, size=BATCH):
        working = [asset for asset in batch if asset.id in decisions]
        found = estimates_for(session, fleet, fleet.policy_id or 0, timelines_of(session, fleet, working), request)
        for asset in working:
            about = {"fleet": fleet.name, "fleet_id": fleet.id, "asset": asset.tag, "decision": decisions[asset.id]}
            yield _Asset(about, found.get(asset.id) or [ComponentEstimate(None, flags=["no_figures"])])


def _fleet_view(session: Session, fleet: Fleet) -> dict[str, Any]:
    warnings = [vars(caveat) for caveat in caveats_of(session, fleet.policy_id or 0)]
    return {"id": fleet.id, "name": fleet.name, "policy": fleet.policy_id, "warnings": warnings}


def _candidates(assets: Sequence[_Asset]) -> Candidates:
    """The components whose saving is known, in order. Replacing a whole asset saves what its parts would, too."""
    rows = []
    for number, asset in enumerate(assets):
        known = [estimate for estimate in asset.estimates if estimate.saving is not None]
        for estimate in known:
            saving = estimate.saving if estimate.component else sum(part.saving or 0.0 for part in known)
            rows.append((number, saving, estimate.own_cost, estimate.stop_cost, estimate.component is None))
    numbers, savings, own, stop, is_whole = np.array(rows, dtype=float).reshape(-1, 5).T
    return Candidates(numbers.astype(np.int64), savings, own, stop, is_whole > 0)


def _items(assets: Sequence[_Asset], candidates: Candidates, chosen: Bools) -> Iterator[dict[str, Any]]:
    priced = np.where(np.isin(candidates.asset, candidates.asset[chosen]), chosen, best_packages(candidates))
    costs, benefits = (column.tolist() for column in candidates.priced(priced))
    marks = zip(chosen.tolist(), priced.tolist(), strict=True)
    for number, (about, estimates) in enumerate(assets):
        parts = [
            _part(estimate, *((False, False) if estimate.saving is None else next(marks))) for estimate in estimates
        ]
        known, is_chosen = (
            [estimate.saving is not None for estimate in estimates],
            any(part["replace"] for part in parts),
        )
        # That the known parts are not worth replacing must not pass for a verdict on the asset.
        has_benefit = all(known) or (any(known) and benefits[number] > 0)
        own = [estimate.own_cost for estimate in estimates if estimate.own_cost is not None]
        of_all = sum(own) + max(estimate.stop_cost for estimate in estimates) if own else None
        yield about | {
            "replace": is_chosen,
            "cost": costs[number] if has_benefit else of_all,
            "benefit": benefits[number] if has_benefit else None,
            **{name: _any_of([part[name] for part in parts]) for name in ("fails_before", "fails_between")},
            "use_per_day": next(
                (estimate.use_per_day for estimate in estimates if estimate.use_per_day is not None), None
            ),
            "flags": list(dict.fromkeys(flag for estimate in estimates for flag in estimate.flags)),
            "note": " ".join(dict.fromkeys(said for estimate in estimates for said in _notes(estimate))) or None,
            "parts": parts if has_benefit else [part | {"priced": True} for part in parts],
        }


def _part(estimate: ComponentEstimate, is_chosen: bool, is_priced: bool) -> dict[str, Any]:
    fields = {name: getattr(estimate, name) for name in ("component", "saving", "fails_before", "fails_between")}
    return fields | {"replace": is_chosen, "priced": is_priced}


def _notes(estimate: ComponentEstimate) -> Iterator[str]:
    if estimate.saving is None:
        yield f"The benefit{f' for the {estimate.component}' if estimate.component else ''} cannot be told."
    for flag in estimate.flags:
        yield (flag == "no_figures" and estimate.reason) or SHUTDOWN_FLAGS[flag].message()


def _any_of(chances: Sequence[Any]) -> float | None:
    return None if None in chances else 1 - math.prod(1 - chance for chance in chances)


def _rank(item: dict[str, Any]) -> tuple[bool, float]:
    return not item["replace"], -math.inf if item["benefit"] is None else -item["benefit"]


def _step(assets: Sequence[_Asset], candidates: Candidates, before: Purchase, after: Purchase) -> dict[str, Any]:
    def names(rows: Bools) -> list[dict[str, str]]:
        return [
            {key: assets[number].about[key] for key in ("fleet", "asset")}
            for number in np.unique(candidates.asset[rows])
        ]

    changes = {"added": names(after.chosen & ~before.chosen), "dropped": names(before.chosen & ~after.chosen)}
    return {"budget": after.cost, "benefit": after.benefit} | changes


def _caveats(result: dict[str, Any], choices: Sequence[Purchase]) -> list[Caveat]:
    """The warnings name no asset or fleet, since they are sent to the first fleet's webhooks."""
    items = result["items"]
    counts = {
        "benefit_unknown": result["unknown"],
        "due_but_left": sum(item["decision"] == "replace" and not item["replace"] for item in items),
        "may_not_last": sum("may_not_last" in item["flags"] for item in items),
    }
    caveats = [warning(code, count=count) for code, count in counts.items() if count]
    if guessed := sum(not {"use_assumed", "long_unheard"}.isdisjoint(item["flags"]) for item in items):
        message = f"Assets whose use until the shutdown is a guess, for want of recent dated meters: {guessed:,}."
        caveats.append(Caveat("use_assumed", message))
    if any(fleet["warnings"] for fleet in result["fleets"]):
        caveats.append(warning("policy_has_warnings"))
    if shortfall := max(choice.shortfall for choice in choices):
        caveats.append(warning("not_proved_best", amount=math.ceil(shortfall)))
    return caveats
