"""Who gets a fleet's e-mail."""

from fastapi import Request, Response

from api.pages.forms import TheForm
from api.pages.rendering import redirect, render
from api.pages.routing import page_router
from api.parameters import PathId, TheFleet, TheSession
from api.routing import rules
from api.transactions import database_of
from wearline.core import limits
from wearline.core.paging import Paging
from wearline.webhooks.recipients import add_recipient, list_mail, list_recipients, remove_recipient
from wearline.webhooks.schemas import RecipientIn

router = page_router()


@router.get("/fleets/{fleet}/mail", openapi_extra=rules("admin"))
def mail_page(request: Request, session: TheSession, fleet: TheFleet) -> Response:
    recipients = [
        (recipient, list_mail(session, fleet.id, recipient.id, Paging(limit=1)).items)
        for recipient in list_recipients(session, fleet.id, Paging(limit=limits.RECIPIENTS)).items
    ]
    settings = database_of(request).settings
    shown = {"is_set_up": bool(settings.smtp_host), "hour": settings.digest_hour}
    return render(request, "mail.html", fleet=fleet, recipients=recipients, **shown)


@router.post("/fleets/{fleet}/mail", openapi_extra=rules("admin"))
def new_recipient(request: Request, session: TheSession, fleet: TheFleet, form: TheForm) -> Response:
    asked = form.texts("address") | {"at_once": bool(form.text("at_once")), "digest": form.text("digest")}
    add_recipient(session, database_of(request).settings, fleet.id, RecipientIn.model_validate(asked))
    return redirect(f"/fleets/{fleet.id}/mail")


@router.post("/fleets/{fleet}/mail/{id}/remove", openapi_extra=rules("admin"))
def drop_recipient(session: TheSession, fleet: TheFleet, id: PathId) -> Response:
    remove_recipient(session, fleet.id, id)
    return redirect(f"/fleets/{fleet.id}/mail")
