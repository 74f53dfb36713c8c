"""A record's content as one number, unique for its asset, so that a repeat stores nothing.

Fingerprints are stored: changing how they are made needs a migration.
"""

from collections.abc import Mapping
from datetime import datetime
from hashlib import blake2b

import orjson


def event_fingerprint(
    event: str,
    meter: float | None,
    date: datetime | None,
    age: float | None,
    mode: str | None,
    sound_until: float | None,
    new_meter: float | None,
    external_id: str | None,
    component: str | None = None,
) -> int:
    """An event's fingerprint. Its numbers must be floats, since 1 and 1.0 would hash differently."""
    return _fingerprint([event, meter, date, age or None, mode, sound_until, new_meter or None, external_id, component])


def inspection_fingerprint(
    meter: float | None, date: datetime | None, readings: Mapping[str, float], external_id: str | None
) -> int:
    return _fingerprint([meter, date, readings, external_id])


def _fingerprint(content: list[object]) -> int:
    digest = blake2b(orjson.dumps(content, option=orjson.OPT_SORT_KEYS), digest_size=8).digest()
    return int.from_bytes(digest, signed=True)
