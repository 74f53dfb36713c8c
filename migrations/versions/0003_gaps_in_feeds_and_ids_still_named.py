"""A feed knows the positions that it skipped, and an id that a key or a correction names is not given out again."""

import sqlalchemy as sa
from alembic import op

from wearline.db.ids import skip_ids

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.add_column("feed_heads", sa.Column("gaps", sa.JSON(none_as_null=True)))

    # A restore by version 0.1.0 set each counter back to the highest row that was left.
    connection = op.get_bind()
    scopes = connection.scalars(sa.select(sa.table("keys", sa.column("fleets", sa.JSON)).c.fleets))
    skip_ids(connection, "fleets", max((fleet for scope in scopes for fleet in scope or ()), default=0))
    for table, highest in {
        "assets": "SELECT max(asset_id) FROM corrections",
        "events": "SELECT max(record_id) FROM corrections WHERE record IN ('event', 'history')",
        "inspections": "SELECT max(record_id) FROM corrections WHERE record = 'inspection'",
    }.items():
        skip_ids(connection, table, connection.scalar(sa.text(highest)) or 0)
