from datetime import date, datetime
from typing import Any

from sqlalchemy import ForeignKey, Index, text
from sqlalchemy.orm import Mapped, mapped_column

from wearline.core.fields import utc_now
from wearline.db.database import NEVER_REUSE_IDS, Base

_TO_REVIEW = text("review_at IS NOT NULL")


class WorkItem(Base):
    """One for each asset in service, whether or not its fleet has a policy."""

    __tablename__ = "work_items"
    __table_args__ = (
        Index(None, "status", "rank", "asset_id"),
        Index(None, "fleet_id", "status", "rank", "asset_id"),
        Index(None, "review_at", postgresql_where=_TO_REVIEW, sqlite_where=_TO_REVIEW),
    )

    asset_id: Mapped[int] = mapped_column(
        ForeignKey("assets.id", ondelete="CASCADE"), primary_key=True, autoincrement=False
    )
    fleet_id: Mapped[int]  # the asset's
    rank: Mapped[float]  # the most urgent has the lowest: see `upkeep.RANKS`
    due_date: Mapped[date | None]
    use_per_day: Mapped[float | None]
    risk: Mapped[float | None]  # the cumulative hazard over one inspection interval
    cost_of_waiting: Mapped[float | None]
    status: Mapped[str] = mapped_column(default="open")
    action_id: Mapped[int | None]  # that gave it this status
    review_at: Mapped[datetime | None]  # when it must be worked out again, if no record comes first


class Action(Base):
    """A change of status: by a person, by the CMMS, or by Wearline when it opens an item again."""

    __tablename__ = "actions"
    __table_args__ = (Index(None, "fleet_id", "id"), Index(None, "asset_id", "id"), NEVER_REUSE_IDS)

    id: Mapped[int] = mapped_column(primary_key=True)
    fleet_id: Mapped[int]  # the asset's
    asset_id: Mapped[int] = mapped_column(ForeignKey("assets.id", ondelete="CASCADE"))
    status: Mapped[str]
    work_order: Mapped[str | None]
    until: Mapped[date | None]
    note: Mapped[str | None]
    cause: Mapped[str | None]
    by: Mapped[str]
    at: Mapped[datetime] = mapped_column(default=utc_now)
    basis: Mapped[dict[str, Any] | None]  # how things then stood: see `statuses.Basis` and `reopen`
