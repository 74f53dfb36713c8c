"""The field types and base classes that requests and responses are built from."""

import re
from datetime import UTC, date, datetime, time
from typing import Annotated, Any

import pydantic

from wearline.core import limits

_CONTROL = re.compile(r"[\x00-\x1f\x7f]")
_CONTROL_BUT_LINES = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f]")
_ADDRESS = re.compile(r"[\w!#$%&'*+/=^`{|}~-]+(\.[\w!#$%&'*+/=^`{|}~-]+)*@[A-Za-z0-9-]+(\.[A-Za-z0-9-]+)*", re.ASCII)


class Input(pydantic.BaseModel):
    """A request body. A misspelt field is refused, since ignoring it would answer another question."""

    model_config = pydantic.ConfigDict(extra="forbid", allow_inf_nan=False)


class FromRow(pydantic.BaseModel):
    """A response that is filled from the attributes of a database row."""

    model_config = pydantic.ConfigDict(from_attributes=True)


def utc_now() -> datetime:
    """The present time in UTC without a zone, the form that both databases store alike."""
    return datetime.now(UTC).replace(tzinfo=None)


def format_moment(moment: datetime) -> str:
    return moment.date().isoformat() if moment.time() == time() else f"{moment.isoformat()}Z"


def _parse_moment(value: object) -> datetime:
    if isinstance(value, str):
        try:
            value = datetime.fromisoformat(value)
        except ValueError:
            value = None
    if not isinstance(value, datetime):
        raise ValueError("write the date as 1998-03-09 or 1998-03-09T14:30:00+02:00")
    if not 1900 <= value.year <= 2200:
        raise ValueError("the year must lie between 1900 and 2200")
    return value.astimezone(UTC).replace(tzinfo=None) if value.tzinfo else value


def _parse_day(value: object) -> date:
    try:
        return date.fromisoformat(value if isinstance(value, str) else "")
    except ValueError:
        raise ValueError("write the day as 2027-03-09") from None


def _without(pattern: re.Pattern[str]) -> pydantic.AfterValidator:
    def check(text: str) -> str:
        if pattern.search(text):
            raise ValueError("control characters are not allowed")
        return text

    return pydantic.AfterValidator(check)


def _check_address(text: str) -> str:
    if not _ADDRESS.fullmatch(text):
        raise ValueError("give one e-mail address with no name beside it, such as planner@example.com")
    return text


Address = Annotated[
    str, pydantic.StringConstraints(strip_whitespace=True, max_length=254), pydantic.AfterValidator(_check_address)
]
Name = Annotated[
    str,
    pydantic.StringConstraints(strip_whitespace=True, min_length=1, max_length=limits.NAME_LENGTH),
    _without(_CONTROL),
]
Note = Annotated[
    str,
    pydantic.StringConstraints(strip_whitespace=True, min_length=1, max_length=limits.NOTE_LENGTH),
    _without(_CONTROL_BUT_LINES),
]

# Strict, or `true` would pass for 1.
Finite = Annotated[float, pydantic.Field(strict=True, allow_inf_nan=False)]  # for a field that states its own bounds
Number = Annotated[Finite, pydantic.Field(ge=-limits.LARGEST_NUMBER, le=limits.LARGEST_NUMBER)]
Positive = Annotated[Finite, pydantic.Field(gt=0, le=limits.LARGEST_NUMBER)]
Age = Annotated[Finite, pydantic.Field(ge=0, le=limits.LARGEST_AGE)]
Level = Annotated[Finite, pydantic.Field(ge=0.5, le=0.999)]  # of an interval
Id = Annotated[int, pydantic.Field(ge=1, le=2**53)]

# When something happened at the plant: a day, or a time of day.
Moment = Annotated[
    datetime,
    pydantic.BeforeValidator(_parse_moment),
    pydantic.PlainSerializer(format_moment, when_used="json"),
    pydantic.WithJsonSchema(
        {"type": "string", "description": "ISO 8601; UTC unless it names a zone.", "examples": ["1998-03-09"]}
    ),
]
Day = Annotated[date, pydantic.BeforeValidator(_parse_day)]
# When the service did something.
Timestamp = Annotated[
    datetime,
    # One that is read back from a job's result has its zone, which is UTC.
    pydantic.PlainSerializer(lambda moment: f"{moment.replace(tzinfo=None).isoformat()}Z", when_used="json"),
    pydantic.WithJsonSchema({"type": "string", "format": "date-time"}),
]


def either(shape: type, then: Any, otherwise: Any) -> pydantic.WrapValidator:
    """Validates a union as the one branch that the value's JSON type picks, so that an error speaks of that alone."""
    adapters = {True: pydantic.TypeAdapter(then), False: pydantic.TypeAdapter(otherwise)}
    return pydantic.WrapValidator(lambda value, _: adapters[isinstance(value, shape)].validate_python(value))
