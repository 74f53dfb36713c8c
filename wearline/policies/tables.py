from sqlalchemy import ForeignKey, LargeBinary
from sqlalchemy.orm import Mapped, mapped_column

from wearline.db.database import Base


class PolicyArchive(Base):
    """What a policy needs for advice beyond its job's result, in the format of its model's kind."""

    __tablename__ = "policy_archives"

    policy_id: Mapped[int] = mapped_column(
        ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True, autoincrement=False
    )
    content: Mapped[bytes] = mapped_column(LargeBinary)
