"""Templates, and how they write numbers. Everything put into them is escaped."""

import re
from datetime import datetime
from functools import partial
from typing import Any
from urllib.parse import urlencode

from fastapi import Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse
from jinja2 import PackageLoader
from starlette.datastructures import FormData

from api.routing import sign_in_token
from api.sub_path import with_links_under
from api.transactions import root_path_of
from wearline.access.sign_ins import form_token
from wearline.advice.reasons import percent
from wearline.core.answers import as_fields
from wearline.core.figures import NOTHING, figure, heading, money, share, subject, words
from wearline.core.summary import Summary, Units
from wearline.jobs.schemas import JobOut
from wearline.kinds.policy_request import RULE_TITLES
from wearline.kinds.registry import KINDS
from wearline.records.tables import Fleet
from wearline.summaries import each_warning_once, summarise
from wearline.summaries.html import environment

_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


def render(request: Request, template: str, /, status: int = 200, **context: Any) -> Response:
    state, token = request.state, sign_in_token(request)
    caller = getattr(state, "caller", None)
    shared = {
        "user": caller,
        "reporter": caller is not None and caller.has_role("report"),
        "engineer": caller is not None and caller.has_role("engineer"),
        "admin": caller is not None and caller.has_role("admin"),
        "error": getattr(state, "error", None),
        "typed": getattr(state, "form", FormData()),
        "token": form_token(token) if token else "",
        "path": request.url.path,
        "status": status,
        "fleet": None,
    }
    page = _TEMPLATES.get_template(template).render(shared | context)
    return HTMLResponse(with_links_under(root_path_of(request), page), status, _HEADERS)


def redirect(to: str) -> Response:
    return RedirectResponse(to, 303)


def link(path: str, /, **query: Any) -> str:
    given = urlencode({name: value for name, value in query.items() if value not in (None, "")})
    return f"{path}?{given}" if given else path


def _why(reason: str) -> str:
    """A reason beside its decision need not repeat it."""
    rest = re.sub(r"^(?:Replace now: |Don't replace: |No advice can be given. )", "", reason)
    return re.sub(r"^(?:its?|at|the) ", lambda word: word[0].capitalize(), rest) or reason


def _summary(job: JobOut, fleet: Fleet) -> Summary:
    return summarise(as_fields(job), Units(fleet.age_unit, fleet.currency))


def _day(moment: datetime | None) -> str:
    return NOTHING if moment is None else moment.date().isoformat()


_TEMPLATES = environment(PackageLoader("api.pages"), PackageLoader("wearline", "kinds"))
_TEMPLATES.globals.update(
    link=link, partial=partial, kinds=KINDS, rule_titles=RULE_TITLES, each_warning_once=each_warning_once
)
_TEMPLATES.filters.update(
    figure=figure,
    money=money,
    day=_day,
    exact=lambda value: "" if value is None else value if isinstance(value, str) else repr(value).removesuffix(".0"),
    minute=lambda moment: NOTHING if moment is None else f"{moment:%Y-%m-%d %H:%M} UTC",
    as_options=lambda values: [(value, value) for value in values],
    as_named_options=lambda names: [(name, heading(name)) for name in names],
    why=_why,
    summary=_summary,
    subject=lambda about: subject(dict(about)),
    chance=lambda chance: NOTHING if chance is None else percent(chance),
    share=share,
    words=lambda name: words(str(name)),
    one=lambda unit: unit.removesuffix("s") or unit,
)
