"""The Celery app, and telling it about a job."""

import logging
import os
import ssl
import time
from collections.abc import Callable
from typing import Any, TypeVar
from urllib.parse import parse_qsl, urlsplit

from celery import Celery

from wearline.core.errors import Invalid

log = logging.getLogger(__name__)

T = TypeVar("T")

TASK = "wearline.run_job"

_TIMEOUT_SECONDS = 1.0
# After a failure, requests are spared the timeout for this long. The sweeper announces what was missed.
_PAUSE_SECONDS = 5.0
_TLS_FILES = ("ssl_ca_certs", "ssl_ca_path", "ssl_certfile", "ssl_keyfile")
_URL_FORM = "WEARLINE_BROKER_URL must look like redis://host:6379/0, or rediss://host:6379/0 for TLS"


def queue_of(lane: str) -> str:
    return f"wearline.{lane}"


def celery_app(broker_url: str) -> Celery:
    """The app, after checking the URL's form. The broker itself need not be up."""
    # Celery prefers these to its configuration whenever it reads it. They are meant for some other program.
    for name in [name for name in os.environ if name.startswith("CELERY_")]:
        del os.environ[name]
    app = Celery("wearline", set_as_current=False, fixups=[])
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
    try:
        app.conf.update(_connection_options(broker_url))
        app.connection_for_write().release()
    except (KeyError, TypeError, ValueError, ImportError):  # their messages may quote the password
        raise Invalid("unknown_broker", f"{_URL_FORM}.") from None
    return app


def _connection_options(broker_url: str) -> dict[str, Any]:
    url = urlsplit(broker_url.partition(";")[0])
    if "sentinel" in url.scheme:
        raise Invalid(
            "unknown_broker",
            f"Redis Sentinel is not supported: {_URL_FORM}. Redis holds nothing that needs keeping, so one is enough.",
        )
    if "://" not in broker_url or (url.scheme in ("redis", "rediss") and int(url.path.strip("/") or 0) < 0):
        raise ValueError
    if url.scheme != "rediss":
        return {"broker_url": broker_url}
    # With options in the URL, kombu would ignore those given beside it.
    bare = ";".join(each.partition("?")[0] for each in broker_url.split(";"))
    return {"broker_url": bare, "broker_use_ssl": _tls_options(dict(parse_qsl(url.query)))}


def _tls_options(asked: dict[str, str]) -> dict[str, Any]:
    """Left to itself kombu checks no certificate. Both it and its host name are checked, unless the URL says not to."""
    verifies = asked.pop("ssl_cert_reqs", "").lower() not in ("none", "cert_none")
    checks_name = asked.pop("ssl_check_hostname", "").lower() != "false"
    if unknown := asked.keys() - _TLS_FILES:
        known = ", ".join(("ssl_cert_reqs", "ssl_check_hostname", *_TLS_FILES))
        raise Invalid("unknown_broker", f"WEARLINE_BROKER_URL has the option {min(unknown)}. It may have {known}.")
    return asked | {
        "ssl_cert_reqs": ssl.CERT_REQUIRED if verifies else ssl.CERT_NONE,
        "ssl_check_hostname": verifies and checks_name,
    }


class CeleryBroker:
    """The `Broker` of a database. It logs a broker's failure, and never waits long."""

    def __init__(self, broker_url: str) -> None:
        self._app = celery_app(broker_url)
        self._app.conf.broker_transport_options = {
            "socket_timeout": _TIMEOUT_SECONDS,
            "socket_connect_timeout": _TIMEOUT_SECONDS,
            "max_retries": 0,
        }
        self._paused_until = 0.0

    def announce(self, job_id: int, lane: str) -> None:
        self._attempt(lambda: self._app.send_task(TASK, args=[job_id], queue=queue_of(lane)))

    def backlog(self, lane: str) -> int | None:
        def count() -> int:
            with self._app.connection_for_write() as connection:
                channel: Any = connection.default_channel
                return int(channel.queue_declare(queue_of(lane), durable=True, auto_delete=False).message_count)

        return self._attempt(count)

    def _attempt(self, call: Callable[[], T]) -> T | None:
        if time.monotonic() < self._paused_until:
            return None
        try:
            return call()
        except Exception as error:  # the job is committed, so no fault of the broker's may fail its request
            self._paused_until = time.monotonic() + _PAUSE_SECONDS
            log.warning("Jobs wait for the broker: %s", error)
            return None
