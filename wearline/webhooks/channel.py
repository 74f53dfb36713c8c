"""What sending by HTTP and by SMTP have in common."""

from typing import NamedTuple

TIMEOUT_SECONDS = 10


class Failure(NamedTuple):
    cause: str
    retry_after: float | None  # seconds; None gives the message up
    hold: float = 0.0  # seconds for which the receiver wants no message at all
    is_gone: bool = False  # the receiver wants none ever again
