"""Queueing messages in the transaction of the change, so that neither exists without the other."""

import uuid
from collections.abc import Iterable

from pydantic import BaseModel
from sqlalchemy import bindparam, insert, select
from sqlalchemy.orm import Session

from wearline.core.fields import utc_now
from wearline.db.sql import to_json
from wearline.webhooks.schemas import Topic
from wearline.webhooks.tables import Delivery, Subscription

# Locked against removal, or the insert below could fail the change it reports.
_OF_FLEET = (
    select(Subscription.id, Subscription.events)
    .where(Subscription.fleet_id == bindparam("fleet"), Subscription.disabled_at.is_(None))
    .with_for_update(read=True, key_share=True)
)


def notify(session: Session, fleet_id: int, messages: Iterable[tuple[Topic, BaseModel]]) -> None:
    """Queue each message for those who subscribe to it. `messages` is not iterated if the fleet has no subscribers."""
    if subscribers := session.connection().execute(_OF_FLEET, {"fleet": fleet_id}).all():
        wanted = ((each.id, topic, data) for topic, data in messages for each in subscribers if topic in each.events)
        queue(session, fleet_id, wanted)


def queue(session: Session, fleet_id: int, messages: Iterable[tuple[int, Topic, BaseModel]]) -> None:
    """Queue each message for the subscription whose id it comes with."""
    timestamp = f"{utc_now().isoformat()}Z"
    rows = [
        {
            "webhook_id": subscription_id,
            "message_id": f"msg_{uuid.uuid4().hex}",
            "event": topic,
            "body": to_json(
                {"type": topic, "timestamp": timestamp, "fleet": fleet_id, "data": data.model_dump(mode="json")}
            ),
        }
        for subscription_id, topic, data in messages
    ]
    if rows:
        session.connection().execute(insert(Delivery), rows)
