"""The one place where errors become RFC 9457 responses."""

import logging
from collections.abc import Callable
from http import HTTPMethod, HTTPStatus

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from sqlalchemy import exc as database_errors
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.routing import Match

from engine import EngineError
from wearline.core import errors
from wearline.core.disk import full_disk
from wearline.core.errors import Refusal, invalid_fields, problem_of

log = logging.getLogger(__name__)

MEDIA_TYPE = "application/problem+json"

HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 429: {"Retry-After": "10"}, 503: {"Retry-After": "5"}}
_DATABASE_AWAY = (database_errors.OperationalError, database_errors.InterfaceError, database_errors.TimeoutError)


def explain(error: Exception) -> tuple[int, Refusal | EngineError]:
    error = full_disk(error) or error
    if isinstance(error, Refusal | EngineError):
        return errors.HTTP_STATUSES.get(type(error), 422), error
    if isinstance(error, RequestValidationError):
        return 422, _invalid_request(error)
    if isinstance(error, HTTPException):
        code = HTTPStatus(error.status_code).phrase.lower().replace(" ", "_")
        return error.status_code, Refusal(code, f"{error.detail}. /docs describes every route.")
    if isinstance(error, ClientDisconnect):
        return 400, Refusal("incomplete_request", "The connection closed before the whole request had arrived.")
    if isinstance(error, _DATABASE_AWAY):
        log.warning("The database is away: %s", getattr(error, "orig", error))
        return 503, Refusal("database_unavailable", "The database is away or busy. Send the request again shortly.")
    return 500, Refusal("internal_error", "The request hit a fault in Wearline. The server's log has it.")


def _invalid_request(error: RequestValidationError) -> Refusal:
    first = error.errors()[0]
    if first["type"] == "json_invalid":
        return errors.Invalid("invalid_json", f"The body is not JSON: {first['ctx']['error']} at {first['loc'][-1]}.")
    if isinstance(error.body, bytes):
        return errors.Invalid("invalid_json", "Send the body as JSON, with `Content-Type: application/json`.")
    # "body.meter" reads better as "meter".
    return invalid_fields([fault | {"loc": fault["loc"][1:] or fault["loc"]} for fault in error.errors()])


def _allowed_methods(request: Request) -> str:
    """For the Allow header of a 405. Each method is a route of its own, and the router names only the first."""
    methods = {
        method
        for method in HTTPMethod
        if any(route.matches({**request.scope, "method": method})[0] is Match.FULL for route in request.app.routes)
    }
    return ", ".join(sorted(methods | {HTTPMethod.HEAD} if HTTPMethod.GET in methods else methods))


def answer_errors_as_problems(app: FastAPI, unless: Callable[[Request, int], Response | None]) -> None:
    """`unless` gives a page in place of the problem, where a person is reading."""

    async def respond(request: Request, error: Exception) -> Response:
        status, refusal = explain(error)
        problem = problem_of(refusal).model_copy(update={"status": status})
        response = unless(request, status) or Response(problem.model_dump_json(), status, media_type=MEDIA_TYPE)
        response.headers.update(HEADERS.get(status) or getattr(error, "headers", None) or {})
        if status == 405 and (allowed := _allowed_methods(request)):
            response.headers["Allow"] = allowed
        return response

    known = (Refusal, EngineError, RequestValidationError, HTTPException, ClientDisconnect, *_DATABASE_AWAY)
    for kind in (*known, Exception):
        app.add_exception_handler(kind, respond)
