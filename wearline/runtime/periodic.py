"""A server's periodic tasks: recovering jobs, the outbox, replacing lapsed advice and deleting expired rows."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

from sqlalchemy import delete, select
from sqlalchemy.exc import OperationalError

from wearline.access.last_use import store_uses
from wearline.access.tables import Receipt, SignIn
from wearline.advice.activation import settle_switches
from wearline.advice.reviews import review_advice, review_worklist
from wearline.analyses.starting import repeat_analyses
from wearline.core.fields import utc_now
from wearline.db.database import Database
from wearline.jobs.local import LocalWorkers
from wearline.jobs.sweeper import sweep
from wearline.jobs.tables import Job, JobFilePart
from wearline.planning.digests import queue_digests
from wearline.runtime.retention import AdvicePruner
from wearline.webhooks.delivery import Sender
from wearline.webhooks.tables import Delivery

log = logging.getLogger(__name__)


def schedule_of(database: Database) -> list[tuple[Callable[[], object], float]]:
    """Each task on the database, and the seconds between its runs."""
    schedule: list[tuple[Callable[[], object], float]] = [
        (lambda: sweep(database), 1.0),
        (Sender(database).send_due, 0.5),
        (lambda: store_uses(database), 1.0),
        (lambda: review_advice(database), 5.0),
        (lambda: review_worklist(database), 1.0),
        (lambda: settle_switches(database), 1.0),
        (lambda: repeat_analyses(database), 10.0),
        (lambda: _delete_expired(database), 3600.0),
    ]
    if days := database.settings.keep_advice_days:
        schedule.append((AdvicePruner(database, days).prune, 3600.0))
    if database.settings.smtp_host:
        schedule.append((lambda: queue_digests(database), 2.0))
    return schedule


@contextmanager
def periodic_tasks(database: Database) -> Iterator[None]:
    """Run each task on a thread of its own, so that a slow one holds up no other."""
    schedule, workers = schedule_of(database), LocalWorkers(database.settings)
    if database.settings.broker_url is None:
        schedule.append((workers.replace_dead, 1.0))

    _attempt(lambda: review_worklist(database))  # so that the first worklist after an upgrade has its dates
    stop = threading.Event()
    threads = [threading.Thread(target=_repeat, args=(*task, stop), daemon=True) for task in schedule]
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        stop.set()
        for thread in threads:
            thread.join(timeout=2)
        workers.stop()


def _repeat(task: Callable[[], object], seconds: float, stop: threading.Event) -> None:
    while not stop.is_set():
        _attempt(task)
        stop.wait(seconds)


def _attempt(task: Callable[[], object]) -> None:
    try:
        task()
    except OperationalError as error:
        log.warning("The database is away: %s", error.orig)
    except Exception:
        log.exception("A periodic task failed, and will be tried again")


def _delete_expired(database: Database) -> None:
    """The retention rules. An upload outlives its import so that a dry run or a failed one can be run again."""
    now, day = utc_now(), timedelta(days=1)
    old_imports = select(Job.id).where(Job.kind == "import", Job.ended_at < now - day)
    with database.write() as session:
        session.execute(delete(Receipt).where(Receipt.created_at < now - 7 * day))
        session.execute(delete(Delivery).where(Delivery.status != "pending", Delivery.created_at < now - 30 * day))
        session.execute(delete(JobFilePart).where(JobFilePart.job_id.in_(old_imports)))
        session.execute(delete(SignIn).where(SignIn.expires_at < now))
