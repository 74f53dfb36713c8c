"""Domain errors. Each names the cause and the cure; the API and the CLI decide how to present it."""

from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import BaseModel, Field

from engine import EngineError


class Refusal(Exception):
    """`code` is for programs and `detail` for people. `errors` lists the places at fault, where there are several."""

    def __init__(self, code: str, detail: str, errors: Sequence[Mapping[str, Any]] = ()) -> None:
        super().__init__(detail)
        self.code = code
        self.detail = detail
        self.errors = [dict(error) for error in errors]


class Invalid(Refusal):
    """The input is malformed, or cannot be used."""


class NotFound(Refusal):
    """What the request names does not exist."""


class Conflict(Refusal):
    """The request conflicts with what is stored."""


class Unauthenticated(Refusal):
    """The key or the sign-in is missing, unknown or expired."""


class Forbidden(Refusal):
    """The caller may not do this."""


class TooLarge(Refusal):
    """The input is past a size limit."""


class Busy(Refusal):
    """Too much work is waiting; the request may succeed later."""


class DiskFull(Refusal):
    """There is no room to store it."""


HTTP_STATUSES: dict[type[Exception], int] = {
    Unauthenticated: 401,
    Forbidden: 403,
    NotFound: 404,
    Conflict: 409,
    TooLarge: 413,
    Invalid: 422,
    Busy: 429,
    DiskFull: 507,
}


class Problem(BaseModel):
    """An RFC 9457 problem: the body of an error response, and the `error` of a failed job."""

    type: str = Field(examples=["urn:wearline:unknown_asset"])
    title: str = Field(examples=["Unknown asset"])
    status: int | None = Field(default=None, description="The HTTP status; null in a job.")
    code: str = Field(examples=["unknown_asset"])
    detail: str = Field(examples=["The fleet has no asset 'PC113'. Post its install event first."])
    errors: list[dict[str, Any]] = Field(default=[], description="Each place at fault.")


def problem_of(error: Refusal | EngineError) -> Problem:
    return Problem(
        type=f"urn:wearline:{error.code}",
        title=error.code.replace("_", " ").capitalize(),
        code=error.code,
        detail=str(error),
        errors=error.errors if isinstance(error, Refusal) else [],
    )


def invalid_fields(errors: Sequence[Mapping[str, Any]]) -> Invalid:
    """Pydantic's errors as one refusal. The input is not echoed: it may be huge, or NaN."""
    places = [
        {
            "field": _printable(".".join(str(part) for part in error["loc"])),
            "message": _printable(error["msg"].removeprefix("Value error, ")),
        }
        for error in errors[:50]
    ]
    said = [f"{place['field']}: {place['message']}" if place["field"] else place["message"] for place in places[:5]]
    return Invalid("invalid_input", "; ".join(said), places)


def _printable(text: str) -> str:
    return text[:500].encode(errors="replace").decode()
