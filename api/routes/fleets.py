from typing import Annotated

from fastapi import Path, Response

from api.parameters import Search, TheCaller, TheFleet, ThePaging, TheSession
from api.routing import rules, v1_router
from wearline.core.fields import Name
from wearline.core.paging import Page
from wearline.posting import corrections
from wearline.records import assets, fleets
from wearline.records.schemas import AssetChange, AssetIn, AssetOut, FleetChange, FleetIn, FleetOut

router = v1_router("Fleets and assets")

Tag = Annotated[Name, Path(description="The plant's own tag; it may contain a slash.")]


@router.post("/fleets", status_code=201)
def create_fleet(session: TheSession, caller: TheCaller, new: FleetIn, response: Response) -> FleetOut:
    fleet = fleets.create_fleet(session, caller, new)
    response.headers["Location"] = f"/v1/fleets/{fleet.id}"
    return FleetOut.model_validate(fleet)


@router.get("/fleets")
def list_fleets(session: TheSession, caller: TheCaller, paging: ThePaging) -> Page[FleetOut]:
    return fleets.list_fleets(session, caller, paging)


@router.get("/fleets/{fleet}")
def get_fleet(fleet: TheFleet) -> FleetOut:
    return FleetOut.model_validate(fleet)


@router.patch("/fleets/{fleet}")
def change_fleet(session: TheSession, fleet: TheFleet, change: FleetChange) -> FleetOut:
    """The advice follows. Models keep what they were fitted with."""
    return FleetOut.model_validate(corrections.correct_fleet(session, fleet, change))


@router.delete("/fleets/{fleet}", status_code=204, openapi_extra=rules("admin"))
def remove_fleet(session: TheSession, fleet: TheFleet) -> None:
    """With all its records, models and advice, for good."""
    fleets.remove_fleet(session, fleet.id)


@router.post(
    "/fleets/{fleet}/assets",
    status_code=201,
    responses={200: {"model": AssetOut, "description": "It was already there."}},
    openapi_extra=rules("report"),
)
def create_asset(session: TheSession, fleet: TheFleet, new: AssetIn, response: Response) -> AssetOut:
    asset, created = assets.create_asset(session, fleet, new)
    response.status_code = 201 if created else 200
    return AssetOut.model_validate(asset)


@router.get("/fleets/{fleet}/assets")
def list_assets(session: TheSession, fleet: TheFleet, paging: ThePaging, search: Search = None) -> Page[AssetOut]:
    return assets.list_assets(session, fleet, paging, search)


@router.get("/fleets/{fleet}/assets/{tag:path}")
def get_asset(session: TheSession, fleet: TheFleet, tag: Tag) -> AssetOut:
    return AssetOut.model_validate(assets.find_asset(session, fleet, tag))


@router.patch("/fleets/{fleet}/assets/{tag:path}")
def correct_asset(session: TheSession, caller: TheCaller, fleet: TheFleet, tag: Tag, change: AssetChange) -> AssetOut:
    return AssetOut.model_validate(corrections.correct_asset(session, caller, fleet, tag, change))


@router.delete("/fleets/{fleet}/assets/{tag:path}", status_code=204)
def remove_asset(session: TheSession, caller: TheCaller, fleet: TheFleet, tag: Tag) -> None:
    """Only an asset with no records."""
    corrections.remove_asset(session, caller, fleet, tag)
