"""Queueing messages in the transaction of the change, so that neither exists without the other."""

import uuid
from collections.abc import Iterable

from pydantic import BaseModel
from sqlalchemy import bindparam, insert, select
from sqlalchemy.orm import Session

from wearline.core.fields import utc_now
from wearline.db.sql import to_json
from wearline.webhooks.schemas import EventType
from wearline.webhooks.tables import Delivery, Webhook

# Locked against removal, or the insert below could fail the change it reports.
_OF_FLEET = (
    select(Webhook.id, Webhook.events)
    .where(Webhook.fleet_id == bindparam("fleet"))
    .with_for_update(read=True, key_share=True)
)


def notify(session: Session, fleet_id: int, messages: Iterable[tuple[EventType, BaseModel]]) -> None:
    """Queue each message for the webhooks that subscribe to it. `messages` is not iterated if the fleet has none."""
    webhooks = session.connection().execute(_OF_FLEET, {"fleet": fleet_id}).all()
    if not webhooks:
        return
    timestamp = f"{utc_now().isoformat()}Z"
    rows = [
        {
            "webhook_id": webhook.id,
            "message_id": f"msg_{uuid.uuid4().hex}",
            "event": event,
            "body": to_json(
                {"type": event, "timestamp": timestamp, "fleet": fleet_id, "data": data.model_dump(mode="json")}
            ),
        }
        for event, data in messages
        for webhook in webhooks
        if event in webhook.events
    ]
    if rows:
        session.connection().execute(insert(Delivery), rows)
