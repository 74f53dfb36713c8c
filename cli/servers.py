"""The commands that run the service. They import the API or Celery only when called, so that `--help` is quick."""

import socket
from typing import Annotated

import typer
import uvicorn

from cli.options import DataDir, Host, Port, open_database, settings_with
from wearline.access.keys import create_first_key
from wearline.core.errors import Conflict, Invalid
from wearline.db import schema
from wearline.db.database import Database
from wearline.jobs.catalogue import LANES, Lane


def serve(host: Host = "127.0.0.1", port: Port = 8000, data_dir: DataDir = None) -> None:
    """Run the API. With no broker set it also runs the jobs."""
    with open_database(settings_with(data_dir)) as database:
        listener = listen(host, port)
        if database.settings.admin_key is None:
            with database.write() as session:
                key = create_first_key(session)
            if key:
                typer.echo(f"Admin key, shown only this once: {key}")
        typer.echo(f"Serving on {address_of(listener)}")
        api_server(database).run([listener])


def worker(
    lane: Annotated[Lane | None, typer.Option(help="Take only this lane's jobs.", show_default="both")] = None,
    data_dir: DataDir = None,
) -> None:
    """Run a Celery worker."""
    from worker.consumer import run_worker

    settings = settings_with(data_dir)
    if settings.broker_url is None:
        raise Invalid("no_broker", "A worker needs WEARLINE_BROKER_URL. Without one, `wearline serve` runs the jobs.")
    with open_database(settings) as database:
        database.engine.dispose()  # the worker forks, and its children must share no connection
        run_worker(settings, settings.broker_url, [lane] if lane else LANES)


def migrate(data_dir: DataDir = None) -> None:
    """Create or upgrade the database's schema."""
    with Database(settings_with(data_dir)) as database:
        schema.migrate(database)
    typer.echo("The schema is up to date.")


def listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        raise Conflict("cannot_listen", f"Cannot listen on {host}:{port}: {error.strerror}. Try --port.") from None


def address_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def api_server(database: Database) -> uvicorn.Server:
    from api.app import create_app

    return uvicorn.Server(
        uvicorn.Config(create_app(database), log_config=None, access_log=False, timeout_graceful_shutdown=20)
    )
