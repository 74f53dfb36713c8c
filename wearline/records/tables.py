from datetime import datetime
from typing import Any

from sqlalchemy import ForeignKey, Index, UniqueConstraint, text
from sqlalchemy.orm import Mapped, mapped_column

from wearline.core.fields import utc_now
from wearline.db.database import NEVER_REUSE_IDS, Base


def _where_set(column: str) -> dict[str, Any]:
    return {f"{dialect}_where": text(f"{column} IS NOT NULL") for dialect in ("postgresql", "sqlite")}


class Fleet(Base):
    __tablename__ = "fleets"
    __table_args__ = (NEVER_REUSE_IDS,)

    id: Mapped[int] = mapped_column(primary_key=True)
    name: Mapped[str] = mapped_column(unique=True)
    age_unit: Mapped[str]
    clock: Mapped[str]
    measurements: Mapped[list[Any]]
    stale_after: Mapped[float | None]
    overdue_after_days: Mapped[float | None]
    currency: Mapped[str | None]
    lead_time_days: Mapped[int | None]
    service_level: Mapped[float | None]
    policy_id: Mapped[int | None]  # the active one
    created_at: Mapped[datetime] = mapped_column(default=utc_now)


class Asset(Base):
    __tablename__ = "assets"
    __table_args__ = (UniqueConstraint("fleet_id", "tag"), Index(None, "fleet_id", "id"), NEVER_REUSE_IDS)

    id: Mapped[int] = mapped_column(primary_key=True)
    fleet_id: Mapped[int] = mapped_column(ForeignKey("fleets.id", ondelete="CASCADE"))
    tag: Mapped[str]
    attributes: Mapped[dict[str, Any]] = mapped_column(default=dict)
    import_id: Mapped[int | None]
    excerpt: Mapped[dict[str, Any] | None]  # which of many records a post must read: see `advice/excerpts`


class Record(Base):
    """What events and inspections share. Both are kept as reported; working ages are derived on reading."""

    __abstract__ = True

    id: Mapped[int] = mapped_column(primary_key=True)
    fleet_id: Mapped[int]  # the asset's, repeated for the fleet's lists
    asset_id: Mapped[int] = mapped_column(ForeignKey("assets.id", ondelete="CASCADE"))
    meter: Mapped[float | None]
    date: Mapped[datetime | None]
    external_id: Mapped[str | None]
    # Why it is left out. On an install or an ending, it is the whole history that is left out of fits.
    excluded: Mapped[str | None]
    fingerprint: Mapped[int]
    import_id: Mapped[int | None]
    recorded_at: Mapped[datetime] = mapped_column(default=utc_now)


def _record_indexes(table: str) -> tuple[Any, ...]:
    return (
        UniqueConstraint("asset_id", "fingerprint"),
        Index(None, "fleet_id", "id"),
        Index(f"{table}_external_id_ix", "asset_id", "external_id", **_where_set("external_id")),
        NEVER_REUSE_IDS,
    )


class Event(Record):
    __tablename__ = "events"
    __table_args__ = _record_indexes("events")

    event: Mapped[str]
    component: Mapped[str | None]  # null is the whole asset
    age: Mapped[float | None]
    mode: Mapped[str | None]
    sound_until: Mapped[float | None]
    new_meter: Mapped[float | None]
    count: Mapped[int | None]
    attributes: Mapped[dict[str, Any] | None]


class Inspection(Record):
    __tablename__ = "inspections"
    __table_args__ = _record_indexes("inspections")

    readings: Mapped[dict[str, Any]]


class Correction(Base):
    """Who changed what, and when. It outlives the record it is about."""

    __tablename__ = "corrections"
    __table_args__ = (Index(None, "fleet_id", "id"), Index(None, "asset_id", "former_fingerprint"), NEVER_REUSE_IDS)

    id: Mapped[int] = mapped_column(primary_key=True)
    fleet_id: Mapped[int] = mapped_column(ForeignKey("fleets.id", ondelete="CASCADE"))
    asset_id: Mapped[int | None]
    asset: Mapped[str | None]  # its tag at the time
    record: Mapped[str]
    record_id: Mapped[int]
    action: Mapped[str]
    before: Mapped[dict[str, Any] | None]
    after: Mapped[dict[str, Any] | None]
    reason: Mapped[str | None]
    import_id: Mapped[int | None]  # that made the correction
    # Of a corrected or removed record as it was, so that importing the old file again does not bring it back.
    former_fingerprint: Mapped[int | None]
    by: Mapped[str]
    at: Mapped[datetime] = mapped_column(default=utc_now)
