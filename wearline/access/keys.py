"""Making, checking and revoking keys."""

import hashlib
import secrets
from typing import Any, cast

from sqlalchemy import Row, bindparam, or_, select
from sqlalchemy.orm import Session

from wearline.access.callers import OPERATOR, Caller
from wearline.access.last_use import note_use
from wearline.access.schemas import KeyChange, KeyIn, KeyOut, NewKeyOut
from wearline.access.tables import Key
from wearline.core.choices import Role
from wearline.core.errors import NotFound, Unauthenticated
from wearline.core.fields import utc_now
from wearline.core.paging import Page, Paging, page_of
from wearline.core.settings import Settings
from wearline.db.database import Database

_BY_DIGEST = select(Key.__table__).where(Key.__table__.c.digest == bindparam("digest"))


def digest_of(secret: str) -> str:
    # A key is 256 random bits, so a slow hash would add nothing.
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def is_operator_key(settings: Settings, secret: str) -> bool:
    key = settings.admin_key
    return key is not None and secrets.compare_digest(digest_of(secret), digest_of(key.get_secret_value()))


def authenticate(database: Database, secret: str) -> Caller:
    """The holder of a stored key. The operator's key is not stored: see `is_operator_key`."""
    return admit(database, database.look_up(_BY_DIGEST, {"digest": digest_of(secret)}))


def admit(database: Database, key: Key | Row[*tuple[Any, ...]] | None) -> Caller:
    """As `caller_of`, and the key counts as used."""
    caller = caller_of(key)
    if key is not None:
        note_use(database, key.id, key.last_used_at)
    return caller


def caller_of(key: Key | Row[*tuple[Any, ...]] | None) -> Caller:
    if key is None or key.revoked_at is not None:
        raise Unauthenticated("invalid_key", "The key is unknown or was revoked. Ask an admin for a new one.")
    if key.expires_at is not None and key.expires_at <= utc_now():
        raise Unauthenticated("key_expired", f"The key expired on {key.expires_at.date()}. Ask an admin to extend it.")
    return Caller(key.name, cast(Role, key.role), None if key.fleets is None else frozenset(key.fleets), key.id)


def create_key(session: Session, caller: Caller, new: KeyIn, fleets: list[int] | None) -> NewKeyOut:
    """`fleets` holds the ids of the fleets that `new` names, or None for a key to every fleet."""
    caller.require_every_fleet()
    secret = f"wl_{secrets.token_urlsafe(32)}"
    key = Key(name=new.name, role=new.role, fleets=fleets, digest=digest_of(secret), expires_at=new.expires_at)
    session.add(key)
    session.flush()
    return NewKeyOut(**dict(KeyOut.model_validate(key)), key=secret)


def create_first_key(session: Session) -> str | None:
    """Create and return an admin key, unless the database already holds one that can create keys."""
    usable = select(Key.id).where(Key.role == "admin", Key.fleets.is_(None), Key.revoked_at.is_(None))
    unexpired = or_(Key.expires_at.is_(None), Key.expires_at > utc_now())
    if session.scalar(usable.where(unexpired).limit(1)) is not None:
        return None
    return create_key(session, OPERATOR, KeyIn(name="admin", role="admin"), None).key


def list_keys(session: Session, caller: Caller, paging: Paging) -> Page[KeyOut]:
    caller.require_every_fleet()
    return page_of(session, select(Key), [Key.id], paging, lambda row: KeyOut.model_validate(row.Key))


def change_key(session: Session, caller: Caller, key_id: int, change: KeyChange) -> KeyOut:
    key = _find(session, caller, key_id)
    key.expires_at = change.expires_at
    return KeyOut.model_validate(key)


def revoke_key(session: Session, caller: Caller, key_id: int) -> None:
    key = _find(session, caller, key_id)
    key.revoked_at = key.revoked_at or utc_now()


def _find(session: Session, caller: Caller, key_id: int) -> Key:
    caller.require_every_fleet()
    key = session.get(Key, key_id)
    if key is None:
        raise NotFound("unknown_key", f"There is no key {key_id}.")
    return key
