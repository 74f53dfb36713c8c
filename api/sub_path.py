"""Serving under a sub-path such as /wearline. Routes, redirects and templates are all written for the root, and the
sub-path is put before their paths here, on the way in and on the way out."""

import re
from collections.abc import Iterable

from fastapi import APIRouter
from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from wearline.core.errors import Invalid

# Users' text cannot match, since its quotes are escaped.
_LINKS = re.compile(r'(\s(?:href|src|srcset|action|formaction)=")(/[^"]*)')


def under(root_path: str, address: str) -> str:
    """An address from the root, with the sub-path before it. One that has it already, or is a full URL, is kept."""
    has_it = f"{address.partition('?')[0]}/".startswith(f"{root_path}/")
    return address if has_it or not address.startswith("/") else root_path + address


def with_links_under(root_path: str, html: str) -> str:
    return _LINKS.sub(lambda link: link[1] + under(root_path, link[2]), html) if root_path else html


def refuse_a_taken_path(root_path: str, routers: Iterable[APIRouter]) -> None:
    """A sub-path that begins like a route would leave it open whether a proxy has taken it off a request."""
    taken = {getattr(route, "path", "/").split("/")[1] for router in routers for route in router.routes}
    if root_path and (first := root_path.split("/")[1]) in taken:
        raise Invalid("root_path_taken", f"Wearline has its own /{first}. Choose another root path, such as /wearline.")


def served_under(root_path: str, app: ASGIApp) -> ASGIApp:
    """Takes requests with the sub-path or without, so it does not matter whether the proxy strips it."""

    async def serve(scope: Scope, receive: Receive, send: Send) -> None:
        async def send_under(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                if "location" in headers:
                    headers["location"] = under(root_path, headers["location"])
            await send(message)

        if scope["type"] == "http":
            path, raw_path = under(root_path, scope["path"]), under(root_path, scope["raw_path"].decode("latin-1"))
            path += "/" if path == root_path else ""
            scope.update(root_path=root_path, path=path, raw_path=raw_path.encode("latin-1"))
        await app(scope, receive, send_under)

    return serve if root_path else app
