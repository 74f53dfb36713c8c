from datetime import datetime
from typing import Any

from sqlalchemy.orm import Mapped, mapped_column

from wearline.core.fields import utc_now
from wearline.db.database import NEVER_REUSE_IDS, Base


class Key(Base):
    __tablename__ = "keys"
    __table_args__ = (NEVER_REUSE_IDS,)

    id: Mapped[int] = mapped_column(primary_key=True)
    name: Mapped[str]
    digest: Mapped[str] = mapped_column(unique=True)
    role: Mapped[str]
    fleets: Mapped[list[Any] | None]  # ids; null is every fleet
    created_at: Mapped[datetime] = mapped_column(default=utc_now)
    revoked_at: Mapped[datetime | None]
    expires_at: Mapped[datetime | None]
    last_used_at: Mapped[datetime | None]  # see last_use.py


class Receipt(Base):
    """The answer given to a request that carried an idempotency key."""

    __tablename__ = "receipts"

    id: Mapped[str] = mapped_column(primary_key=True)  # a digest of the caller and their idempotency key
    request_digest: Mapped[str]
    answer: Mapped[dict[str, Any] | None]
    created_at: Mapped[datetime] = mapped_column(default=utc_now, index=True)


class SignIn(Base):
    """A browser's sign-in, or a link that leads to one."""

    __tablename__ = "sign_ins"

    digest: Mapped[str] = mapped_column(primary_key=True)  # of its token
    key_id: Mapped[int | None]  # null for the operator
    operator_seal: Mapped[str | None]
    is_link: Mapped[bool]
    expires_at: Mapped[datetime]
