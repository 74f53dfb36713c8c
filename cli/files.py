"""Records in and out from the terminal. These commands work on the database itself, with or without a server."""

import csv
import io
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile
from typing import IO, Any, get_args

import typer
from rich.console import Console
from rich.progress import Progress
from sqlalchemy import create_engine
from sqlalchemy.exc import SQLAlchemyError

from cli.options import mapping_text, open_database, settings_with
from wearline.access.callers import OPERATOR
from wearline.core import limits
from wearline.core.errors import Conflict, Invalid, NotFound, Refusal, TooLarge
from wearline.db.database import Database, require_existing
from wearline.exports.files import ExportKind, export
from wearline.imports.importing import start_import
from wearline.imports.schemas import ImportIn, ImportOut
from wearline.jobs.queue import cancel_job, find_job, job_view
from wearline.jobs.run import run_job
from wearline.records.fleets import create_fleet, find_fleet
from wearline.records.schemas import FleetIn

_SHOWN_PROBLEMS = 20


def import_records(
    fleet: str,
    age_unit: str | None,
    file: Path | None,
    source: str | None,
    query: str | None,
    options: dict[str, Any],
    data_dir: Path | None,
) -> None:
    """`options` are the fields of an import's request."""
    if (file is None) == (query is None) or (query and not source):
        raise Invalid("nothing_to_import", "Give either a file, or --source and --query.")
    if query:
        options = options | {"encoding": "utf-8", "delimiter": ",", "decimal": options["decimal"] or "."}
    asked = ImportIn.model_validate(options | {"mapping": mapping_text(options["mapping"])})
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


def export_records(folder: Path, fleet: str, data_dir: Path | None) -> None:
    files = {kind: folder / f"{kind}.csv" for kind in get_args(ExportKind)}
    if taken := [path for path in files.values() if path.exists()]:
        raise Conflict("file_exists", f"{taken[0]} exists already. Choose another folder.")
    require_existing(settings := settings_with(data_dir))
    with open_database(settings) as database, database.read() as session:
        source = find_fleet(session, OPERATOR, fleet)
        folder.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(dir=folder) as unfinished:  # a file that was cut short would pass for a whole one
            for kind, path in files.items():
                with Path(unfinished, path.name).open("wb") as file:
                    export(session, source, kind, file)
            for path in files.values():
                typer.echo(Path(unfinished, path.name).rename(path))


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
                if running.done():
                    running.result()  # raises if not even the job's failure could be stored
                    if job.status == "queued":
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
