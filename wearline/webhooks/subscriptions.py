"""A fleet's webhooks, and what became of their deliveries."""

import base64
import secrets

from sqlalchemy import ColumnElement, func, select
from sqlalchemy.orm import Session

from wearline.core import limits
from wearline.core.errors import Conflict, NotFound
from wearline.core.paging import Page, Paging, page_of
from wearline.core.settings import Settings
from wearline.webhooks.schemas import DeliveryOut, NewWebhookOut, WebhookIn, WebhookOut
from wearline.webhooks.tables import Delivery, Subscription
from wearline.webhooks.targets import check_url


def create_webhook(session: Session, settings: Settings, fleet_id: int, new: WebhookIn) -> NewWebhookOut:
    check_url(new.url, settings.webhook_networks)
    if (session.scalar(select(func.count()).where(_of_fleet(fleet_id))) or 0) >= limits.WEBHOOKS:
        raise Conflict("too_many_webhooks", f"A fleet can have {limits.WEBHOOKS} webhooks. Remove one first.")
    secret = f"whsec_{base64.b64encode(secrets.token_bytes(32)).decode()}"
    webhook = Subscription(fleet_id=fleet_id, url=new.url, events=sorted(set(new.events)), secret=secret)
    session.add(webhook)
    session.flush()
    return NewWebhookOut.model_validate(webhook)


def list_webhooks(session: Session, fleet_id: int, paging: Paging) -> Page[WebhookOut]:
    query = select(Subscription).where(_of_fleet(fleet_id))
    return page_of(session, query, [Subscription.id], paging, lambda row: WebhookOut.model_validate(row.Subscription))


def remove_webhook(session: Session, fleet_id: int, webhook_id: int) -> None:
    session.delete(_find(session, fleet_id, webhook_id))


def list_deliveries(session: Session, fleet_id: int, webhook_id: int, paging: Paging) -> Page[DeliveryOut]:
    query = select(Delivery).where(Delivery.webhook_id == _find(session, fleet_id, webhook_id).id)
    return page_of(
        session, query, [Delivery.id], paging, lambda row: DeliveryOut.model_validate(row[0]), descending=True
    )


def _of_fleet(fleet_id: int) -> ColumnElement[bool]:
    return (Subscription.fleet_id == fleet_id) & (Subscription.channel == "webhook")


def _find(session: Session, fleet_id: int, webhook_id: int) -> Subscription:
    webhook = session.scalar(select(Subscription).where(_of_fleet(fleet_id), Subscription.id == webhook_id))
    if webhook is None:
        raise NotFound("unknown_webhook", f"The fleet has no webhook {webhook_id}.")
    return webhook
