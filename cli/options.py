"""What the commands share: their options, and opening the database."""

from pathlib import Path
from typing import Annotated

import typer

from wearline.core.logs import start_logging
from wearline.core.settings import Settings
from wearline.db import schema
from wearline.db.database import Database

DataDir = Annotated[
    Path | None,
    typer.Option(help="Where SQLite is kept when no database is set.", show_default="wearline-data", file_okay=False),
]
Host = Annotated[str, typer.Option(help="The address to listen on.")]
Port = Annotated[int, typer.Option(min=0, max=65535, help="The port to listen on; 0 takes a free one.")]


def settings_with(data_dir: Path | None) -> Settings:
    return Settings() if data_dir is None else Settings(data_dir=data_dir)


def open_database(settings: Settings) -> Database:
    """Start logging and connect. Use the database in a `with`, whose end leaves SQLite's file whole.

    Without a broker the schema is upgraded here; with one, `wearline migrate` does it.
    """
    start_logging(settings)
    if settings.broker_url is None:
        database = Database(settings)
        schema.migrate(database)
        return database

    from worker.broker import announcer

    database = Database(settings, announcer(settings.broker_url))
    schema.require_current(database)
    return database
