"""Converts a sheet with one life in each row into the installs and endings that describe those lives."""

from collections import Counter
from hashlib import blake2b
from typing import Any

import orjson

from wearline.core import limits
from wearline.core.errors import Invalid, TooLarge
from wearline.imports.converting.events import checked_event
from wearline.imports.converting.spool import Spool
from wearline.imports.layout.vocabulary import EVENT_CODES, folded
from wearline.imports.parsing.cells import ParsedSheet
from wearline.imports.report import quoted
from wearline.records.schemas import EventIn

_YES, _NO = ("1", "1.0", "1,0", "true", "yes", "y"), ("0", "0.0", "0,0", "false", "no", "n")


def convert_lifetimes(sheet: ParsedSheet, spool: Spool) -> None:
    """Rows that name the same `asset` are its successive lives. Without one, each life gets an asset of its own."""
    _require_endings(sheet)
    alike: Counter[str] = Counter()
    meters: dict[str, float] = {}
    unended: dict[str, EventIn] = {}  # a life that did not fail is still running, unless another follows it
    for row, fields, attributes in sheet.rows():
        try:
            ending, count = _ending(sheet, fields), _count(fields)
        except _Unreadable as fault:
            sheet.problem(row, *fault.args)
            continue
        if len(meters) + count > limits.LIVES:
            raise TooLarge("too_many_lives", f"The file holds over {limits.LIVES:,} lives. Send it in parts.")
        stem = fields.get("asset") or _tag_of(ending, fields, attributes)
        for _ in range(count):
            alike[stem] += 1
            tag = stem if "asset" in fields and count == 1 else f"{stem}-{alike[stem]}"
            entry = fields.get("entry", 0.0)
            origin = meters.get(tag, entry) - entry
            end = {"asset": tag, "event": ending, "meter": origin + fields["time"]}
            if ending == "failure":
                sound_until = origin + fields["sound_until"] if "sound_until" in fields else None
                end |= {"mode": fields.get("mode"), "sound_until": sound_until}
            if (ended := checked_event(sheet, row, end)) is None:
                break
            if tag in unended:
                spool.add_event(unended.pop(tag).model_copy(update={"event": "preventive"}))
            if attributes:
                spool.add_asset(tag, attributes)
            spool.add_event(EventIn(asset=tag, event="install", meter=meters.get(tag, entry), age=entry or None))
            meters[tag] = end["meter"]
            if ending == "running":
                unended[tag] = ended
            else:
                spool.add_event(ended)
    for running in unended.values():
        spool.add_event(running)


def _tag_of(ending: str, fields: dict[str, Any], attributes: dict[str, Any]) -> str:
    """A tag hashed from the row's values, so a repeated import finds it even if the file was saved another way."""
    values = [fields.get(name) for name in ("time", "entry", "sound_until", "mode")]
    values += [attributes[name] for name in sorted(attributes, key=folded)]
    content = [ending, *(folded(value) if isinstance(value, str) else value for value in values)]
    return f"life {blake2b(orjson.dumps(content), digest_size=6).hexdigest()}"


class _Unreadable(Exception):
    """A row that cannot be converted. Its arguments are the field at fault and the cause."""


def _require_endings(sheet: ParsedSheet) -> None:
    if sheet.column_name("event") or sheet.column_name("censored") or sheet.mapping.all_failed:
        return
    if others := [quoted(column.name) for column in sheet.raw.columns if column.target]:
        raise Invalid(
            "missing_column",
            f"No column says which lives failed. If one of {', '.join(others[:10])} does, map it to `event` in "
            "`columns`. If they all failed, set `all_failed` in the mapping.",
        )
    sheet.report.note("all_failed")


def _ending(sheet: ParsedSheet, fields: dict[str, Any]) -> str:
    field = next((field for field in ("event", "censored") if sheet.column_name(field)), None)
    if field is None:
        return "failure"
    text = fields.get(field, "")
    own = {folded(code): event for code, event in sheet.mapping.events.items()}
    event = own.get(folded(text)) or EVENT_CODES.get(folded(text))
    if event in ("failure", "preventive", "running"):
        return "running" if folded(text) not in own and folded(text).startswith("s") else event
    if text.lower() in (*_YES, *_NO):
        return "failure" if (text.lower() in _YES) == (field == "event") else "running"
    if folded(text) in ("c", "censored", "rightcensored"):
        return "running"
    raise _Unreadable(field, f"{quoted(text)} must be 1 or 0, or be mapped in `events`")


def _count(fields: dict[str, Any]) -> int:
    if "time" not in fields:
        raise _Unreadable("time", "it is blank")
    for field in ("entry", "sound_until"):
        if fields.get(field, 0.0) > fields["time"]:
            raise _Unreadable(field, f"{fields[field]:g} is after the end of the life, at {fields['time']:g}")
    if not float(count := fields.get("count", 1)).is_integer():
        raise _Unreadable("count", f"{count:g} is not a whole number")
    return int(count)
