from fastapi import Request

from api.description.refusals import refuses
from api.parameters import PathId, TheFleet, ThePaging, TheSession
from api.routing import rules, v1_router
from api.transactions import database_of
from wearline.core.paging import Page
from wearline.webhooks import subscriptions
from wearline.webhooks.schemas import DeliveryOut, NewWebhookOut, Rotation, WebhookChange, WebhookIn, WebhookOut

router = v1_router("Webhooks")


@router.post("/fleets/{fleet}/webhooks", status_code=201, openapi_extra=rules("admin", secret="secret"))
@refuses("409 too_many_webhooks", "422 invalid_url", "422 private_address")
def create_webhook(request: Request, session: TheSession, fleet: TheFleet, new: WebhookIn) -> NewWebhookOut:
    """Sends the fleet's events to a URL, signed by the Standard Webhooks scheme and retried for about two days."""
    return subscriptions.create_webhook(session, database_of(request).settings, fleet.id, new)


@router.get("/fleets/{fleet}/webhooks", openapi_extra=rules("admin"))
def list_webhooks(session: TheSession, fleet: TheFleet, paging: ThePaging) -> Page[WebhookOut]:
    """Where the fleet's events are sent, and which of them. Secrets are not shown again."""
    return subscriptions.list_webhooks(session, fleet.id, paging)


@router.patch("/fleets/{fleet}/webhooks/{id}", openapi_extra=rules("admin"))
def change_webhook(session: TheSession, fleet: TheFleet, id: PathId, change: WebhookChange) -> WebhookOut:
    """Enables a webhook again, as after its receiver answered 410, or disables it and gives up what waits for it.
    What happened while it was disabled is not sent: read that from the feed."""
    return subscriptions.change_webhook(session, fleet.id, id, change)


@router.post("/fleets/{fleet}/webhooks/{id}/secret", openapi_extra=rules("admin", secret="secret"))
@refuses("409 too_many_secrets")
def rotate_secret(session: TheSession, fleet: TheFleet, id: PathId, rotation: Rotation | None = None) -> NewWebhookOut:
    """Gives a webhook a new secret. During the overlap each message has a signature by the new secret and one by the
    old, so the receiver can change over at any moment."""
    return subscriptions.rotate_secret(session, fleet.id, id, rotation or Rotation())


@router.delete("/fleets/{fleet}/webhooks/{id}", status_code=204, openapi_extra=rules("admin"))
def remove_webhook(session: TheSession, fleet: TheFleet, id: PathId) -> None:
    """Stops sending to a webhook, and drops the messages that still wait for it."""
    subscriptions.remove_webhook(session, fleet.id, id)


@router.get("/fleets/{fleet}/webhooks/{id}/deliveries", openapi_extra=rules("admin"))
def list_deliveries(session: TheSession, fleet: TheFleet, id: PathId, paging: ThePaging) -> Page[DeliveryOut]:
    """The messages to one webhook, the newest first: whether each arrived, and the last error."""
    return subscriptions.list_deliveries(session, fleet.id, id, paging)
