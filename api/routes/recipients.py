from fastapi import Request

from api.description.refusals import refuses
from api.parameters import PathId, TheFleet, ThePaging, TheSession
from api.routing import rules, v1_router
from api.transactions import database_of
from wearline.core.paging import Page
from wearline.webhooks import recipients
from wearline.webhooks.schemas import MailOut, RecipientIn, RecipientOut

router = v1_router("E-mail")


@router.post("/fleets/{fleet}/recipients", status_code=201, openapi_extra=rules("admin"))
@refuses("409 mail_not_set_up", "409 recipient_exists", "409 too_many_recipients")
def add_recipient(request: Request, session: TheSession, fleet: TheFleet, new: RecipientIn) -> RecipientOut:
    """Sends the fleet's calls for replacement, its digests or both to an address. The first digest is sent at once.

    Mail waits in the outbox for as long as the mail server is away.
    """
    return recipients.add_recipient(session, database_of(request).settings, fleet.id, new)


@router.get("/fleets/{fleet}/recipients", openapi_extra=rules("admin"))
def list_recipients(session: TheSession, fleet: TheFleet, paging: ThePaging) -> Page[RecipientOut]:
    """Who gets the fleet's e-mail, and which of it."""
    return recipients.list_recipients(session, fleet.id, paging)


@router.delete("/fleets/{fleet}/recipients/{id}", status_code=204, openapi_extra=rules("admin"))
def remove_recipient(session: TheSession, fleet: TheFleet, id: PathId) -> None:
    """Stops the fleet's e-mail to an address, with any that is still waiting."""
    recipients.remove_recipient(session, fleet.id, id)


@router.get("/fleets/{fleet}/recipients/{id}/deliveries", openapi_extra=rules("admin"))
def list_mail(session: TheSession, fleet: TheFleet, id: PathId, paging: ThePaging) -> Page[MailOut]:
    """The e-mail to one recipient, the newest first: whether each was sent, and the last error."""
    return recipients.list_mail(session, fleet.id, id, paging)
