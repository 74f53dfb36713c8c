"""What the commands share: reading their options, and opening the database."""

from pathlib import Path
from typing import Any

from wearline.core.logs import start_logging
from wearline.core.settings import Settings
from wearline.db import schema
from wearline.db.database import Database


def mapping_text(option: str | None) -> str | None:
    """A mapping's name or its JSON, which may stand in a .json file."""
    if option and option.endswith(".json"):
        return Path(option).read_bytes().decode("utf-8-sig", errors="replace")
    return option


def settings_with(data_dir: Path | None, root_path: str | None = None) -> Settings:
    """The environment's settings, with the flags that were given in their place."""
    flags: dict[str, Any] = {"data_dir": data_dir, "root_path": root_path}
    return Settings(**{name: value for name, value in flags.items() if value is not None})


def open_database(settings: Settings) -> Database:
    """Start logging and connect. Use the database in a `with`, whose end leaves SQLite's file whole.

    Without a broker the schema is upgraded here; with one, `wearline migrate` does it.
    """
    start_logging(settings)
    if settings.broker_url is None:
        database = Database(settings)
        schema.migrate(database)
        return database

    from worker.broker import CeleryBroker

    database = Database(settings, CeleryBroker(settings.broker_url))
    schema.require_current(database)
    return database
