"""Assets, addressed by the plant's own tags."""

from collections.abc import Collection

from sqlalchemy import ColumnElement, bindparam, select, true
from sqlalchemy.orm import Session

from wearline.core.errors import Conflict, NotFound
from wearline.core.paging import Page, Paging, page_of
from wearline.db.sql import upsert
from wearline.records.schemas import AssetIn, AssetOut
from wearline.records.tables import Asset, Fleet

_LOCK = (
    select(Asset)
    .where(Asset.fleet_id == bindparam("fleet"))
    .with_for_update()
    .execution_options(populate_existing=True)
)
_LOCK_ONE = _LOCK.where(Asset.tag == bindparam("tags"))
_LOCK_MANY = _LOCK.where(Asset.tag.in_(bindparam("tags", expanding=True))).order_by(Asset.id)


def create_asset(session: Session, fleet: Fleet, new: AssetIn) -> tuple[Asset, bool]:
    """Create the asset unless it exists. Returns it, and whether it is new."""
    insert = upsert(session, Asset).values(fleet_id=fleet.id, tag=new.tag, attributes=new.attributes)
    created = session.scalar(insert.on_conflict_do_nothing().returning(Asset.id)) is not None
    asset = find_asset(session, fleet, new.tag)
    if new.attributes and new.attributes != asset.attributes:
        raise Conflict("asset_exists", f"The asset '{new.tag}' exists with other attributes. PATCH it to change them.")
    return asset, created


def find_asset(session: Session, fleet: Fleet, tag: str) -> Asset:
    asset = session.scalar(select(Asset).where(Asset.fleet_id == fleet.id, Asset.tag == tag))
    if asset is None:
        raise NotFound("unknown_asset", no_such_asset(tag))
    return asset


def no_such_asset(tag: str) -> str:
    return f"The fleet has no asset '{tag}'. Check the tag, or post the asset's install event first."


def lock_assets(session: Session, fleet: Fleet, tags: Collection[str]) -> dict[str, Asset]:
    """Lock the assets with these tags that exist. Writers to one asset queue, so each sees the other's record."""
    query, wanted = (_LOCK_ONE, next(iter(tags))) if len(tags) == 1 else (_LOCK_MANY, list(tags))
    return {asset.tag: asset for asset in session.scalars(query, {"fleet": fleet.id, "tags": wanted})}


def tag_holds(search: str | None) -> ColumnElement[bool]:
    """A filter for tags that contain `search`, ignoring case (on SQLite, of ASCII letters only)."""
    return Asset.tag.icontains(search.strip().replace("\0", ""), autoescape=True) if search else true()


def list_assets(session: Session, fleet: Fleet, paging: Paging, search: str | None = None) -> Page[AssetOut]:
    query = select(Asset).where(Asset.fleet_id == fleet.id, tag_holds(search))
    return page_of(session, query, [Asset.id], paging, lambda row: AssetOut.model_validate(row.Asset))
