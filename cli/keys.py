"""Making a key at the database itself, for when the last admin key is lost."""

from typing import Annotated

import typer

from cli.options import DataDir, open_database, settings_with
from wearline.access import keys
from wearline.access.callers import OPERATOR, Role
from wearline.access.schemas import KeyIn
from wearline.records.fleets import find_fleet_ids


def create_key(
    name: Annotated[str, typer.Argument(help="Who will hold it.")],
    role: Role = "read",
    fleet: Annotated[list[str] | None, typer.Option(help="Limit it to this fleet; may be repeated.")] = None,
    data_dir: DataDir = None,
) -> None:
    """Make a key and print it."""
    new = KeyIn.model_validate({"name": name, "role": role, "fleets": fleet or None})
    with open_database(settings_with(data_dir)).write() as session:
        made = keys.create_key(session, OPERATOR, new, find_fleet_ids(session, OPERATOR, new.fleets))
    typer.echo(made.key)
