"""The backup and restore commands."""

from pathlib import Path
from typing import Annotated

import typer

from cli.options import DataDir, settings_with
from wearline.db.database import Database
from wearline.runtime import backup as backups


def backup(file: Annotated[Path, typer.Argument(help="The file to create.")], data_dir: DataDir = None) -> None:
    """Copy the whole database to a file, while the service runs."""
    counts = backups.back_up(Database(settings_with(data_dir)), file)
    typer.echo(f"Saved {_summary(counts)} to {file}.")


def restore(
    file: Annotated[Path, typer.Argument(help="A backup, or a wearline.db.", exists=True, dir_okay=False)],
    data_dir: DataDir = None,
) -> None:
    """Fill an empty database from a backup. This is also how to move from SQLite to PostgreSQL."""
    counts = backups.restore(Database(settings_with(data_dir)), file)
    typer.echo(f"Restored {_summary(counts)}.")


def _summary(counts: dict[str, int]) -> str:
    return ", ".join(f"{counts[table]:,} {table}" for table in ("fleets", "assets", "events", "inspections", "jobs"))
