from typing import Annotated

from fastapi import Path, Response

from api.description.refusals import refuses
from api.parameters import Search, TheCaller, TheFleet, TheLockedFleet, ThePaging, TheSession
from api.routing import rules, v1_router
from wearline.core.fields import Name
from wearline.core.paging import Page
from wearline.posting import corrections
from wearline.records import assets, fleets
from wearline.records.schemas import AssetChange, AssetIn, AssetOut, FleetChange, FleetIn, FleetOut

router = v1_router("Fleets and assets")

Tag = Annotated[Name, Path(description="The plant's own tag; it may contain a slash.")]


@router.post("/fleets", status_code=201)
@refuses("403 fleet_not_allowed", "409 fleet_exists", "422 age_unit_not_time")
def create_fleet(session: TheSession, caller: TheCaller, new: FleetIn, response: Response) -> FleetOut:
    """A fleet is a set of like assets, with one unit of age, one list of measurements and one active policy."""
    fleet = fleets.create_fleet(session, caller, new)
    response.headers["Location"] = f"/v1/fleets/{fleet.id}"
    return FleetOut.model_validate(fleet)


@router.get("/fleets")
def list_fleets(session: TheSession, caller: TheCaller, paging: ThePaging) -> Page[FleetOut]:
    """The fleets that the key may see, each with its measurements and its active policy."""
    return fleets.list_fleets(session, caller, paging)


@router.get("/fleets/{fleet}")
def get_fleet(fleet: TheFleet) -> FleetOut:
    """A fleet's settings, its measurements and its active policy."""
    return FleetOut.model_validate(fleet)


@router.patch("/fleets/{fleet}")
@refuses("409 fleet_exists", "422 too_many_measurements")
def change_fleet(session: TheSession, fleet: TheFleet, change: FleetChange) -> FleetOut:
    """Changes the fields that are given, and the advice follows. Models keep what they were fitted with."""
    return FleetOut.model_validate(corrections.correct_fleet(session, fleet, change))


@router.delete("/fleets/{fleet}", status_code=204, openapi_extra=rules("admin"))
def remove_fleet(session: TheSession, fleet: TheFleet) -> None:
    """Removes a fleet with all its records, models and advice, for good."""
    fleets.remove_fleet(session, fleet.id)


@router.post(
    "/fleets/{fleet}/assets",
    status_code=201,
    responses={200: {"model": AssetOut, "description": "It was already there."}},
    openapi_extra=rules("report"),
)
@refuses("409 asset_exists")
def create_asset(session: TheSession, fleet: TheLockedFleet, new: AssetIn, response: Response) -> AssetOut:
    """Adds an asset with its attributes. One that has none needs only its install event."""
    asset, created = assets.create_asset(session, fleet, new)
    response.status_code = 201 if created else 200
    return AssetOut.model_validate(asset)


@router.get("/fleets/{fleet}/assets")
def list_assets(session: TheSession, fleet: TheFleet, paging: ThePaging, search: Search = None) -> Page[AssetOut]:
    """The fleet's assets, in service or not, with their attributes."""
    return assets.list_assets(session, fleet, paging, search)


@router.get("/fleets/{fleet}/assets/{tag:path}")
def get_asset(session: TheSession, fleet: TheFleet, tag: Tag) -> AssetOut:
    """An asset's id and attributes. Its records and its advice are in the fleet's lists, under `asset`."""
    return AssetOut.model_validate(assets.find_asset(session, fleet, tag))


@router.patch("/fleets/{fleet}/assets/{tag:path}")
@refuses("409 asset_exists")
def correct_asset(session: TheSession, caller: TheCaller, fleet: TheFleet, tag: Tag, change: AssetChange) -> AssetOut:
    """Renames an asset or replaces its attributes. The change is kept as a correction, and the advice follows."""
    return AssetOut.model_validate(corrections.correct_asset(session, caller, fleet, tag, change))


@router.delete("/fleets/{fleet}/assets/{tag:path}", status_code=204)
@refuses("409 asset_has_records")
def remove_asset(session: TheSession, caller: TheCaller, fleet: TheFleet, tag: Tag) -> None:
    """Removes an asset that has no records, such as one whose tag was mistyped."""
    corrections.remove_asset(session, caller, fleet, tag)
