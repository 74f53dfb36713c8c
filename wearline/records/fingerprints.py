"""A record's content as one number, unique for its asset, so that a repeat stores nothing.

Fingerprints are stored: changing how they are made needs a migration.
"""

from collections.abc import Mapping
from datetime import datetime
from hashlib import blake2b

import orjson

from wearline.records.schemas import EventIn

_EMPTY = blake2b(digest_size=8)


def event_fingerprint(new: EventIn) -> int:
    details = [new.age or None, new.mode, new.sound_until, new.new_meter or None]
    # Left out where they are not set, so that every event keeps the fingerprint it had without them.
    of_life = [new.count, new.attributes] if new.count or new.attributes else []
    return _fingerprint([new.event, new.meter, new.date, *details, new.external_id, new.component, *of_life])


def inspection_fingerprint(
    meter: float | None, date: datetime | None, readings: Mapping[str, float], external_id: str | None
) -> int:
    """An inspection's fingerprint. Its numbers must be floats, since 1 and 1.0 would hash differently."""
    return _fingerprint([meter, date, readings, external_id])


def _fingerprint(content: list[object]) -> int:
    hashed = _EMPTY.copy()  # quicker than a new one
    hashed.update(orjson.dumps(content, option=orjson.OPT_SORT_KEYS))
    return int.from_bytes(hashed.digest(), signed=True)
