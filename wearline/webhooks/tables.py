from datetime import datetime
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
