"""The administrator's pages: keys and webhooks. A new secret is shown in the answer to its form, and never again."""

from typing import get_args

from fastapi import Request, Response

from api.pages.forms import TheForm
from api.pages.rendering import redirect, render
from api.pages.routing import page_router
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
from wearline.webhooks.schemas import EventType, NewWebhookOut, Rotation, WebhookChange, WebhookIn

router = page_router()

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
