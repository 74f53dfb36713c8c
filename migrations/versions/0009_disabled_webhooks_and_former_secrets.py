"""A webhook can be disabled, held back by its receiver, and signed with former secrets too."""

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    op.add_column("webhooks", sa.Column("disabled_at", sa.DateTime()))
    op.add_column("webhooks", sa.Column("disabled_reason", sa.Text()))
    op.add_column("webhooks", sa.Column("held_until", sa.Double(), nullable=False, server_default="0"))
    op.add_column("webhooks", sa.Column("former_secrets", sa.JSON(), nullable=False, server_default="{}"))
