"""Assets, addressed by the plant's own tags."""

import re
from collections.abc import Collection
from functools import reduce

from sqlalchemy import ColumnElement, Text, bindparam, func, or_, select, true
from sqlalchemy.orm import Session

from wearline.core.errors import Conflict, NotFound
from wearline.core.paging import Page, Paging, page_of
from wearline.db.sql import upsert
from wearline.records.schemas import AssetIn, AssetOut
from wearline.records.tables import Asset, Fleet

_MARKS = " -_./\u00a0\u202f\u2007\u2009\u200b\u2011\u2013"  # with the spaces and dashes that no keyboard has
_SEPARATORS = re.compile(f"[{re.escape(_MARKS)}]+")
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
    """A filter for tags that contain `search`, whatever their case, spaces and dashes."""
    if not search:
        return true()
    bare = _SEPARATORS.sub("", search := search.strip().replace("\0", ""))
    if not bare:
        return Asset.tag.icontains(search, autoescape=True)
    bare_tag = reduce(lambda tag, mark: func.replace(tag, mark, "", type_=Text), _MARKS, Asset.tag.expression)
    # SQLite folds the case of ASCII letters only.
    return or_(
        *(bare_tag.icontains(each, autoescape=True) for each in dict.fromkeys([bare, bare.upper(), bare.title()]))
    )


def find_typed_asset(session: Session, fleet: Fleet, typed: str) -> Asset:
    """The asset with this tag, or else the only one whose tag differs just in case, spaces and dashes."""
    in_fleet = select(Asset).where(Asset.fleet_id == fleet.id)
    if asset := session.scalar(in_fleet.where(Asset.tag == typed)):
        return asset
    near = session.scalars(in_fleet.where(tag_holds(typed)).order_by(func.length(Asset.tag), Asset.id).limit(50)).all()
    alike = [each for each in near if _spelling(each.tag) == _spelling(typed)]
    if len(alike) > 1:  # a no-break space cannot be typed
        alike = [each for each in alike if each.tag.split() == typed.split()] or alike
    if len(alike) == 1:
        return alike[0]
    hint = f"Is it {' or '.join(each.tag for each in (alike or near)[:4])}?" if near else "Check the tag."
    raise NotFound("unknown_asset", f"The fleet has no asset '{typed}'. {hint}")


def _spelling(tag: str) -> str:
    """A mark between two digits counts, since P1-11 is not P11-1."""
    return re.sub(r"(?<!\d)-|-(?!\d)", "", _SEPARATORS.sub("-", tag.casefold()))


def list_assets(session: Session, fleet: Fleet, paging: Paging, search: str | None = None) -> Page[AssetOut]:
    query = select(Asset).where(Asset.fleet_id == fleet.id, tag_holds(search))
    return page_of(session, query, [Asset.id], paging, lambda row: AssetOut.model_validate(row.Asset))
