"""A key may expire, and knows when it was last used."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.add_column("keys", sa.Column("expires_at", sa.DateTime()))
    op.add_column("keys", sa.Column("last_used_at", sa.DateTime()))
