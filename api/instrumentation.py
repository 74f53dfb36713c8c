"""Gives each request an id, a line in the log and a place in the metrics."""

import logging
import re
import time
import uuid

from prometheus_client import Histogram
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from wearline.core.logs import logging_about

log = logging.getLogger(__name__)

_SECONDS = Histogram("wearline_request_seconds", "Time taken to answer.", ["route", "status"])
_USABLE_ID = re.compile(rb"[\w.:-]{1,100}")


def instrumented(app: ASGIApp) -> ASGIApp:
    async def observe(scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await app(scope, receive, send)
            return
        given = dict(scope["headers"]).get(b"x-request-id", b"")
        request_id = given.decode() if _USABLE_ID.fullmatch(given) else uuid.uuid4().hex
        status = 500

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [*message["headers"], (b"x-request-id", request_id.encode())]
            await send(message)

        started = time.perf_counter()
        with logging_about(request_id=request_id):
            try:
                await app(scope, receive, send_with_id)
            except Exception:  # already answered as a problem; logged here so that it carries the id
                log.exception("The request failed")
            seconds = time.perf_counter() - started
            _SECONDS.labels(getattr(scope.get("route"), "name", "none"), status).observe(seconds)
            # The query string is left out: a sign-in link carries a secret in it.
            fields = {"status": status, "ms": round(seconds * 1000, 1)}
            log.info("%s %s", scope["method"], scope["path"], extra={"fields": fields})

    return observe
