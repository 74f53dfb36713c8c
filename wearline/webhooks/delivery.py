"""Delivers each message in the outbox at least once, by its subscription's channel."""

import logging
import threading

from sqlalchemy import exists, select, update
from sqlalchemy.exc import SQLAlchemyError

from wearline.db.database import Database
from wearline.db.sql import clock
from wearline.webhooks.channel import Channel, Failure
from wearline.webhooks.http import HttpChannel
from wearline.webhooks.smtp import SmtpChannel
from wearline.webhooks.tables import Delivery, Subscription

log = logging.getLogger(__name__)

# A delivery whose sender died is taken up again after this long.
_CLAIM_SECONDS = 60

_DUE = (Delivery.status == "pending") & (Delivery.due <= clock())


class Sender:
    """Runs a thread for each subscription with messages due, so that a receiver that hangs delays only its own."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._threads: dict[int, threading.Thread] = {}
        self._channels: dict[str, Channel] = {"webhook": HttpChannel(database.settings.webhook_networks)}
        if database.settings.smtp_host:  # otherwise mail waits for a server that has the settings
            self._channels["mail"] = SmtpChannel(database.settings)

    def send_due(self) -> None:
        waiting = select(Subscription).where(
            Subscription.channel.in_(self._channels), exists().where(Delivery.webhook_id == Subscription.id, _DUE)
        )
        with self._database.read() as session:
            self._threads = {key: thread for key, thread in self._threads.items() if thread.is_alive()}
            for each in session.scalars(waiting).all():
                if each.id not in self._threads:
                    session.expunge(each)
                    self._threads[each.id] = threading.Thread(target=self._drain, args=(each,), daemon=True)
                    self._threads[each.id].start()

    def _drain(self, subscription: Subscription) -> None:
        try:
            while delivery := self._claim(subscription):
                self._record(delivery, self._channels[subscription.channel].send(subscription, delivery))
        except SQLAlchemyError as error:
            log.warning("Deliveries wait for the database: %s", error)

    def _claim(self, subscription: Subscription) -> Delivery | None:
        due = select(Delivery.id).where(Delivery.webhook_id == subscription.id, _DUE)
        oldest = due.order_by(Delivery.due, Delivery.id).limit(1).scalar_subquery()
        claim = update(Delivery).where(Delivery.id == oldest, _DUE)
        claim = claim.values(due=clock() + _CLAIM_SECONDS, attempts=Delivery.attempts + 1)
        with self._database.write() as session:
            return session.scalar(claim.returning(Delivery))

    def _record(self, delivery: Delivery, failure: Failure | None) -> None:
        outcome = update(Delivery).where(Delivery.id == delivery.id).values(last_error=failure and failure.cause)
        if failure is None or failure.retry_after is None:
            outcome = outcome.values(status="failed" if failure else "delivered")
        else:
            outcome = outcome.values(due=clock() + failure.retry_after)
        with self._database.write() as session:
            session.execute(outcome)
