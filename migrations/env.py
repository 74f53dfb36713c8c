"""Runs the revisions on the connection that `wearline migrate` hands over, or else on the configured database."""

from alembic import context
from sqlalchemy import Connection

from wearline.core.settings import Settings
from wearline.db.database import Database
from wearline.tables import metadata


def run(connection: Connection) -> None:
    context.configure(connection=connection, target_metadata=metadata)
    with context.begin_transaction():
        context.run_migrations()


if "connection" in context.config.attributes:
    run(context.config.attributes["connection"])
else:
    with Database(Settings()).engine.begin() as own:
        run(own)
