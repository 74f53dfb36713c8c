"""The worklist and its actions; a fleet's currency, lead time and service level."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"

_INTEGER = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.add_column("fleets", sa.Column("currency", sa.Text()))
    op.add_column("fleets", sa.Column("lead_time_days", _INTEGER))
    op.add_column("fleets", sa.Column("service_level", sa.Double()))

    op.create_table(
        "actions",
        sa.Column("id", _INTEGER, nullable=False),
        sa.Column("fleet_id", _INTEGER, nullable=False),
        sa.Column("asset_id", _INTEGER, nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("work_order", sa.Text()),
        sa.Column("until", sa.Date()),
        sa.Column("note", sa.Text()),
        sa.Column("cause", sa.Text()),
        sa.Column("by", sa.Text(), nullable=False),
        sa.Column("at", sa.DateTime(), nullable=False),
        sa.Column("basis", sa.JSON(none_as_null=True)),
        sa.PrimaryKeyConstraint("id", name="actions_pk"),
        sa.ForeignKeyConstraint(["asset_id"], ["assets.id"], name="actions_asset_id_fk", ondelete="CASCADE"),
        sqlite_autoincrement=True,
    )
    op.create_index("actions_fleet_id_id_ix", "actions", ["fleet_id", "id"])
    op.create_index("actions_asset_id_id_ix", "actions", ["asset_id", "id"])

    op.create_table(
        "work_items",
        sa.Column("asset_id", _INTEGER, autoincrement=False, nullable=False),
        sa.Column("fleet_id", _INTEGER, nullable=False),
        sa.Column("rank", sa.Double(), nullable=False),
        sa.Column("due_date", sa.Date()),
        sa.Column("use_per_day", sa.Double()),
        sa.Column("risk", sa.Double()),
        sa.Column("cost_of_waiting", sa.Double()),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("action_id", _INTEGER),
        sa.Column("review_at", sa.DateTime()),
        sa.PrimaryKeyConstraint("asset_id", name="work_items_pk"),
        sa.ForeignKeyConstraint(["asset_id"], ["assets.id"], name="work_items_asset_id_fk", ondelete="CASCADE"),
    )
    # Every asset that may be in service is listed by its decision, and marked for the review that finds its figures.
    op.execute(
        """INSERT INTO work_items (asset_id, fleet_id, rank, status, review_at)
        SELECT assets.id, assets.fleet_id,
            CASE decision WHEN 'replace' THEN 0 WHEN 'dont_replace' THEN 4 ELSE 2 END, 'open', fleets.created_at
        FROM assets JOIN fleets ON fleets.id = assets.fleet_id LEFT JOIN current_advice ON asset_id = assets.id
        WHERE decision IS NOT NULL OR fleets.policy_id IS NULL"""
    )
    for columns in ["status", "rank", "asset_id"], ["fleet_id", "status", "rank", "asset_id"]:
        op.create_index(f"work_items_{'_'.join(columns)}_ix", "work_items", columns)
    marked = sa.text("review_at IS NOT NULL")
    op.create_index(
        "work_items_review_at_ix", "work_items", ["review_at"], postgresql_where=marked, sqlite_where=marked
    )
