"""Signing a browser in with a key. The browser holds a token that stands for the key, and never the key itself."""

import hmac
import secrets
from datetime import timedelta

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from wearline.access.callers import OPERATOR, Caller
from wearline.access.keys import admit, caller_of, digest_of, is_operator_key
from wearline.access.tables import Key, SignIn
from wearline.core.errors import Unauthenticated
from wearline.core.fields import utc_now
from wearline.core.settings import Settings
from wearline.db.database import Database

LASTS = timedelta(days=30)
_LINK_LASTS = timedelta(days=1)


def sign_in(session: Session, settings: Settings, secret: str) -> str:
    """Exchange a key for a token to keep in a cookie."""
    if is_operator_key(settings, secret):
        return _issue(session, settings, None, is_link=False)
    caller = caller_of(session.scalar(select(Key).where(Key.digest == digest_of(secret))))
    return _issue(session, settings, caller.key_id, is_link=False)


def make_link(session: Session, settings: Settings) -> str:
    """A token that signs in the operator from a URL. It is of no use as a cookie."""
    return _issue(session, settings, None, is_link=True)


def sign_in_by_link(session: Session, settings: Settings, token: str) -> str:
    return _issue(session, settings, _find(session, settings, token, is_link=True).key_id, is_link=False)


def signed_in_caller(database: Database, token: str) -> Caller:
    with database.read() as session:
        key_id = _find(session, database.settings, token, is_link=False).key_id
        return OPERATOR if key_id is None else admit(database, session.get(Key, key_id))


def sign_out(session: Session, token: str) -> None:
    session.execute(delete(SignIn).where(SignIn.digest == digest_of(token)))


def form_token(token: str) -> str:
    """The CSRF token in every form. Another site can make a browser send its cookie, but cannot derive this."""
    return hmac.new(token.encode(errors="replace"), b"form", "sha256").hexdigest()


def _issue(session: Session, settings: Settings, key_id: int | None, is_link: bool) -> str:
    token = secrets.token_urlsafe(32)
    expires_at = utc_now() + (_LINK_LASTS if is_link else LASTS)
    seal = _operator_seal(settings, token) if key_id is None else None
    session.add(
        SignIn(digest=digest_of(token), key_id=key_id, operator_seal=seal, is_link=is_link, expires_at=expires_at)
    )
    return token


def _find(session: Session, settings: Settings, token: str, is_link: bool) -> SignIn:
    found = session.get(SignIn, digest_of(token))
    holds = found and (found.key_id is not None or found.operator_seal == _operator_seal(settings, token))
    if not (found and holds and found.is_link == is_link and found.expires_at > utc_now()):
        raise Unauthenticated("signed_out", "Your sign-in has ended. Sign in again with your key.")
    return found


def _operator_seal(settings: Settings, token: str) -> str:
    """A digest that ties a sign-in to the present WEARLINE_ADMIN_KEY, without revealing that key to the database."""
    return digest_of(token + (settings.admin_key.get_secret_value() if settings.admin_key else ""))
