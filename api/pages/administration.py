"""The administrator's pages: keys, webhooks and e-mail. A new secret is shown once, in the answer to its form."""

from typing import get_args

from fastapi import Request, Response

from api.pages.forms import TheForm
from api.pages.rendering import redirect, render
from api.pages.routing import router
from api.parameters import PathId, TheCaller, TheFleet, ThePaging, TheSession
from api.routing import rules
from api.transactions import database_of
from wearline.access import keys
from wearline.access.schemas import KeyChange, KeyIn
from wearline.core import limits
from wearline.core.fields import utc_now
from wearline.core.paging import Paging
from wearline.records.fleets import find_fleet_ids, list_fleets
from wearline.records.tables import Fleet
from wearline.webhooks import subscriptions
from wearline.webhooks.recipients import add_recipient, list_mail, list_recipients, remove_recipient
from wearline.webhooks.schemas import EventType, NewWebhookOut, RecipientIn, Rotation, WebhookChange, WebhookIn

_ADMIN = rules("admin")
_LATEST_DELIVERIES = 10


@router.get("/keys", openapi_extra=_ADMIN)
def keys_page(request: Request, session: TheSession, caller: TheCaller, paging: ThePaging) -> Response:
    fleets = {fleet.id: fleet.name for fleet in list_fleets(session, caller, Paging(limit=limits.PAGE_ITEMS)).items}
    return render(request, "keys.html", keys=keys.list_keys(session, caller, paging), fleets=fleets, now=utc_now())


@router.post("/keys", openapi_extra=_ADMIN)
def new_key(request: Request, session: TheSession, caller: TheCaller, form: TheForm) -> Response:
    new = KeyIn.model_validate(
        form.texts("name", "role", "expires_at") | {"fleets": form.data.getlist("fleet") or None}
    )
    made = keys.create_key(session, caller, new, find_fleet_ids(session, caller, new.fleets))
    return render(request, "secret.html", what=f"The key of {made.name}", secret=made.key, back="/keys")


@router.post("/keys/{id}/expiry", openapi_extra=_ADMIN)
def change_expiry(session: TheSession, caller: TheCaller, id: PathId, form: TheForm) -> Response:
    keys.change_key(session, caller, id, KeyChange.model_validate({"expires_at": form.text("expires_at")}))
    return redirect("/keys")


@router.post("/keys/{id}/revoke", openapi_extra=_ADMIN)
def revoke(session: TheSession, caller: TheCaller, id: PathId) -> Response:
    keys.revoke_key(session, caller, id)
    return redirect("/keys")


@router.get("/fleets/{fleet}/webhooks", openapi_extra=_ADMIN)
def webhooks_page(request: Request, session: TheSession, fleet: TheFleet) -> Response:
    webhooks = [
        (hook, subscriptions.list_deliveries(session, fleet.id, hook.id, Paging(limit=_LATEST_DELIVERIES)).items)
        for hook in subscriptions.list_webhooks(session, fleet.id, Paging()).items
    ]
    usual = WebhookIn.model_fields["events"].default
    return render(request, "webhooks.html", fleet=fleet, webhooks=webhooks, events=get_args(EventType), usual=usual)


@router.post("/fleets/{fleet}/webhooks", openapi_extra=_ADMIN)
def new_webhook(request: Request, session: TheSession, fleet: TheFleet, form: TheForm) -> Response:
    new = WebhookIn.model_validate(form.texts("url") | {"events": form.data.getlist("event")})
    made = subscriptions.create_webhook(session, database_of(request).settings, fleet.id, new)
    return _secret_page(request, fleet, made)


@router.post("/fleets/{fleet}/webhooks/{id}/secret", openapi_extra=_ADMIN)
def rotate_secret(request: Request, session: TheSession, fleet: TheFleet, id: PathId, form: TheForm) -> Response:
    rotation = Rotation.model_validate(form.texts("overlap_hours"))
    return _secret_page(request, fleet, subscriptions.rotate_secret(session, fleet.id, id, rotation))


@router.post("/fleets/{fleet}/webhooks/{id}/enable", openapi_extra=_ADMIN)
def enable_webhook(session: TheSession, fleet: TheFleet, id: PathId) -> Response:
    subscriptions.change_webhook(session, fleet.id, id, WebhookChange(enabled=True))
    return redirect(f"/fleets/{fleet.id}/webhooks")


def _secret_page(request: Request, fleet: Fleet, made: NewWebhookOut) -> Response:
    back = f"/fleets/{fleet.id}/webhooks"
    return render(
        request, "secret.html", fleet=fleet, what="The secret that signs its messages", secret=made.secret, back=back
    )


@router.post("/fleets/{fleet}/webhooks/{id}/remove", openapi_extra=_ADMIN)
def remove_webhook(session: TheSession, fleet: TheFleet, id: PathId) -> Response:
    subscriptions.remove_webhook(session, fleet.id, id)
    return redirect(f"/fleets/{fleet.id}/webhooks")


@router.get("/fleets/{fleet}/mail", openapi_extra=_ADMIN)
def mail_page(request: Request, session: TheSession, fleet: TheFleet) -> Response:
    recipients = [
        (recipient, list_mail(session, fleet.id, recipient.id, Paging(limit=1)).items)
        for recipient in list_recipients(session, fleet.id, Paging(limit=limits.RECIPIENTS)).items
    ]
    settings = database_of(request).settings
    is_set_up, hour = bool(settings.smtp_host), settings.digest_hour
    return render(request, "mail.html", fleet=fleet, recipients=recipients, is_set_up=is_set_up, hour=hour)


@router.post("/fleets/{fleet}/mail", openapi_extra=_ADMIN)
def new_recipient(request: Request, session: TheSession, fleet: TheFleet, form: TheForm) -> Response:
    asked = form.texts("address") | {"at_once": bool(form.text("at_once")), "digest": form.text("digest")}
    add_recipient(session, database_of(request).settings, fleet.id, RecipientIn.model_validate(asked))
    return redirect(f"/fleets/{fleet.id}/mail")


@router.post("/fleets/{fleet}/mail/{id}/remove", openapi_extra=_ADMIN)
def drop_recipient(session: TheSession, fleet: TheFleet, id: PathId) -> Response:
    remove_recipient(session, fleet.id, id)
    return redirect(f"/fleets/{fleet.id}/mail")
