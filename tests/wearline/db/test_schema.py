import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlalchemy import text

from wearline.core.errors import Conflict
from wearline.db import schema
from wearline.tables import metadata


def test_the_migrations_build_exactly_the_tables(database):
    with pytest.raises(Conflict, match="wearline migrate"):
        schema.require_current(database)
    schema.migrate(database)
    schema.require_current(database)
    with database.engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []


def test_a_database_from_a_newer_version_is_left_alone(database):
    schema.migrate(database)
    with database.write() as session:
        session.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(Conflict, match="newer Wearline"):
        schema.migrate(database)
