"""A job can be about further fleets than its own."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"

INTEGER = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.create_table(
        "job_fleets",
        sa.Column("job_id", INTEGER, nullable=False),
        sa.Column("fleet_id", INTEGER, nullable=False),
        sa.ForeignKeyConstraint(["job_id"], ["jobs.id"], name=op.f("job_fleets_job_id_fk"), ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("job_id", "fleet_id", name=op.f("job_fleets_pk")),
    )
