"""What every route under /v1 does around its own work: key, role, limits, transaction, idempotency and ETag.

GET needs the role `read` and anything else `engineer`, unless the route says otherwise with `rules`.
"""

import hashlib
from collections.abc import Callable, Coroutine
from typing import Any

import orjson
from fastapi import APIRouter, Request, Response
from fastapi.routing import APIRoute
from starlette.concurrency import run_in_threadpool

from api.bodies import Received, digest_of_request, received, refuse_deep_nesting
from api.key_checks import KeyChecker
from api.transactions import database_of, transaction
from wearline.access.callers import OPERATOR, Caller
from wearline.access.keys import is_operator_key
from wearline.access.receipts import earlier_answer, keep_answer, receipt_id
from wearline.access.sign_ins import signed_in_caller
from wearline.core import limits
from wearline.core.choices import Role
from wearline.core.errors import Unauthenticated

Handler = Callable[[Request], Coroutine[Any, Any, Response]]

COOKIE = "wearline"


def rules(
    role: Role | None = None,
    *,
    upload: bool = False,
    writes: bool = False,
    grouped: bool = False,
    secret: str | None = None,
) -> dict[str, Any]:
    """A route's options for `GuardedRoute`. They go in `openapi_extra`, so the API's description states them too.

    `upload` allows a large body that is not JSON. `writes` is for a GET that has to write. A `grouped` route opens its
    own transaction, unless there is a receipt to keep with it. `secret` names a field of the answer that must not be
    kept for a replay.
    """
    options = {"x-role": role, "x-upload": upload, "x-writes": writes, "x-grouped": grouped, "x-secret": secret}
    return {name: value for name, value in options.items() if value}


def role_needed(method: str, options: dict[str, Any]) -> Role:
    role: Role = options.get("x-role", "read" if method == "GET" else "engineer")
    return role


def v1_router(tag: str) -> APIRouter:
    return APIRouter(prefix="/v1", tags=[tag], route_class=GuardedRoute)


def body_limit(options: dict[str, Any]) -> int:
    return limits.UPLOAD_BYTES if "x-upload" in options else limits.BODY_BYTES


async def authorise(request: Request, options: dict[str, Any], *, by_cookie: bool) -> None:
    """Identify the caller as `request.state.caller`, and require the role that the route needs."""
    request.state.caller = await _caller_of(request, by_cookie)
    request.state.caller.require_role(role_needed(request.method, options))


def sign_in_token(request: Request) -> str:
    """The cookie's value. A browser sends that of a Wearline further up this host's paths too, after this one's."""
    cookies = (
        cookie.strip().partition("=") for line in request.headers.getlist("cookie") for cookie in line.split(";")
    )
    return next((value for name, _, value in cookies if name == COOKIE), "")


async def _caller_of(request: Request, by_cookie: bool) -> Caller:
    database = database_of(request)
    if by_cookie and "authorization" not in request.headers and (token := sign_in_token(request)):
        return await run_in_threadpool(signed_in_caller, database, token)
    scheme, _, secret = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() != "bearer" or not secret.strip():
        raise Unauthenticated("key_missing", "Send your key in the header `Authorization: Bearer KEY`.")
    if is_operator_key(database.settings, secret.strip()):
        return OPERATOR
    keys: KeyChecker = request.app.state.key_checker
    return await keys.caller_of(secret.strip())


class GuardedRoute(APIRoute):
    def get_route_handler(self) -> Handler:
        handle = super().get_route_handler()
        if self.status_code == 202:
            handle = _with_location(handle)
        options = self.openapi_extra or {}

        async def guarded(request: Request) -> Response:
            # A page's charts and downloads come with its cookie. Nothing can be changed with that alone.
            await authorise(request, options, by_cookie=request.method == "GET")
            if request.method == "GET":
                async with transaction(request, writing="x-writes" in options):
                    return with_etag(request, await handle(request))
            async with received(request, body_limit(options)) as body:
                request.state.body = body.file
                if "x-upload" not in options:
                    refuse_deep_nesting(await body.request.body())
                    body.file.seek(0)
                if "idempotency-key" in request.headers:
                    return await _handle_idempotently(handle, body, options.get("x-secret"))
                if "x-grouped" in options:
                    return await handle(body.request)
                async with transaction(request, writing=True):
                    return await handle(body.request)

        return guarded


def _with_location(handle: Handler) -> Handler:
    """A route that answers 202 answers with a job, whose `location` is where to poll."""

    async def located(request: Request) -> Response:
        response = await handle(request)
        response.headers["Location"] = orjson.loads(response.body)["location"]
        return response

    return located


async def _handle_idempotently(handle: Handler, body: Received, secret: str | None) -> Response:
    request = body.request
    receipt = receipt_id(request.state.caller, request.headers["idempotency-key"])
    digest = await run_in_threadpool(digest_of_request, body)
    async with transaction(request, writing=True) as session:
        if earlier := await run_in_threadpool(earlier_answer, session, receipt, digest):
            return Response(earlier["body"], earlier["status"], earlier["headers"] | {"Idempotent-Replayed": "true"})
        response = await handle(request)
        kept = orjson.dumps(orjson.loads(response.body) | {secret: None}) if secret else bytes(response.body)
        headers = {name: value for name, value in response.headers.items() if name != "content-length"}
        answer = {"status": response.status_code, "headers": headers, "body": kept.decode()}
        await run_in_threadpool(keep_answer, session, receipt, answer)
        return response


def with_etag(request: Request, response: Response) -> Response:
    if response.status_code != 200 or not hasattr(response, "body"):  # a stream has none
        return response
    etag = f'"{hashlib.blake2b(response.body, digest_size=12).hexdigest()}"'
    headers = {"ETag": etag, "Cache-Control": "private, no-cache"}
    held = {tag.strip().removeprefix("W/") for tag in request.headers.get("if-none-match", "").split(",")}
    if held & {etag, "*"}:
        return Response(status_code=304, headers=headers)
    response.headers.update(headers)
    return response
