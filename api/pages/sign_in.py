"""Signing in and out."""

import re
from collections.abc import Callable
from functools import partial
from urllib.parse import parse_qs

from fastapi import APIRouter, Request, Response
from starlette.concurrency import run_in_threadpool

from api.bodies import received
from api.head_requests import is_head
from api.pages.rendering import redirect, render
from api.pages.routing import router
from api.parameters import TheSession
from api.routing import COOKIE, rules, sign_in_token
from api.transactions import database_of, root_path_of, transaction
from wearline.access import sign_ins
from wearline.core.errors import Unauthenticated

open_router = APIRouter(include_in_schema=False)

_OWN_PATH = re.compile(r"/(?![/\\])[\x21-\x7e]*")
_FORM_BYTES = 2**20


@open_router.get("/sign-in")
async def sign_in_page(request: Request, to: str = "/", link: str | None = None) -> Response:
    if link is None or is_head(request):  # a program that only checks a link is given no sign-in
        return render(request, "sign_in.html", to=to)
    return await _start_sign_in(request, to, partial(sign_ins.sign_in_by_link, token=link))


@open_router.post("/sign-in")
async def sign_in(request: Request, to: str = "/") -> Response:
    # With no sign-in yet there is no form token, so the browser is asked where the form came from.
    origin = request.headers.get("origin")
    site = request.headers.get("sec-fetch-site")
    hosts = request.url.netloc, request.headers.get("x-forwarded-host")  # a form cannot set a header
    if site not in ("same-origin", "none") and (site or (origin and origin.partition("://")[2] not in hosts)):
        cause = "That form was sent from another site. Sign in here."
        return render(request, "sign_in.html", status=401, to=to, error=cause)
    async with received(request, _FORM_BYTES) as body:
        [key, *_] = parse_qs(body.file.read().decode(errors="replace")).get("key", [""])
    return await _start_sign_in(request, to, partial(sign_ins.sign_in, secret=key.strip()))


@router.post("/sign-out", openapi_extra=rules("read"))
def sign_out(request: Request, session: TheSession) -> Response:
    sign_ins.sign_out(session, sign_in_token(request))
    response = redirect("/sign-in")
    response.delete_cookie(COOKIE, path=_cookie_path(request))
    return response


async def _start_sign_in(request: Request, to: str, issue: Callable[..., str]) -> Response:
    try:
        async with transaction(request, writing=True) as session:
            token = await run_in_threadpool(issue, session, database_of(request).settings)
    except Unauthenticated as refusal:
        return render(request, "sign_in.html", status=401, to=to, error=refusal.detail)
    response = redirect(to if _OWN_PATH.fullmatch(to) else "/")
    seconds, secure = int(sign_ins.LASTS.total_seconds()), request.url.scheme == "https"
    response.set_cookie(
        COOKIE, token, seconds, path=_cookie_path(request), secure=secure, httponly=True, samesite="lax"
    )
    return response


def _cookie_path(request: Request) -> str:
    return root_path_of(request) or "/"
