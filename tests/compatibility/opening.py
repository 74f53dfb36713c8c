"""Opening a kept database and putting it to work: the same way when its answers are kept and when they are tested."""

import contextlib
import gzip
import json
from pathlib import Path

from tests.client import Client, ok
from tests.in_process import InProcess
from tests.receivers import webhook_receiver
from wearline.runtime.backup import restore

KEPT = Path(__file__).parent / "kept"
LOOPBACK = "127.0.0.1"


def read(folder):
    """The database and its answers."""
    database, answers = (
        gzip.decompress((folder / f"{name}.gz").read_bytes()) for name in ("database.db", "answers.json")
    )
    return database, json.loads(answers)


def write(folder, database, kept):
    folder.mkdir(parents=True)
    for name, content in {"database.db": database, "answers.json": json.dumps(kept).encode()}.items():
        (folder / f"{name}.gz").write_bytes(gzip.compress(content, mtime=0))


@contextlib.contextmanager
def receiving():
    """A receiver of webhooks: its URL, which is always equally long, and the headers and bodies that it gets."""
    with webhook_receiver() as receiver:
        yield receiver.url.ljust(30, "x"), receiver.received


@contextlib.contextmanager
def opened(database, kept, folder, database_url=None):
    """A client of the service on this database, and the messages that its webhook sends."""
    with receiving() as (url, messages):
        if webhook := kept.get("webhook"):  # its old port may be anyone's by now
            assert webhook["url"].encode() in database
            database = database.replace(webhook["url"].encode(), url.encode())
        (file := Path(folder) / "wearline.db").write_bytes(database)
        service = InProcess(folder, database_url=database_url, webhook_networks=LOOPBACK)
        if database_url:
            restore(service.database, file)
        with service, Client(service.url, kept["key"]) as api:
            yield api, messages


def take(api, step):
    """The answer to a step. Where that is a job, the job once it has succeeded."""
    answer = ok(api.request(step["method"], step["path"], json=step.get("body")))
    if "job" in answer:
        answer = api.end_of(answer["location"])
        assert answer["status"] == "succeeded", (step["path"], answer["error"])
    return answer
