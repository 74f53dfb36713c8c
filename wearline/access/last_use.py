"""When each key was last used. A request only notes it in memory, so that a read never waits for the write lock."""

from datetime import datetime, timedelta
from weakref import WeakKeyDictionary

from sqlalchemy import or_, update

from wearline.access.tables import Key
from wearline.core.fields import utc_now
from wearline.db.database import Database

_PRECISION = timedelta(minutes=1)  # a key in constant use is written this often

_unwritten: WeakKeyDictionary[Database, dict[int, datetime]] = WeakKeyDictionary()


def note_use(database: Database, key_id: int, stored: datetime | None) -> None:
    now = utc_now()
    if stored is None or now - stored > _PRECISION:
        _unwritten.setdefault(database, {})[key_id] = now


def store_uses(database: Database) -> None:
    """Periodic work. If the database is away, the notes wait for the next time."""
    if not (noted := _unwritten.get(database, {}).copy()):
        return
    with database.write() as session:
        for key_id, at in sorted(noted.items()):
            is_later = or_(Key.last_used_at.is_(None), Key.last_used_at < at)  # another server may have written
            session.execute(update(Key).where(Key.id == key_id, is_later).values(last_used_at=at))
    for key_id in noted:
        del _unwritten[database][key_id]
