"""What a server does by itself, beside answering requests."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from sqlalchemy.exc import OperationalError

from wearline.access.receipts import forget_old_receipts
from wearline.access.sign_ins import forget_old_sign_ins
from wearline.advice.refresh import replace_lapsed_advice
from wearline.db.database import Database
from wearline.imports.uploads import forget_old_uploads
from wearline.jobs.local import LocalWorkers
from wearline.jobs.sweeper import sweep
from wearline.webhooks.delivery import Courier, forget_old_deliveries

log = logging.getLogger(__name__)


@contextmanager
def chores(database: Database) -> Iterator[None]:
    """Run each chore on a thread of its own, so that a slow one holds up no other."""
    schedule: list[tuple[Callable[[], object], float]] = [
        (lambda: sweep(database), 1.0),
        (Courier(database).send_due, 0.5),
        (lambda: replace_lapsed_advice(database), 60.0),
        (lambda: _tidy(database), 3600.0),
    ]
    workers = LocalWorkers(database.settings)
    if database.settings.broker_url is None:
        schedule.append((workers.replace_dead, 1.0))

    stop = threading.Event()
    threads = [threading.Thread(target=_repeat, args=(*chore, stop), daemon=True) for chore in schedule]
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        stop.set()
        for thread in threads:
            thread.join(timeout=2)
        workers.stop()


def _repeat(chore: Callable[[], object], seconds: float, stop: threading.Event) -> None:
    while not stop.is_set():
        try:
            chore()
        except OperationalError as error:
            log.warning("The database is away: %s", error.orig)
        except Exception:
            log.exception("A chore failed, and will be tried again")
        stop.wait(seconds)


def _tidy(database: Database) -> None:
    with database.write() as session:
        forget_old_receipts(session)
        forget_old_deliveries(session)
        forget_old_uploads(session)
        forget_old_sign_ins(session)
