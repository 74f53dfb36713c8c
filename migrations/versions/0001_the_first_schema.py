"""The first schema"""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

INTEGER = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.create_table(
        "fleets",
        sa.Column("id", INTEGER, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("age_unit", sa.Text(), nullable=False),
        sa.Column("clock", sa.Text(), nullable=False),
        sa.Column("measurements", sa.JSON(none_as_null=True), nullable=False),
        sa.Column("stale_after", sa.Double(), nullable=True),
        sa.Column("overdue_after_days", sa.Double(), nullable=True),
        sa.Column("policy_id", INTEGER, nullable=True),
        sa.Column("created_at", sa.DateTime(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("fleets_pk")),
        sa.UniqueConstraint("name", name=op.f("fleets_name_uq")),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "keys",
        sa.Column("id", INTEGER, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("role", sa.Text(), nullable=False),
        sa.Column("fleets", sa.JSON(none_as_null=True), nullable=True),
        sa.Column("created_at", sa.DateTime(), nullable=False),
        sa.Column("revoked_at", sa.DateTime(), nullable=True),
        sa.PrimaryKeyConstraint("id", name=op.f("keys_pk")),
        sa.UniqueConstraint("digest", name=op.f("keys_digest_uq")),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "receipts",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("request_digest", sa.Text(), nullable=False),
        sa.Column("answer", sa.JSON(none_as_null=True), nullable=True),
        sa.Column("created_at", sa.DateTime(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("receipts_pk")),
    )
    op.create_index(op.f("receipts_created_at_ix"), "receipts", ["created_at"], unique=False)
    op.create_table(
        "sign_ins",
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("key_id", INTEGER, nullable=True),
        sa.Column("operator_seal", sa.Text(), nullable=True),
        sa.Column("is_link", sa.Boolean(), nullable=False),
        sa.Column("expires_at", sa.DateTime(), nullable=False),
        sa.PrimaryKeyConstraint("digest", name=op.f("sign_ins_pk")),
    )
    op.create_table(
        "assets",
        sa.Column("id", INTEGER, nullable=False),
        sa.Column("fleet_id", INTEGER, nullable=False),
        sa.Column("tag", sa.Text(), nullable=False),
        sa.Column("attributes", sa.JSON(none_as_null=True), nullable=False),
        sa.Column("import_id", INTEGER, nullable=True),
        sa.ForeignKeyConstraint(["fleet_id"], ["fleets.id"], name=op.f("assets_fleet_id_fk"), ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("id", name=op.f("assets_pk")),
        sa.UniqueConstraint("fleet_id", "tag", name=op.f("assets_fleet_id_tag_uq")),
        sqlite_autoincrement=True,
    )
    op.create_index(op.f("assets_fleet_id_id_ix"), "assets", ["fleet_id", "id"], unique=False)
    op.create_table(
        "corrections",
        sa.Column("id", INTEGER, nullable=False),
        sa.Column("fleet_id", INTEGER, nullable=False),
        sa.Column("asset_id", INTEGER, nullable=True),
        sa.Column("asset", sa.Text(), nullable=True),
        sa.Column("record", sa.Text(), nullable=False),
        sa.Column("record_id", INTEGER, nullable=False),
        sa.Column("action", sa.Text(), nullable=False),
        sa.Column("before", sa.JSON(none_as_null=True), nullable=True),
        sa.Column("after", sa.JSON(none_as_null=True), nullable=True),
        sa.Column("reason", sa.Text(), nullable=True),
        sa.Column("import_id", INTEGER, nullable=True),
        sa.Column("former_fingerprint", INTEGER, nullable=True),
        sa.Column("by", sa.Text(), nullable=False),
        sa.Column("at", sa.DateTime(), nullable=False),
        sa.ForeignKeyConstraint(["fleet_id"], ["fleets.id"], name=op.f("corrections_fleet_id_fk"), ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("id", name=op.f("corrections_pk")),
        sqlite_autoincrement=True,
    )
    op.create_index(
        op.f("corrections_asset_id_former_fingerprint_ix"),
        "corrections",
        ["asset_id", "former_fingerprint"],
        unique=False,
    )
    op.create_index(op.f("corrections_fleet_id_id_ix"), "corrections", ["fleet_id", "id"], unique=False)
    op.create_table(
        "feed_heads",
        sa.Column("fleet_id", INTEGER, autoincrement=False, nullable=False),
        sa.Column("position", INTEGER, nullable=False),
        sa.ForeignKeyConstraint(["fleet_id"], ["fleets.id"], name=op.f("feed_heads_fleet_id_fk"), ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("fleet_id", name=op.f("feed_heads_pk")),
    )
    op.create_table(
        "jobs",
        sa.Column("id", INTEGER, nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("lane", sa.Text(), nullable=False),
        sa.Column("fleet_id", INTEGER, nullable=False),
        sa.Column("parent_id", INTEGER, nullable=True),
        sa.Column("request", sa.JSON(none_as_null=True), nullable=False),
        sa.Column("created_by", sa.Text(), nullable=False),
        sa.Column("created_at", sa.DateTime(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("progress", sa.Double(), nullable=False),
        sa.Column("attempt", INTEGER, nullable=False),
        sa.Column("due", sa.Double(), nullable=False),
        sa.Column("result", sa.JSON(none_as_null=True), nullable=True),
        sa.Column("warnings", sa.JSON(none_as_null=True), nullable=False),
        sa.Column("error", sa.JSON(none_as_null=True), nullable=True),
        sa.Column("ended_at", sa.DateTime(), nullable=True),
        sa.ForeignKeyConstraint(["fleet_id"], ["fleets.id"], name=op.f("jobs_fleet_id_fk"), ondelete="CASCADE"),
        sa.ForeignKeyConstraint(["parent_id"], ["jobs.id"], name=op.f("jobs_parent_id_fk"), ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("id", name=op.f("jobs_pk")),
        sqlite_autoincrement=True,
    )
    op.create_index(op.f("jobs_fleet_id_kind_id_ix"), "jobs", ["fleet_id", "kind", "id"], unique=False)
    op.create_index(op.f("jobs_parent_id_ix"), "jobs", ["parent_id"], unique=False)
    op.create_index(op.f("jobs_status_id_ix"), "jobs", ["status", "id"], unique=False)
    op.create_table(
        "mappings",
        sa.Column("fleet_id", INTEGER, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("mapping", sa.JSON(none_as_null=True), nullable=False),
        sa.ForeignKeyConstraint(["fleet_id"], ["fleets.id"], name=op.f("mappings_fleet_id_fk"), ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("fleet_id", "name", name=op.f("mappings_pk")),
    )
    op.create_table(
        "webhooks",
        sa.Column("id", INTEGER, nullable=False),
        sa.Column("fleet_id", INTEGER, nullable=False),
        sa.Column("url", sa.Text(), nullable=False),
        sa.Column("events", sa.JSON(none_as_null=True), nullable=False),
        sa.Column("secret", sa.Text(), nullable=False),
        sa.Column("created_at", sa.DateTime(), nullable=False),
        sa.ForeignKeyConstraint(["fleet_id"], ["fleets.id"], name=op.f("webhooks_fleet_id_fk"), ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("id", name=op.f("webhooks_pk")),
        sqlite_autoincrement=True,
    )
    op.create_index(op.f("webhooks_fleet_id_ix"), "webhooks", ["fleet_id"], unique=False)
    op.create_table(
        "current_advice",
        sa.Column("asset_id", INTEGER, autoincrement=False, nullable=False),
        sa.Column("fleet_id", INTEGER, nullable=False),
        sa.Column("recommendation_id", INTEGER, nullable=False),
        sa.Column("decision", sa.Text(), nullable=False),
        sa.Column("urgency", sa.Double(), nullable=False),
        sa.Column("lapses_at", sa.DateTime(), nullable=True),
        sa.ForeignKeyConstraint(
            ["asset_id"], ["assets.id"], name=op.f("current_advice_asset_id_fk"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("asset_id", name=op.f("current_advice_pk")),
    )
    op.create_index(
        op.f("current_advice_fleet_id_decision_urgency_asset_id_ix"),
        "current_advice",
        ["fleet_id", "decision", "urgency", "asset_id"],
        unique=False,
    )
    op.create_index(
        op.f("current_advice_fleet_id_urgency_asset_id_ix"),
        "current_advice",
        ["fleet_id", "urgency", "asset_id"],
        unique=False,
    )
    op.create_index(op.f("current_advice_lapses_at_ix"), "current_advice", ["lapses_at"], unique=False)
    op.create_table(
        "deliveries",
        sa.Column("id", INTEGER, nullable=False),
        sa.Column("webhook_id", INTEGER, nullable=False),
        sa.Column("message_id", sa.Text(), nullable=False),
        sa.Column("event", sa.Text(), nullable=False),
        sa.Column("body", sa.Text(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("attempts", INTEGER, nullable=False),
        sa.Column("due", sa.Double(), nullable=False),
        sa.Column("last_error", sa.Text(), nullable=True),
        sa.Column("created_at", sa.DateTime(), nullable=False),
        sa.ForeignKeyConstraint(
            ["webhook_id"], ["webhooks.id"], name=op.f("deliveries_webhook_id_fk"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("deliveries_pk")),
        sqlite_autoincrement=True,
    )
    op.create_index(
        op.f("deliveries_webhook_id_status_due_id_ix"),
        "deliveries",
        ["webhook_id", "status", "due", "id"],
        unique=False,
    )
    op.create_table(
        "events",
        sa.Column("event", sa.Text(), nullable=False),
        sa.Column("component", sa.Text(), nullable=True),
        sa.Column("age", sa.Double(), nullable=True),
        sa.Column("mode", sa.Text(), nullable=True),
        sa.Column("sound_until", sa.Double(), nullable=True),
        sa.Column("new_meter", sa.Double(), nullable=True),
        sa.Column("id", INTEGER, nullable=False),
        sa.Column("fleet_id", INTEGER, nullable=False),
        sa.Column("asset_id", INTEGER, nullable=False),
        sa.Column("meter", sa.Double(), nullable=True),
        sa.Column("date", sa.DateTime(), nullable=True),
        sa.Column("external_id", sa.Text(), nullable=True),
        sa.Column("excluded", sa.Text(), nullable=True),
        sa.Column("fingerprint", INTEGER, nullable=False),
        sa.Column("import_id", INTEGER, nullable=True),
        sa.Column("recorded_at", sa.DateTime(), nullable=False),
        sa.ForeignKeyConstraint(["asset_id"], ["assets.id"], name=op.f("events_asset_id_fk"), ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("id", name=op.f("events_pk")),
        sa.UniqueConstraint("asset_id", "fingerprint", name=op.f("events_asset_id_fingerprint_uq")),
        sqlite_autoincrement=True,
    )
    op.create_index(
        "events_external_id_ix",
        "events",
        ["asset_id", "external_id"],
        unique=False,
        postgresql_where=sa.text("external_id IS NOT NULL"),
        sqlite_where=sa.text("external_id IS NOT NULL"),
    )
    op.create_index(op.f("events_fleet_id_id_ix"), "events", ["fleet_id", "id"], unique=False)
    op.create_table(
        "inspections",
        sa.Column("readings", sa.JSON(none_as_null=True), nullable=False),
        sa.Column("id", INTEGER, nullable=False),
        sa.Column("fleet_id", INTEGER, nullable=False),
        sa.Column("asset_id", INTEGER, nullable=False),
        sa.Column("meter", sa.Double(), nullable=True),
        sa.Column("date", sa.DateTime(), nullable=True),
        sa.Column("external_id", sa.Text(), nullable=True),
        sa.Column("excluded", sa.Text(), nullable=True),
        sa.Column("fingerprint", INTEGER, nullable=False),
        sa.Column("import_id", INTEGER, nullable=True),
        sa.Column("recorded_at", sa.DateTime(), nullable=False),
        sa.ForeignKeyConstraint(["asset_id"], ["assets.id"], name=op.f("inspections_asset_id_fk"), ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("id", name=op.f("inspections_pk")),
        sa.UniqueConstraint("asset_id", "fingerprint", name=op.f("inspections_asset_id_fingerprint_uq")),
        sqlite_autoincrement=True,
    )
    op.create_index(
        "inspections_external_id_ix",
        "inspections",
        ["asset_id", "external_id"],
        unique=False,
        postgresql_where=sa.text("external_id IS NOT NULL"),
        sqlite_where=sa.text("external_id IS NOT NULL"),
    )
    op.create_index(op.f("inspections_fleet_id_id_ix"), "inspections", ["fleet_id", "id"], unique=False)
    op.create_table(
        "policy_archives",
        sa.Column("policy_id", INTEGER, autoincrement=False, nullable=False),
        sa.Column("content", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(
            ["policy_id"], ["jobs.id"], name=op.f("policy_archives_policy_id_fk"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("policy_id", name=op.f("policy_archives_pk")),
    )
    op.create_table(
        "recommendations",
        sa.Column("id", INTEGER, nullable=False),
        sa.Column("fleet_id", INTEGER, nullable=False),
        sa.Column("asset_id", INTEGER, nullable=False),
        sa.Column("policy_id", INTEGER, nullable=False),
        sa.Column("advice", sa.JSON(none_as_null=True), nullable=False),
        sa.Column("condition", sa.JSON(none_as_null=True), nullable=True),
        sa.Column("created_at", sa.DateTime(), nullable=False),
        sa.Column("position", INTEGER, nullable=True),
        sa.ForeignKeyConstraint(
            ["asset_id"], ["assets.id"], name=op.f("recommendations_asset_id_fk"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("recommendations_pk")),
        sqlite_autoincrement=True,
    )
    op.create_index(op.f("recommendations_asset_id_id_ix"), "recommendations", ["asset_id", "id"], unique=False)
    op.create_index(
        "recommendations_feed_ix",
        "recommendations",
        ["fleet_id", "position"],
        unique=False,
        postgresql_where=sa.text("position IS NOT NULL"),
        sqlite_where=sa.text("position IS NOT NULL"),
    )
    op.create_index(
        "recommendations_unnumbered_ix",
        "recommendations",
        ["fleet_id", "id"],
        unique=False,
        postgresql_where=sa.text("position IS NULL"),
        sqlite_where=sa.text("position IS NULL"),
    )
    op.create_table(
        "upload_parts",
        sa.Column("import_id", INTEGER, nullable=False),
        sa.Column("number", INTEGER, nullable=False),
        sa.Column("content", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(["import_id"], ["jobs.id"], name=op.f("upload_parts_import_id_fk"), ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("import_id", "number", name=op.f("upload_parts_pk")),
    )
