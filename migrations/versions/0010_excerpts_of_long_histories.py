"""An asset with many records notes which of them a post must read."""

import sqlalchemy as sa
from alembic import op

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    op.add_column("assets", sa.Column("excerpt", sa.JSON(none_as_null=True), nullable=True))
