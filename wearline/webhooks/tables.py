from datetime import UTC, datetime
from typing import Any

from sqlalchemy import ForeignKey, Index
from sqlalchemy.orm import Mapped, mapped_column

from wearline.core.fields import utc_now
from wearline.db.database import NEVER_REUSE_IDS, Base

MAILTO = "mailto:"


class Subscription(Base):
    """Someone who is told of a fleet's changes: a webhook, or a recipient of e-mail, whose `url` is a mailto."""

    __tablename__ = "webhooks"
    __table_args__ = (NEVER_REUSE_IDS,)

    id: Mapped[int] = mapped_column(primary_key=True)
    fleet_id: Mapped[int] = mapped_column(ForeignKey("fleets.id", ondelete="CASCADE"), index=True)
    url: Mapped[str]
    events: Mapped[list[Any]]
    secret: Mapped[str]  # not hashed, since signing needs it
    created_at: Mapped[datetime] = mapped_column(default=utc_now)
    channel: Mapped[str] = mapped_column(server_default="webhook")  # or "mail"
    digest_due: Mapped[datetime | None]
    disabled_at: Mapped[datetime | None]
    disabled_reason: Mapped[str | None]
    # By the database's clock: the receiver has asked, with Retry-After, to be sent nothing before this.
    held_until: Mapped[float] = mapped_column(server_default="0")
    # Each secret that was replaced, with the time in ISO 8601 until which it still signs.
    former_secrets: Mapped[dict[str, Any]] = mapped_column(server_default="{}")

    @property
    def enabled(self) -> bool:
        return self.disabled_at is None

    @property
    def hold_ends_at(self) -> datetime | None:
        end = datetime.fromtimestamp(self.held_until, UTC).replace(tzinfo=None)
        return end if self.enabled and end > utc_now() else None

    @property
    def overlapping_secrets(self) -> dict[str, datetime]:
        """The former secrets that still sign, and until when."""
        ends = {secret: datetime.fromisoformat(end) for secret, end in self.former_secrets.items()}
        return {secret: end for secret, end in ends.items() if end > utc_now()}

    @property
    def overlap_ends_at(self) -> datetime | None:
        return max(self.overlapping_secrets.values(), default=None)

    @property
    def address(self) -> str:
        return self.url.removeprefix(MAILTO)


class Delivery(Base):
    """The outbox. A row is written in the transaction of the change it reports."""

    __tablename__ = "deliveries"
    __table_args__ = (Index(None, "webhook_id", "status", "due", "id"), NEVER_REUSE_IDS)

    id: Mapped[int] = mapped_column(primary_key=True)
    webhook_id: Mapped[int] = mapped_column(ForeignKey("webhooks.id", ondelete="CASCADE"))
    message_id: Mapped[str]
    event: Mapped[str]
    body: Mapped[str]
    status: Mapped[str] = mapped_column(default="pending")
    attempts: Mapped[int] = mapped_column(default=0)
    due: Mapped[float] = mapped_column(default=0.0)  # by the database's clock
    last_error: Mapped[str | None]
    created_at: Mapped[datetime] = mapped_column(default=utc_now)
