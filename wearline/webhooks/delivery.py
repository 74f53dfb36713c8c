"""Delivers each message in the outbox at least once, signed by the Standard Webhooks scheme."""

import logging
import threading
from datetime import UTC, datetime
from functools import cached_property

import httpx
import standardwebhooks
from sqlalchemy import exists, select, update
from sqlalchemy.exc import SQLAlchemyError

from wearline.core.errors import Refusal
from wearline.db.database import Database
from wearline.db.sql import clock
from wearline.webhooks.tables import Delivery, Webhook
from wearline.webhooks.targets import addresses_of

log = logging.getLogger(__name__)

RETRY_AFTER_SECONDS = (2, 10, 60, 300, 1800, 2 * 3600, 5 * 3600, 10 * 3600, 24 * 3600)

_TIMEOUT_SECONDS = 10
# A delivery whose sender died is taken up again after this long.
_CLAIM_SECONDS = 60

_DUE = (Delivery.status == "pending") & (Delivery.due <= clock())


class WebhookSender:
    """Runs a thread for each webhook with messages due, so that a receiver that hangs delays only its own."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._threads: dict[int, threading.Thread] = {}

    @cached_property
    def _client(self) -> httpx.Client:
        # No proxy and no redirects: either would reach an address that was not checked. No kept connections:
        # they are pooled by address, and a certificate was checked for one name only.
        return httpx.Client(
            timeout=_TIMEOUT_SECONDS,
            trust_env=False,
            verify=httpx.create_ssl_context(),
            limits=httpx.Limits(max_keepalive_connections=0),
        )

    def send_due(self) -> None:
        with self._database.read() as session:
            webhooks = session.scalars(select(Webhook).where(exists().where(Delivery.webhook_id == Webhook.id, _DUE)))
            self._threads = {key: thread for key, thread in self._threads.items() if thread.is_alive()}
            for webhook in webhooks.all():
                if webhook.id not in self._threads:
                    session.expunge(webhook)
                    self._threads[webhook.id] = threading.Thread(target=self._drain, args=(webhook,), daemon=True)
                    self._threads[webhook.id].start()

    def _drain(self, webhook: Webhook) -> None:
        try:
            while delivery := self._claim(webhook):
                self._record(delivery, self._send(webhook, delivery))
        except SQLAlchemyError as error:
            log.warning("Deliveries wait for the database: %s", error)

    def _claim(self, webhook: Webhook) -> Delivery | None:
        oldest = select(Delivery.id).where(Delivery.webhook_id == webhook.id, _DUE).order_by(Delivery.due, Delivery.id)
        claim = update(Delivery).where(Delivery.id == oldest.limit(1).scalar_subquery(), _DUE)
        claim = claim.values(due=clock() + _CLAIM_SECONDS, attempts=Delivery.attempts + 1)
        with self._database.write() as session:
            return session.scalar(claim.returning(Delivery))

    def _send(self, webhook: Webhook, delivery: Delivery) -> str | None:
        """Send one message. Returns the cause of a failure, or None."""
        url = httpx.URL(webhook.url)
        now = datetime.now(UTC)
        headers = {
            "host": url.netloc.decode(),
            "content-type": "application/json",
            "user-agent": "Wearline",
            "webhook-id": delivery.message_id,
            "webhook-timestamp": str(int(now.timestamp())),
            "webhook-signature": standardwebhooks.Webhook(webhook.secret).sign(delivery.message_id, now, delivery.body),
        }
        try:
            status = self._post(url, headers, delivery.body)
        except (Refusal, httpx.HTTPError, OSError, UnicodeError) as error:
            return str(error) or type(error).__name__
        return None if 200 <= status < 300 else f"The receiver answered {status}."

    def _post(self, url: httpx.URL, headers: dict[str, str], body: str) -> int:
        addresses = addresses_of(url, self._database.settings.webhook_networks)
        name = {"sni_hostname": url.raw_host.decode()}
        while True:
            target = url.copy_with(host=addresses.pop(0))
            try:  # streamed, so that the answer's body is never read
                with self._client.stream("POST", target, headers=headers, content=body, extensions=name) as response:
                    return response.status_code
            except (httpx.ConnectError, httpx.ConnectTimeout):
                if not addresses:
                    raise

    def _record(self, delivery: Delivery, error: str | None) -> None:
        outcome = update(Delivery).where(Delivery.id == delivery.id).values(last_error=error)
        if error is None or delivery.attempts > len(RETRY_AFTER_SECONDS):
            outcome = outcome.values(status="failed" if error else "delivered")
        else:
            outcome = outcome.values(due=clock() + RETRY_AFTER_SECONDS[delivery.attempts - 1])
        with self._database.write() as session:
            session.execute(outcome)
