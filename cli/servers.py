"""The commands that run the service. A server imports only the API, and a worker only Celery."""

import socket
from pathlib import Path

import typer
import uvicorn

from cli.options import open_database, settings_with
from wearline.access.keys import create_first_key
from wearline.core.errors import Conflict, Invalid
from wearline.db.database import Database
from wearline.jobs.catalogue import LANES, Lane


def serve(host: str, port: int, data_dir: Path | None, root_path: str | None) -> None:
    with open_database(settings_with(data_dir, root_path)) as database:
        listener, server = listen(host, port), api_server(database)
        if database.settings.admin_key is None:
            with database.write() as session:
                key = create_first_key(session)
            if key:
                typer.echo(f"Admin key, shown only this once: {key}")
        typer.echo(f"Serving on {address_of(listener)}{database.settings.root_path}")
        server.run([listener])


def worker(lane: Lane | None, data_dir: Path | None) -> None:
    from worker.consumer import run_worker

    settings = settings_with(data_dir)
    if settings.broker_url is None:
        raise Invalid("no_broker", "A worker needs WEARLINE_BROKER_URL. Without one, `wearline serve` runs the jobs.")
    with open_database(settings) as database:
        database.engine.dispose()  # the worker forks, and its children must share no connection
        run_worker(settings, settings.broker_url, [lane] if lane else LANES)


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
