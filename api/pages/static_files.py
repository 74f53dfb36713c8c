"""The pages' style sheet and scripts."""

from starlette.responses import Response
from starlette.staticfiles import StaticFiles
from starlette.types import Scope


class PageFiles(StaticFiles):
    def __init__(self, root_path: str) -> None:
        super().__init__(packages=[("api.pages", "static")])
        self._site = f"{root_path}/"

    async def get_response(self, path: str, scope: Scope) -> Response:
        response = await super().get_response(path, scope)
        # Revalidated each time, so that an upgrade shows at once. The service worker's scope is the whole site.
        response.headers.update({"Cache-Control": "no-cache", "Service-Worker-Allowed": self._site})
        return response
