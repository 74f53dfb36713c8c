"""Delivers each message in the outbox at least once, by its subscription's channel."""

import logging
import threading
from functools import partial

from sqlalchemy import exists, select, update
from sqlalchemy.exc import SQLAlchemyError

from wearline.db.database import Database
from wearline.db.sql import clock
from wearline.webhooks.channel import Failure
from wearline.webhooks.http import HttpChannel
from wearline.webhooks.smtp import send_mail
from wearline.webhooks.subscriptions import disable
from wearline.webhooks.tables import Delivery, Subscription

log = logging.getLogger(__name__)

# A delivery whose sender died is taken up again after this long.
_CLAIM_SECONDS = 60

_DUE = (Delivery.status == "pending") & (Delivery.due <= clock())
_OPEN = Subscription.disabled_at.is_(None) & (Subscription.held_until <= clock())


class Sender:
    """Runs a thread for each subscription with messages due, so that a receiver that hangs delays only its own."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._threads: dict[int, threading.Thread] = {}
        self._channels = {"webhook": HttpChannel(database.settings.webhook_networks).send}
        if database.settings.smtp_host:  # otherwise mail waits for a server that has the settings
            self._channels["mail"] = partial(send_mail, database.settings)

    def send_due(self) -> None:
        waiting = select(Subscription.id).where(
            Subscription.channel.in_(self._channels),
            _OPEN,
            exists().where(Delivery.webhook_id == Subscription.id, _DUE),
        )
        with self._database.read() as session:
            self._threads = {key: thread for key, thread in self._threads.items() if thread.is_alive()}
            for each in session.scalars(waiting).all():
                if each not in self._threads:
                    self._threads[each] = threading.Thread(target=self._drain, args=(each,), daemon=True)
                    self._threads[each].start()

    def _drain(self, subscription_id: int) -> None:
        try:
            while claimed := self._claim(subscription_id):
                subscription, delivery = claimed
                self._record(delivery, self._channels[subscription.channel](subscription, delivery))
        except SQLAlchemyError as error:
            log.warning("Deliveries wait for the database: %s", error)

    def _claim(self, subscription_id: int) -> tuple[Subscription, Delivery] | None:
        """The subscription is read anew for each message, since its secret may have changed."""
        due = select(Delivery.id).where(Delivery.webhook_id == subscription_id, _DUE)
        oldest = due.order_by(Delivery.due, Delivery.id).limit(1).scalar_subquery()
        claim = update(Delivery).where(Delivery.id == oldest, _DUE)
        claim = claim.values(due=clock() + _CLAIM_SECONDS, attempts=Delivery.attempts + 1)
        with self._database.write() as session:
            subscription = session.scalar(select(Subscription).where(Subscription.id == subscription_id, _OPEN))
            if subscription and (delivery := session.scalar(claim.returning(Delivery))):
                return subscription, delivery
        return None

    def _record(self, delivery: Delivery, failure: Failure | None) -> None:
        outcome = update(Delivery).where(Delivery.id == delivery.id).values(last_error=failure and failure.cause)
        if failure is None or failure.retry_after is None:
            outcome = outcome.values(status="failed" if failure else "delivered")
        else:
            outcome = outcome.values(due=clock() + failure.retry_after)
        with self._database.write() as session:
            # The subscription's row is locked before its messages', as it is by a removal.
            if failure and failure.is_gone:
                disable(session, delivery.webhook_id, failure.cause)
            elif failure and failure.hold:
                held = update(Subscription).where(Subscription.id == delivery.webhook_id)
                session.execute(held.values(held_until=clock() + failure.hold))
            session.execute(outcome)
