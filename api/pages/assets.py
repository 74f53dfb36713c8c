"""One asset's page."""

from fastapi import Request, Response

from api.pages.forms import TheForm
from api.pages.lookups import newest
from api.pages.rendering import link, redirect, render
from api.pages.routing import router
from api.parameters import TheCaller, TheFleet, TheSession
from wearline.advice.course import course_of, risk_factors
from wearline.advice.recommendations import list_current, list_earlier
from wearline.core.fields import Id, Input, Name, Note
from wearline.core.paging import Paging
from wearline.planning.opportunities.schemas import OpportunitiesOut
from wearline.planning.opportunities.stops import advise_stop
from wearline.policies.stored import parts_of
from wearline.posting.corrections import exclude_inspection
from wearline.records.assets import find_asset
from wearline.records.entries import INSPECTIONS, list_records
from wearline.records.fleets import measurement_names
from wearline.records.histories import every_life, history_view, timelines_of

_LATEST = 20


class _Exclusion(Input):
    inspection: Id
    reason: Note | None = None  # without one, it is restored


@router.get("/fleets/{fleet}/asset")
def asset_page(
    request: Request,
    session: TheSession,
    caller: TheCaller,
    fleet: TheFleet,
    tag: Name,
    measurement: Name | None = None,
) -> Response:
    [timeline] = timelines_of(session, fleet, [find_asset(session, fleet, tag)])
    advice = next(iter(list_current(session, fleet, Paging(), tag).items), None)
    part = advice.parts[0].policy if advice and advice.parts else None
    taken = {name for inspection in timeline.asset.inspections for name in inspection.readings}
    used = list(advice.readings) if advice else []
    names = [*used, *(name for name in measurement_names(fleet) if name in taken and name not in used)]
    records = [
        *zip(timeline.usages.inspections, timeline.asset.inspections, strict=True),
        *zip(timeline.usages.events, timeline.asset.events, strict=True),
    ]
    course = course_of(session, fleet, tag, part) if advice and advice.rul else None
    projected = course.policy.predictor.projected if course else ()
    has_parts = advice and len(parts_of(session, fleet.policy_id)) > 1
    studies = (
        newest(session, caller, "opportunity_study", OpportunitiesOut, fleet, fleet.policy_id, _LATEST)
        if has_parts
        else []
    )
    study = next((job for job in studies if job.components), None)
    return render(
        request,
        "asset.html",
        fleet=fleet,
        asset=timeline.asset,
        advice=advice,
        part=part,
        stop=study and advise_stop(session, study, tag, None),
        factors=risk_factors(fleet, course) if course else [],
        projected=[measurement] if measurement in projected else projected[:1],
        names=names,
        charted=[measurement] if measurement in names else (used or names)[:2],
        records=[record for _, record in sorted(records, key=lambda pair: pair[0] or 0.0)][::-1][:_LATEST],
        excluded=list_records(session, fleet, INSPECTIONS, tag, Paging(), excluded=True).items,
        lives=[history_view(*life) for life in every_life(fleet, timeline)][::-1][:_LATEST],
        earlier=list_earlier(session, fleet, tag, Paging(limit=_LATEST)).items,
    )


@router.post("/fleets/{fleet}/exclusions")
def exclude(session: TheSession, caller: TheCaller, fleet: TheFleet, form: TheForm) -> Response:
    asked = _Exclusion(**form.texts("inspection", "reason"))
    inspection = exclude_inspection(session, caller, fleet, asked.inspection, asked.reason)
    return redirect(link(f"/fleets/{fleet.id}/asset", tag=inspection.asset))
