"""What every page does around its own work: sign-in, role, form token, transaction, and showing a refusal."""

import secrets
from typing import ClassVar
from urllib.parse import urlencode

from fastapi import APIRouter, Request, Response
from fastapi.routing import APIRoute
from pydantic import ValidationError

from api.bodies import received
from api.pages.rendering import redirect, render
from api.problems import HEADERS, explain
from api.routing import Handler, authorise, body_limit, sign_in_token
from api.transactions import root_path_of, transaction
from wearline.access.sign_ins import form_token
from wearline.core.errors import Forbidden, invalid_fields


class PageRoute(APIRoute):
    """A page's route. A refused form that posts to its own page is shown again, with the cause and its values."""

    pages: ClassVar[dict[str, Handler]] = {}

    def get_route_handler(self) -> Handler:
        handle, options = super().get_route_handler(), self.openapi_extra or {}
        if "GET" in (self.methods or ()):
            self.pages[self.path] = handle

        async def answer(request: Request) -> Response:
            await authorise(request, options, by_cookie=True)
            if request.method == "GET":
                async with transaction(request, writing=False):
                    return await handle(request)
            async with received(request, body_limit(options)) as body, body.request.form() as form:
                request.state.form = form
                if "authorization" not in request.headers:
                    _require_form_token(request, str(form.get("token", "")))
                async with transaction(request, writing=True):
                    return await handle(body.request)

        async def guarded(request: Request) -> Response:
            try:
                return await answer(request)
            except Exception as error:
                status, refusal = explain(
                    invalid_fields(error.errors()) if isinstance(error, ValidationError) else error
                )
                if status == 500:
                    raise
            if status == 401 and request.method == "GET" and "authorization" not in request.headers:
                return redirect(f"/sign-in?{urlencode({'to': f'{request.url.path}?{request.url.query}'.rstrip('?')})}")
            request.state.error = str(refusal)
            if status in (409, 422, 429) and hasattr(request.state, "form") and self.path in self.pages:
                async with transaction(request, writing=False):
                    response = await self.pages[self.path](request)
            else:
                response = render(request, "refusal.html", status=status)
            response.status_code = status
            response.headers.update(HEADERS.get(status, {}))
            return response

        return guarded


router = APIRouter(route_class=PageRoute, include_in_schema=False)  # every page that needs a sign-in is on it


def error_page(request: Request, status: int) -> Response | None:
    """For a wrong address outside the API, and for a fault in a page."""
    is_page = isinstance(request.scope.get("route"), PageRoute)
    if f"{request.scope['path']}/".startswith(f"{root_path_of(request)}/v1/") or not (is_page or status == 404):
        return None
    cause = "The page hit a fault in Wearline. The server's log has it."
    if status < 500:
        cause = "There is no page at this address."
    return render(request, "refusal.html", status=status, error=cause)


def _require_form_token(request: Request, sent: str) -> None:
    if not secrets.compare_digest(sent.encode(errors="replace"), form_token(sign_in_token(request)).encode()):
        raise Forbidden("form_expired", "This form is from an earlier sign-in, or another site. Load the page again.")
