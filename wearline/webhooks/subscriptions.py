"""A fleet's webhooks, and what became of their deliveries."""

import base64
import secrets
from datetime import timedelta

from sqlalchemy import ColumnElement, func, select, update
from sqlalchemy.orm import Session

from wearline.core import limits
from wearline.core.errors import Conflict, NotFound
from wearline.core.fields import utc_now
from wearline.core.paging import Page, Paging, page_of
from wearline.core.settings import Settings
from wearline.webhooks.schemas import DeliveryOut, NewWebhookOut, Rotation, WebhookChange, WebhookIn, WebhookOut
from wearline.webhooks.tables import Delivery, Subscription
from wearline.webhooks.targets import check_url


def create_webhook(session: Session, settings: Settings, fleet_id: int, new: WebhookIn) -> NewWebhookOut:
    check_url(new.url, settings.webhook_networks)
    if (session.scalar(select(func.count()).where(_of_fleet(fleet_id))) or 0) >= limits.WEBHOOKS:
        raise Conflict("too_many_webhooks", f"A fleet can have {limits.WEBHOOKS} webhooks. Remove one first.")
    webhook = Subscription(fleet_id=fleet_id, url=new.url, events=sorted(set(new.events)), secret=_new_secret())
    session.add(webhook)
    session.flush()
    return NewWebhookOut.model_validate(webhook)


def list_webhooks(session: Session, fleet_id: int, paging: Paging) -> Page[WebhookOut]:
    query = select(Subscription).where(_of_fleet(fleet_id))
    return page_of(session, query, [Subscription.id], paging, lambda row: WebhookOut.model_validate(row.Subscription))


def change_webhook(session: Session, fleet_id: int, webhook_id: int, change: WebhookChange) -> WebhookOut:
    webhook = _find(session, fleet_id, webhook_id, lock=True)
    if change.enabled:
        webhook.disabled_at, webhook.disabled_reason, webhook.held_until = None, None, 0.0
    else:
        disable(session, webhook.id, "An admin disabled it.")
    return WebhookOut.model_validate(webhook)


def disable(session: Session, webhook_id: int, reason: str) -> None:
    """Queue nothing more for a webhook, and give up the messages that wait for it."""
    enabled = update(Subscription).where(Subscription.id == webhook_id, Subscription.disabled_at.is_(None))
    session.execute(enabled.values(disabled_at=utc_now(), disabled_reason=reason))
    waiting = update(Delivery).where(Delivery.webhook_id == webhook_id, Delivery.status == "pending")
    session.execute(waiting.values(status="failed", last_error="The webhook was disabled."))


def rotate_secret(session: Session, fleet_id: int, webhook_id: int, rotation: Rotation) -> NewWebhookOut:
    """Every former secret that still signs is kept, so a rotation whose answer was lost locks no receiver out."""
    webhook = _find(session, fleet_id, webhook_id, lock=True)
    end = utc_now() + timedelta(hours=rotation.overlap_hours)
    former = webhook.overlapping_secrets | {webhook.secret: end} if rotation.overlap_hours else {}
    if len(former) > limits.FORMER_SECRETS:
        raise Conflict(
            "too_many_secrets",
            f"{limits.FORMER_SECRETS} former secrets still sign. Wait until one ends, or rotate with no overlap.",
        )
    webhook.former_secrets = {secret: min(until, end).isoformat() for secret, until in former.items()}
    webhook.secret = _new_secret()
    return NewWebhookOut.model_validate(webhook)


def remove_webhook(session: Session, fleet_id: int, webhook_id: int) -> None:
    session.delete(_find(session, fleet_id, webhook_id))


def list_deliveries(session: Session, fleet_id: int, webhook_id: int, paging: Paging) -> Page[DeliveryOut]:
    query = select(Delivery).where(Delivery.webhook_id == _find(session, fleet_id, webhook_id).id)
    return page_of(
        session, query, [Delivery.id], paging, lambda row: DeliveryOut.model_validate(row[0]), descending=True
    )


def _new_secret() -> str:
    return f"whsec_{base64.b64encode(secrets.token_bytes(32)).decode()}"


def _of_fleet(fleet_id: int) -> ColumnElement[bool]:
    return (Subscription.fleet_id == fleet_id) & (Subscription.channel == "webhook")


def _find(session: Session, fleet_id: int, webhook_id: int, *, lock: bool = False) -> Subscription:
    query = select(Subscription).where(_of_fleet(fleet_id), Subscription.id == webhook_id)
    webhook = session.scalar(query.with_for_update(key_share=True) if lock else query)
    if webhook is None:
        raise NotFound("unknown_webhook", f"The fleet has no webhook {webhook_id}.")
    return webhook
