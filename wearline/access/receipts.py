"""Idempotency keys. A receipt is a request's stored answer, committed in the same transaction as its work."""

from datetime import datetime
from typing import Any

from sqlalchemy import delete, update
from sqlalchemy.orm import Session

from wearline.access.callers import Caller
from wearline.access.keys import digest_of
from wearline.access.tables import Receipt
from wearline.core.errors import Invalid
from wearline.db.sql import upsert


def receipt_id(caller: Caller, idempotency_key: str) -> str:
    if not 1 <= len(idempotency_key) <= 255:
        raise Invalid("invalid_idempotency_key", "An Idempotency-Key has 1 to 255 characters; a UUID serves well.")
    return digest_of(f"{caller.key_id}:{idempotency_key}")


def earlier_answer(session: Session, receipt: str, request_digest: str) -> dict[str, Any] | None:
    """The stored answer, or None after reserving the receipt. A concurrent duplicate waits here for the first."""
    reserve = upsert(session, Receipt).values(id=receipt, request_digest=request_digest).on_conflict_do_nothing()
    if session.scalar(reserve.returning(Receipt.id)):
        return None
    earlier = session.get_one(Receipt, receipt)
    if earlier.request_digest != request_digest:
        raise Invalid(
            "idempotency_key_reused", "This Idempotency-Key was used for a different request. Use a new one for each."
        )
    return earlier.answer


def take_answer(session: Session, receipt: str, request_digest: str, since: datetime) -> dict[str, Any] | None:
    """Remove a receipt, so that its request could be made anew, and give its answer. None if it is older or gone."""
    held = (Receipt.id == receipt, Receipt.request_digest == request_digest, Receipt.created_at >= since)
    answer: dict[str, Any] | None = session.scalar(delete(Receipt).where(*held).returning(Receipt.answer))
    return answer


def keep_answer(session: Session, receipt: str, answer: dict[str, Any]) -> None:
    session.execute(update(Receipt).where(Receipt.id == receipt).values(answer=answer))
