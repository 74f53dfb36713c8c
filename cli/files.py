"""Records in and out from the terminal. These commands work on the database itself, with or without a server."""

import csv
import io
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Annotated, get_args

import typer
from rich.console import Console
from rich.progress import Progress
from sqlalchemy import create_engine
from sqlalchemy.exc import SQLAlchemyError

from cli.options import DataDir, open_database, settings_with
from wearline.access.callers import OPERATOR
from wearline.core import limits
from wearline.core.errors import Conflict, Invalid, NotFound, Refusal, TooLarge
from wearline.db.database import Database
from wearline.exports.files import ExportKind, export
from wearline.imports.importing import start_import
from wearline.imports.schemas import DateOrder, DecimalMark, Delimiter, ImportIn, ImportKind, ImportOut
from wearline.jobs.queue import cancel_job, find_job, job_view
from wearline.jobs.run import run_job
from wearline.records.fleets import create_fleet, find_fleet
from wearline.records.schemas import FleetIn

FleetName = Annotated[str, typer.Option("--fleet", help="Its name or its id.")]

_SHOWN_PROBLEMS = 20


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
    skip_bad_rows: Annotated[bool, typer.Option("--skip-bad-rows", help="Store the good rows in any case.")] = False,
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
    if (file is None) == (query is None) or (query and not source):
        raise Invalid("nothing_to_import", "Give either a file, or --source and --query.")
    if mapping and mapping.endswith(".json"):
        mapping = Path(mapping).read_bytes().decode("utf-8-sig", errors="replace")
    notation = {
        "encoding": encoding,
        "delimiter": delimiter,
        "sheet": sheet,
        "decimal": decimal,
        "date_order": date_order,
        "exported_on": exported_on,
    }
    if query:
        notation |= {"encoding": "utf-8", "delimiter": ",", "decimal": decimal or "."}
    asked = ImportIn.model_validate(
        notation | {"kind": kind, "mapping": mapping, "dry_run": dry_run, "skip_bad_rows": skip_bad_rows}
    )
    with open_database(settings_with(data_dir).model_copy(update={"log_level": "warning"})) as database:
        with (
            file.open("rb") if file else _query_as_csv(source or "", query or "") as content,
            database.write() as session,
        ):
            if content.seek(0, io.SEEK_END) > limits.UPLOAD_BYTES:
                raise TooLarge(
                    "file_too_large", f"It is past the limit of {limits.UPLOAD_BYTES // 2**20} MiB. Split it."
                )
            try:
                target = find_fleet(session, OPERATOR, fleet)
            except NotFound:
                if age_unit is None:
                    raise NotFound(
                        "unknown_fleet", f"There is no fleet '{fleet}'. Give --age-unit to create it."
                    ) from None
                target = create_fleet(session, OPERATOR, FleetIn(name=fleet, age_unit=age_unit))
            job_id = start_import(session, OPERATOR, target, asked, content).id
        _print_outcome(_follow(database, job_id))


def export_records(
    folder: Annotated[Path, typer.Argument(file_okay=False, help="Gets a CSV file for each kind of record.")],
    fleet: FleetName,
    data_dir: DataDir = None,
) -> None:
    """Export a fleet as CSV files, which import back to the same fleet."""
    files = {kind: folder / f"{kind}.csv" for kind in get_args(ExportKind)}
    if taken := [path for path in files.values() if path.exists()]:
        raise Conflict("file_exists", f"{taken[0]} exists already. Choose another folder.")
    with open_database(settings_with(data_dir)) as database, database.read() as session:
        source = find_fleet(session, OPERATOR, fleet)
        folder.mkdir(parents=True, exist_ok=True)
        for kind, path in files.items():
            with path.open("xb") as file:
                export(session, source, kind, file)
            typer.echo(path)


@contextmanager
def _query_as_csv(url: str, query: str) -> Iterator[IO[bytes]]:
    """The query's rows as CSV. Its transaction is rolled back."""
    with TemporaryFile() as content, io.TextIOWrapper(content, "utf-8", newline="") as file:
        try:
            with create_engine(url).connect() as connection:
                rows = connection.exec_driver_sql(
                    query, execution_options={"stream_results": True, "no_parameters": True}
                )
                csv.writer(file).writerow(rows.keys())
                csv.writer(file).writerows(rows)
        except ImportError as error:
            raise Invalid("no_driver", f"That database needs a driver: install {error.name} beside Wearline.") from None
        except SQLAlchemyError as error:
            raise Invalid("query_failed", f"The query failed: {getattr(error, 'orig', error)}") from None
        file.flush()
        yield content


def _follow(database: Database, job_id: int) -> ImportOut:
    """Run the job here, unless a worker is quicker to claim it."""
    with ThreadPoolExecutor(1) as pool, Progress(console=Console(stderr=True)) as bar:
        task, running = bar.add_task("Importing", total=1), pool.submit(run_job, database, job_id)
        try:
            while True:
                with database.read() as session:
                    job = job_view(find_job(session, OPERATOR, job_id), ImportOut)
                bar.update(task, completed=job.progress)
                if job.ended_at:
                    return job
                if running.done() and job.status == "queued":
                    running = pool.submit(run_job, database, job_id)
                time.sleep(0.1)
        except KeyboardInterrupt:
            with database.write() as session:
                cancel_job(session, OPERATOR, job_id)
            raise


def _print_outcome(job: ImportOut) -> None:
    problems = job.error.errors if job.error else [dict(problem) for problem in job.problems or []]
    for problem in problems[:_SHOWN_PROBLEMS]:
        typer.echo(f"Row {problem['row']}, {problem['column'] or 'as a whole'}: {problem['message']}", err=True)
    if not (job.created and job.understood):
        raise Refusal("import_failed", job.error.detail if job.error else "The import was cancelled.")
    if job.request.dry_run:
        for column in job.understood.columns:
            typer.echo(f"{column.name}: {column.read_as} {column.target or ''}".strip())
        for record in job.preview or []:
            typer.echo(record)
    for warning in job.warnings:
        typer.echo(f"Warning: {warning.message}", err=True)
    created = ", ".join(f"{count:,} {name}" for name, count in job.created if count) or "nothing"
    verb = "would store" if job.request.dry_run else "stored"
    typer.echo(
        f"Import {job.id} read {job.rows:,} rows and {verb} {created}; "
        f"{job.corrected:,} corrected, {job.unchanged:,} unchanged."
    )
    if problems and not job.request.skip_bad_rows:
        sys.exit(1)
