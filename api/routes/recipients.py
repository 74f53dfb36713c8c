from fastapi import Request

from api.parameters import PathId, TheFleet, ThePaging, TheSession
from api.routing import rules, v1_router
from api.transactions import database_of
from wearline.core.paging import Page
from wearline.webhooks import recipients
from wearline.webhooks.schemas import MailOut, RecipientIn, RecipientOut

router = v1_router("E-mail")


@router.post("/fleets/{fleet}/recipients", status_code=201, openapi_extra=rules("admin"))
def add_recipient(request: Request, session: TheSession, fleet: TheFleet, new: RecipientIn) -> RecipientOut:
    """Mail waits in the outbox for as long as the mail server is away. The first digest is sent at once."""
    return recipients.add_recipient(session, database_of(request).settings, fleet.id, new)


@router.get("/fleets/{fleet}/recipients", openapi_extra=rules("admin"))
def list_recipients(session: TheSession, fleet: TheFleet, paging: ThePaging) -> Page[RecipientOut]:
    return recipients.list_recipients(session, fleet.id, paging)


@router.delete("/fleets/{fleet}/recipients/{id}", status_code=204, openapi_extra=rules("admin"))
def remove_recipient(session: TheSession, fleet: TheFleet, id: PathId) -> None:
    recipients.remove_recipient(session, fleet.id, id)


@router.get("/fleets/{fleet}/recipients/{id}/deliveries", openapi_extra=rules("admin"))
def list_mail(session: TheSession, fleet: TheFleet, id: PathId, paging: ThePaging) -> Page[MailOut]:
    """The newest first."""
    return recipients.list_mail(session, fleet.id, id, paging)
