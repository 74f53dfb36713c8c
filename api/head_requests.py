"""HEAD is answered wherever GET is, with the same status and headers."""

from fastapi import Request
from starlette.types import ASGIApp, Receive, Scope, Send


def answering_head(app: ASGIApp) -> ASGIApp:
    async def route(scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("method") != "HEAD":
            await app(scope, receive, send)
            return
        as_get = {**scope, "method": "GET", "is_head": True}  # a copy: the server still sees HEAD, and drops the body
        await app(as_get, receive, send)
        scope["route"] = as_get.get("route")  # for the metrics

    return route


def is_head(request: Request) -> bool:
    return "is_head" in request.scope
