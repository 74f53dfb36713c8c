"""The commands and their options. Each imports its work only when it is run, so that `--help` is quick."""

from pathlib import Path
from typing import Annotated

import typer

from wearline import VERSION
from wearline.core.choices import Clock, DateOrder, DecimalMark, Delimiter, ImportKind, Role
from wearline.jobs.catalogue import Lane

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)

DataDir = Annotated[
    Path | None,
    typer.Option(help="Where SQLite is kept when no database is set.", show_default="wearline-data", file_okay=False),
]
FleetName = Annotated[str, typer.Option("--fleet", help="Its name or its id.")]
Host = Annotated[str, typer.Option(help="The address to listen on.")]
Port = Annotated[int, typer.Option(min=0, max=65535, help="The port to listen on; 0 takes a free one.")]
SkipBadRows = Annotated[bool, typer.Option("--skip-bad-rows", help="Take the good rows even if others have problems.")]
FilesOfAKind = Annotated[list[Path] | None, typer.Option(exists=True, dir_okay=False, help="A file of this kind.")]


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"wearline {VERSION}")
        raise typer.Exit


@app.callback()
def wearline(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Wearline tells a plant when to replace a component."""


@app.command()
def analyse(
    age_unit: Annotated[str, typer.Option(help="What ages are counted in: hours, days, km, cycles…")],
    preventive_cost: Annotated[float, typer.Option(help="Of a planned replacement.")],
    failure_cost: Annotated[float, typer.Option(help="The whole cost of a failure and its replacement.")],
    files: Annotated[
        list[Path] | None,
        typer.Argument(exists=True, dir_okay=False, help="CSV, workbooks or gzip. What each holds is worked out."),
    ] = None,
    inspection_interval: Annotated[float | None, typer.Option(show_default="as in the records")] = None,
    report: Annotated[Path | None, typer.Option(dir_okay=False, help="Write an HTML report here.")] = None,
    save_model: Annotated[Path | None, typer.Option(dir_okay=False, help="Write the chosen model here.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print everything as JSON.")] = False,
    events: FilesOfAKind = None,
    inspections: FilesOfAKind = None,
    lifetimes: FilesOfAKind = None,
    mapping: Annotated[
        list[str] | None, typer.Option(help="For one kind of file: events=orders.json, inspections=maximo, or JSON.")
    ] = None,
    skip_bad_rows: SkipBadRows = False,
    clock: Annotated[Clock, typer.Option(help="With `calendar`, ages are counted from dates.")] = "meter",
    currency: Annotated[str | None, typer.Option(help="Shown with the costs.")] = None,
    name: Annotated[str, typer.Option(help="Of the fleet, for the report's title.")] = "the fleet",
    component: Annotated[str | None, typer.Option(help="Only the lives of this part.")] = None,
    mode: Annotated[str | None, typer.Option(help="Only this failure mode.")] = None,
) -> None:
    """Find the best policy that these records support, and each asset's advice. It needs no server."""
    from cli import analysing

    loading = {"age_unit": age_unit, "clock": clock, "currency": currency, "name": name, "skip_bad_rows": skip_bad_rows}
    request = {
        "preventive_cost": preventive_cost,
        "failure_cost": failure_cost,
        "inspection_interval": inspection_interval,
        "component": component,
        "mode": mode,
    }
    by_kind: dict[ImportKind, list[Path]] = {
        "events": events or [],
        "inspections": inspections or [],
        "lifetimes": lifetimes or [],
    }
    analysing.analyse(files or [], by_kind, mapping or [], loading, request, (report, save_model), as_json)


@app.command()
def demo(
    serve: Annotated[bool, typer.Option(help="Keep serving afterwards.")] = True,
    host: Host = "127.0.0.1",
    port: Annotated[int | None, typer.Option(min=0, max=65535, show_default="8000, or any if that is taken")] = None,
    data_dir: Annotated[Path | None, typer.Option(help="Keep the data here.", show_default="nowhere")] = None,
    with_trucks: Annotated[bool, typer.Option("--trucks/--no-trucks", help="Serve simulated trucks too.")] = True,
) -> None:
    """Load the pumps, fit, optimise, print the policy and each pump's advice, then serve them beside the trucks."""
    from cli.demo import run_demo

    run_demo(serve, host, port, data_dir, with_trucks)


@app.command()
def compare() -> None:
    """Compare Vlok's five intensity models on the pumps, and his residual-life rule with the control limit."""
    from cli.compare import print_comparison

    print_comparison()


@app.command()
def serve(
    host: Host = "127.0.0.1",
    port: Port = 8000,
    data_dir: DataDir = None,
    root_path: Annotated[str | None, typer.Option(help="The sub-path to serve under, such as /wearline.")] = None,
) -> None:
    """Run the API. With no broker set it also runs the jobs."""
    from cli import servers

    servers.serve(host, port, data_dir, root_path)


@app.command()
def worker(
    lane: Annotated[Lane | None, typer.Option(help="Take only this lane's jobs.", show_default="both")] = None,
    data_dir: DataDir = None,
) -> None:
    """Run a Celery worker."""
    from cli import servers

    servers.worker(lane, data_dir)


@app.command()
def migrate(data_dir: DataDir = None) -> None:
    """Create or upgrade the database's schema."""
    from cli import administration

    administration.migrate(data_dir)


@app.command("import")
def import_records(
    fleet: FleetName,
    kind: Annotated[ImportKind, typer.Option(help="What the rows are.")],
    file: Annotated[
        Path | None, typer.Argument(exists=True, dir_okay=False, help="CSV, TSV, a workbook or gzip.")
    ] = None,
    source: Annotated[
        str | None, typer.Option(envvar="WEARLINE_SOURCE_URL", help="Another database's SQLAlchemy URL, for --query.")
    ] = None,
    query: Annotated[str | None, typer.Option(help="Import this query's rows in the place of a file.")] = None,
    mapping: Annotated[str | None, typer.Option(help="A saved mapping's name, JSON, or a .json file.")] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show what was understood, and store nothing.")] = False,
    skip_bad_rows: SkipBadRows = False,
    age_unit: Annotated[str | None, typer.Option(help="Create the fleet, in this unit, if it is not there.")] = None,
    encoding: str | None = None,
    delimiter: Delimiter | None = None,
    sheet: str | None = None,
    decimal: DecimalMark | None = None,
    date_order: DateOrder | None = None,
    exported_on: Annotated[
        str | None, typer.Option(help="Of events: lives with no ending ran until this date.")
    ] = None,
    data_dir: DataDir = None,
) -> None:
    """Import records from a file, or from another SQL database."""
    from cli import files

    options = {
        "kind": kind,
        "mapping": mapping,
        "dry_run": dry_run,
        "skip_bad_rows": skip_bad_rows,
        "encoding": encoding,
        "delimiter": delimiter,
        "sheet": sheet,
        "decimal": decimal,
        "date_order": date_order,
        "exported_on": exported_on,
    }
    files.import_records(fleet, age_unit, file, source, query, options, data_dir)


@app.command("export")
def export_records(
    folder: Annotated[Path, typer.Argument(file_okay=False, help="Gets a CSV file for each kind of record.")],
    fleet: FleetName,
    data_dir: DataDir = None,
) -> None:
    """Export a fleet as CSV files, which import back to the same fleet."""
    from cli import files

    files.export_records(folder, fleet, data_dir)


@app.command()
def backup(file: Annotated[Path, typer.Argument(help="The file to create.")], data_dir: DataDir = None) -> None:
    """Copy the whole database to a file, while the service runs."""
    from cli import administration

    administration.backup(file, data_dir)


@app.command()
def restore(
    file: Annotated[Path, typer.Argument(help="A backup, or a wearline.db.", exists=True, dir_okay=False)],
    data_dir: DataDir = None,
) -> None:
    """Fill an empty database from a backup. This is also how to move from SQLite to PostgreSQL."""
    from cli import administration

    administration.restore(file, data_dir)


@app.command("key")
def create_key(
    name: Annotated[str, typer.Argument(help="Who will hold it.")],
    role: Role = "read",
    fleet: Annotated[list[str] | None, typer.Option(help="Limit it to this fleet; may be repeated.")] = None,
    data_dir: DataDir = None,
) -> None:
    """Make a key and print it."""
    from cli import administration

    administration.create_key(name, role, fleet, data_dir)
