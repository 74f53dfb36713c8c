"""The Celery app, and telling it about a job."""

import logging
import time

from celery import Celery
from kombu.exceptions import OperationalError

from wearline.db.database import Announce

log = logging.getLogger(__name__)

TASK = "wearline.run_job"

_TIMEOUT_SECONDS = 1.0
# After a failure, requests are spared the timeout for this long. The sweeper announces what was missed.
_PAUSE_SECONDS = 5.0


def queue_of(lane: str) -> str:
    return f"wearline.{lane}"


def celery_app(broker_url: str) -> Celery:
    app = Celery("wearline", broker=broker_url, set_as_current=False)
    # Acks stay early and there is no result backend: the job's row and its lease do that work.
    app.conf.update(
        task_ignore_result=True,
        task_publish_retry=False,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        worker_prefetch_multiplier=1,
        worker_enable_remote_control=False,
        worker_hijack_root_logger=False,
    )
    return app


def announcer(broker_url: str) -> Announce:
    """A function that publishes a job's id to the broker. It logs a broker's failure, and never waits long."""
    app = celery_app(broker_url)
    app.conf.broker_transport_options = {
        "socket_timeout": _TIMEOUT_SECONDS,
        "socket_connect_timeout": _TIMEOUT_SECONDS,
        "max_retries": 0,
    }
    paused_until = 0.0

    def announce(job_id: int, lane: str) -> None:
        nonlocal paused_until
        if time.monotonic() < paused_until:
            return
        try:
            app.send_task(TASK, args=[job_id], queue=queue_of(lane))
        except (OperationalError, OSError) as error:
            paused_until = time.monotonic() + _PAUSE_SECONDS
            log.warning("Job %d waits for the broker: %s", job_id, error)

    return announce
