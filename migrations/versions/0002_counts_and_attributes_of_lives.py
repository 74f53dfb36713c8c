"""An install can stand for many lives, and can give its life attributes of its own."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column("events", sa.Column("count", sa.BigInteger().with_variant(sa.Integer(), "sqlite")))
    op.add_column("events", sa.Column("attributes", sa.JSON(none_as_null=True)))
