"""What the outbox needs of a way of sending."""

from typing import NamedTuple, Protocol

from wearline.webhooks.tables import Delivery, Subscription

RETRY_AFTER_SECONDS = (2, 10, 60, 300, 1800, 2 * 3600, 5 * 3600, 10 * 3600, 24 * 3600)
TIMEOUT_SECONDS = 10


class Failure(NamedTuple):
    cause: str
    retry_after: float | None  # seconds; None gives the message up


class Channel(Protocol):
    def send(self, subscription: Subscription, delivery: Delivery) -> Failure | None: ...
