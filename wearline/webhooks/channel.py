"""What the outbox needs of a way of sending."""

from typing import NamedTuple, Protocol

from wearline.webhooks.tables import Delivery, Subscription

TIMEOUT_SECONDS = 10


class Failure(NamedTuple):
    cause: str
    retry_after: float | None  # seconds; None gives the message up
    hold: float = 0.0  # seconds for which the receiver wants no message at all
    is_gone: bool = False  # the receiver wants none ever again


class Channel(Protocol):
    def send(self, subscription: Subscription, delivery: Delivery) -> Failure | None: ...
