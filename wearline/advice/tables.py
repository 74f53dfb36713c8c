from datetime import datetime
from typing import Any

from sqlalchemy import ForeignKey, Index, text
from sqlalchemy.orm import Mapped, mapped_column

from wearline.core.fields import utc_now
from wearline.db.database import NEVER_REUSE_IDS, Base


class Recommendation(Base):
    __tablename__ = "recommendations"
    __table_args__ = (
        Index(None, "asset_id", "id"),
        Index(
            "recommendations_feed_ix",
            "fleet_id",
            "position",
            postgresql_where=text("position IS NOT NULL"),
            sqlite_where=text("position IS NOT NULL"),
        ),
        Index(
            "recommendations_unnumbered_ix",
            "fleet_id",
            "id",
            postgresql_where=text("position IS NULL"),
            sqlite_where=text("position IS NULL"),
        ),
        NEVER_REUSE_IDS,
    )

    id: Mapped[int] = mapped_column(primary_key=True)
    fleet_id: Mapped[int]  # the asset's
    asset_id: Mapped[int] = mapped_column(ForeignKey("assets.id", ondelete="CASCADE"))
    policy_id: Mapped[int]
    advice: Mapped[dict[str, Any]]
    # By policy id, what is needed to draw this advice's reliability curve; null where there is none.
    condition: Mapped[dict[str, Any] | None]
    created_at: Mapped[datetime] = mapped_column(default=utc_now)
    position: Mapped[int | None]  # in the fleet's feed


class CurrentAdvice(Base):
    """Which recommendation holds now, for each asset in service."""

    __tablename__ = "current_advice"
    __table_args__ = (
        Index(None, "fleet_id", "urgency", "asset_id"),
        Index(None, "fleet_id", "decision", "urgency", "asset_id"),
    )

    asset_id: Mapped[int] = mapped_column(
        ForeignKey("assets.id", ondelete="CASCADE"), primary_key=True, autoincrement=False
    )
    fleet_id: Mapped[int]
    recommendation_id: Mapped[int]
    decision: Mapped[str]
    urgency: Mapped[float]
    lapses_at: Mapped[datetime | None] = mapped_column(index=True)  # if no record comes first


class Switch(Base):
    """A fleet in which some assets may still have the advice of a policy that is no longer the active one."""

    __tablename__ = "switches"

    fleet_id: Mapped[int] = mapped_column(
        ForeignKey("fleets.id", ondelete="CASCADE"), primary_key=True, autoincrement=False
    )
    activation_id: Mapped[int | None]  # null once it has been taken back
    former_policy_id: Mapped[int | None]
    renewed_through: Mapped[int]  # after it is taken back: the id of the last asset that has been advised again


class FeedHead(Base):
    """The last position given out in a fleet's feed."""

    __tablename__ = "feed_heads"

    fleet_id: Mapped[int] = mapped_column(
        ForeignKey("fleets.id", ondelete="CASCADE"), primary_key=True, autoincrement=False
    )
    position: Mapped[int]
    # Pairs of positions: those above the first, up to the second, were skipped. Null is none.
    gaps: Mapped[list[Any] | None]
