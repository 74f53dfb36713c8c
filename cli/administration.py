"""The commands that look after a database: its schema, keys, backups and restores."""

from pathlib import Path

import typer

from cli.options import open_database, settings_with
from wearline.access import keys
from wearline.access.callers import OPERATOR
from wearline.access.schemas import KeyIn
from wearline.core.choices import Role
from wearline.db import schema
from wearline.db.database import Database, require_existing
from wearline.records.fleets import find_fleet_ids
from wearline.runtime import backup as backups


def migrate(data_dir: Path | None) -> None:
    with Database(settings_with(data_dir)) as database:
        schema.migrate(database)
    typer.echo("The schema is up to date.")


def backup(file: Path, data_dir: Path | None) -> None:
    require_existing(settings := settings_with(data_dir))
    with Database(settings) as database:
        counts = backups.back_up(database, file)
    typer.echo(f"Saved {_summary(counts)} to {file}, and checked the copy.")


def restore(file: Path, data_dir: Path | None) -> None:
    with Database(settings_with(data_dir)) as database:
        counts = backups.restore(database, file)
    typer.echo(f"Restored {_summary(counts)}.")


def _summary(counts: dict[str, int]) -> str:
    return ", ".join(f"{counts[table]:,} {table}" for table in ("fleets", "assets", "events", "inspections", "jobs"))


def create_key(name: str, role: Role, fleet: list[str] | None, data_dir: Path | None) -> None:
    new = KeyIn.model_validate({"name": name, "role": role, "fleets": fleet or None})
    with open_database(settings_with(data_dir)) as database, database.write() as session:
        made = keys.create_key(session, OPERATOR, new, find_fleet_ids(session, OPERATOR, new.fleets))
    typer.echo(made.key)
