"""A fleet's name in an address may hold a slash, written %2F. Routes are matched on the decoded path, where that
would split the name, so this one segment stays escaped until `FleetKey` reads it."""

import re
from urllib.parse import unquote

from starlette.types import ASGIApp, Receive, Scope, Send

_ESCAPED_NAME = re.compile(rb"((?:/v1)?/fleets/)([^/%]*%[^/]*)(.*)", re.DOTALL)


def keeping_names_whole(app: ASGIApp) -> ASGIApp:
    async def route(scope: Scope, receive: Receive, send: Send) -> None:
        root_path = scope.get("root_path", "")
        if parts := _ESCAPED_NAME.fullmatch(scope.get("raw_path", b"").removeprefix(root_path.encode())):
            start, name, rest = map(unquote, parts.groups())
            scope["path"] = root_path + start + name.replace("%", "%25").replace("/", "%2F") + rest
        await app(scope, receive, send)

    return route
