"""A subscription to the outbox can be a person's e-mail, with a digest."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.add_column("webhooks", sa.Column("channel", sa.Text(), nullable=False, server_default="webhook"))
    op.add_column("webhooks", sa.Column("digest_due", sa.DateTime()))
