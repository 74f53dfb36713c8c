"""Brings a database to this version's schema, which comes from the migrations alone."""

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import func, select

from wearline.core.errors import Conflict
from wearline.db.database import Database

_MIGRATION_LOCK = 0x5745_4152


def alembic_config() -> Config:
    config = Config()
    config.set_main_option("script_location", "migrations:.")
    return config


def migrate(database: Database) -> None:
    if is_current(database):
        return
    with database.engine.begin() as connection:
        if not database.is_sqlite:
            connection.execute(select(func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
        config = alembic_config()
        config.attributes["connection"] = connection
        command.upgrade(config, "head")


def require_current(database: Database) -> None:
    if not is_current(database):
        raise Conflict("schema_outdated", "The database's schema is not up to date. Run `wearline migrate` first.")


def is_current(database: Database) -> bool:
    with database.read() as session:
        revision = MigrationContext.configure(session.connection()).get_current_revision()
    scripts = ScriptDirectory.from_config(alembic_config())
    if revision is not None and revision not in {script.revision for script in scripts.walk_revisions()}:
        raise Conflict("schema_newer", "The database was written by a newer Wearline. Upgrade this one to open it.")
    return revision == scripts.get_current_head()
