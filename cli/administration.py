"""The commands that look after a database: keys, backups and restores."""

from pathlib import Path
from typing import Annotated

import typer

from cli.options import DataDir, open_database, settings_with
from wearline.access import keys
from wearline.access.callers import OPERATOR, Role
from wearline.access.schemas import KeyIn
from wearline.db.database import Database
from wearline.records.fleets import find_fleet_ids
from wearline.runtime import backup as backups


def backup(file: Annotated[Path, typer.Argument(help="The file to create.")], data_dir: DataDir = None) -> None:
    """Copy the whole database to a file, while the service runs."""
    with Database(settings_with(data_dir)) as database:
        counts = backups.back_up(database, file)
    typer.echo(f"Saved {_summary(counts)} to {file}, and checked the copy.")


def restore(
    file: Annotated[Path, typer.Argument(help="A backup, or a wearline.db.", exists=True, dir_okay=False)],
    data_dir: DataDir = None,
) -> None:
    """Fill an empty database from a backup. This is also how to move from SQLite to PostgreSQL."""
    with Database(settings_with(data_dir)) as database:
        counts = backups.restore(database, file)
    typer.echo(f"Restored {_summary(counts)}.")


def _summary(counts: dict[str, int]) -> str:
    return ", ".join(f"{counts[table]:,} {table}" for table in ("fleets", "assets", "events", "inspections", "jobs"))


def create_key(
    name: Annotated[str, typer.Argument(help="Who will hold it.")],
    role: Role = "read",
    fleet: Annotated[list[str] | None, typer.Option(help="Limit it to this fleet; may be repeated.")] = None,
    data_dir: DataDir = None,
) -> None:
    """Make a key and print it."""
    new = KeyIn.model_validate({"name": name, "role": role, "fleets": fleet or None})
    with open_database(settings_with(data_dir)) as database, database.write() as session:
        made = keys.create_key(session, OPERATOR, new, find_fleet_ids(session, OPERATOR, new.fleets))
    typer.echo(made.key)
