"""A fleet changes its policy in pieces."""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"

INTEGER = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.create_table(
        "switches",
        sa.Column("fleet_id", INTEGER, autoincrement=False, nullable=False),
        sa.Column("activation_id", INTEGER, nullable=True),
        sa.Column("former_policy_id", INTEGER, nullable=True),
        sa.Column("renewed_through", INTEGER, nullable=False),
        sa.ForeignKeyConstraint(["fleet_id"], ["fleets.id"], name=op.f("switches_fleet_id_fk"), ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("fleet_id", name=op.f("switches_pk")),
    )
