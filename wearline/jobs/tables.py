from datetime import datetime
from typing import Any

from sqlalchemy import ForeignKey, Index, LargeBinary
from sqlalchemy.orm import Mapped, mapped_column

from wearline.core.fields import utc_now
from wearline.db.database import NEVER_REUSE_IDS, Base


class Job(Base):
    """A model, a policy or an import is the job that made it: it has that job's id, request and result."""

    __tablename__ = "jobs"
    __table_args__ = (Index(None, "fleet_id", "kind", "id"), Index(None, "status", "id"), NEVER_REUSE_IDS)

    id: Mapped[int] = mapped_column(primary_key=True)
    kind: Mapped[str]
    lane: Mapped[str]
    fleet_id: Mapped[int] = mapped_column(ForeignKey("fleets.id", ondelete="CASCADE"))
    # The job that this one builds on: a policy's model, an activation's policy, a subjob's parent.
    parent_id: Mapped[int | None] = mapped_column(ForeignKey("jobs.id", ondelete="CASCADE"), index=True)
    request: Mapped[dict[str, Any]] = mapped_column(deferred=True)
    created_by: Mapped[str]
    created_at: Mapped[datetime] = mapped_column(default=utc_now)

    status: Mapped[str] = mapped_column(default="queued")
    progress: Mapped[float] = mapped_column(default=0.0)
    attempt: Mapped[int] = mapped_column(default=0)
    # By the database's clock: when a running job's lease ends, or a queued one is announced again.
    due: Mapped[float]

    result: Mapped[dict[str, Any] | None] = mapped_column(deferred=True)
    warnings: Mapped[list[Any]] = mapped_column(default=list)
    error: Mapped[dict[str, Any] | None]
    ended_at: Mapped[datetime | None]


class JobFleet(Base):
    """A further fleet that a job is about. A key must have them all to see the job."""

    __tablename__ = "job_fleets"

    job_id: Mapped[int] = mapped_column(ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True)
    fleet_id: Mapped[int] = mapped_column(primary_key=True)  # no foreign key: losing the row would open the job


class JobFilePart(Base):
    __tablename__ = "job_file_parts"

    job_id: Mapped[int] = mapped_column(ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True)
    number: Mapped[int] = mapped_column(primary_key=True)
    content: Mapped[bytes] = mapped_column(LargeBinary)
