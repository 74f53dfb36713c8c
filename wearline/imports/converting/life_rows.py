"""The rows of a table of lifetimes: how each ended, and what its times mean."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from math import lgamma, log
from typing import Any

from wearline.core import limits
from wearline.core.errors import Invalid, TooLarge
from wearline.imports.layout.vocabulary import EVENT_CODES, folded, spelling
from wearline.imports.parsing.cells import ParsedSheet
from wearline.imports.report import quoted

_YES, _NO = ("1", "true", "t", "yes", "y"), ("0", "false", "no", "n")
_CHANCE = 0.01  # of lives that lengthen in a row by luck, below which it asks
_MOST_FALLS = 0.05  # of the steps, in ages that are cumulative but for some slips


@dataclass(slots=True)
class LifeRow:
    row: int
    asset: str | None
    entry: float | None
    time: float
    ending: str
    count: int
    mode: str | None
    sound_until: float | None
    attributes: dict[str, Any] = field(default_factory=dict)


class _Unreadable(Exception):
    """A row that cannot be converted. Its arguments are the field at fault and the cause."""


def life_rows(sheet: ParsedSheet) -> Iterator[LifeRow]:
    if sheet.profile.rows > limits.LIVES:
        raise TooLarge("too_many_lives", f"The file has over {limits.LIVES:,} rows of lives. Send it in parts.")
    endings = _Endings(sheet)
    for row, fields, attributes in sheet.rows():
        try:
            if "time" not in fields and "sound_until" in fields:  # a window with no end
                fields["time"], ending = fields.pop("sound_until"), "running"
            elif (ending := endings.of(fields)) == "":
                sheet.report.note("codes_left_out", quoted(fields.get(endings.field or "", "")))
                continue
            _check_times(sheet, fields, ending)
            count = _count(fields)
        except _Unreadable as fault:
            sheet.problem(row, *fault.args)
            continue
        if not count:
            sheet.report.note("no_value", row)
            continue
        tag, entry, mode, sound_until = map(fields.get, ("asset", "entry", "mode", "sound_until"))
        yield LifeRow(row, tag, entry, fields["time"], ending, count, mode, sound_until, attributes)


def as_gaps(sheet: ParsedSheet, by_asset: Sequence[list[LifeRow]]) -> Sequence[list[LifeRow]]:
    """Each asset's rows, with `time` as the length of each life even where the file gives the asset's total age."""
    if sheet.mapping.cumulative is None:
        _question_rising_times(sheet, by_asset)
    if not sheet.mapping.cumulative:
        return by_asset
    return [list(_differences(sorted(rows, key=lambda each: each.time))) for rows in by_asset]


def _differences(rows: list[LifeRow]) -> Iterator[LifeRow]:
    yield rows[0]
    for before, each in pairwise(rows):
        sound_until = None if each.sound_until is None else max(each.sound_until - before.time, 0.0)
        yield replace(each, entry=None, time=each.time - before.time, sound_until=sound_until)


def _question_rising_times(sheet: ParsedSheet, by_asset: Sequence[list[LifeRow]]) -> None:
    """The chance that n lives come in order of length is 1 / n!, so many that do are sooner total ages."""
    plain = [[each.time for each in rows] for rows in by_asset if not any(each.entry for each in rows[1:])]
    steps = [later - earlier for times in plain for earlier, later in pairwise(times) if later != earlier]
    falls = min(sum(step < 0 for step in steps), sum(step > 0 for step in steps))  # the newest may come first
    if len(steps) < 2 or falls > _MOST_FALLS * len(steps):
        return
    if -sum(lgamma(len(set(times)) + 1) for times in plain) < log(_CHANCE):
        raise Invalid(
            "ambiguous_times",
            f"Each asset's values of {quoted(sheet.column_name('time') or '')} are in order, as its total age at each "
            "event would be. If they are that, set `cumulative` to true in the mapping. If each is the length of one "
            "life, set it to false.",
        )
    if steps[0] > 0:
        sheet.report.note("times_rise")


class _Endings:
    def __init__(self, sheet: ParsedSheet) -> None:
        self.field = next((name for name in ("event", "censored") if sheet.column_name(name)), None)
        self._own = {spelling(code): event or "" for code, event in sheet.mapping.events.items()}
        # F is a failure beside S or C, but false beside T.
        is_logical = "t" in map(spelling, sheet.profile.labels[self.field or ""])
        self._no = (*_NO, "f") if is_logical else _NO
        if self.field == "event" and {*map(spelling, sheet.profile.labels["event"])} == {"f"} and "f" not in self._own:
            sheet.report.note("only_f")
        self._checks_both = bool(sheet.column_name("event") and sheet.column_name("censored"))

    def of(self, fields: dict[str, Any]) -> str:
        """The event that ends the row's life, or "" if the mapping leaves the row out."""
        if self.field is None:
            return "failure"
        ending = self._meaning(self.field, fields.get(self.field, ""))
        if self._checks_both and ending == "failure" and spelling(fields.get("censored", "")) in _YES:
            raise _Unreadable("censored", "the life is marked both as failed and as censored. Map one column to null")
        return ending

    def _meaning(self, name: str, text: str) -> str:
        code = spelling(text)
        if self._own.get(code) in ("failure", "preventive", "running", ""):
            return self._own[code]
        if code in _YES or code in self._no:
            return "failure" if (code in _YES) == (name == "event") else "running"
        if (event := EVENT_CODES.get(folded(text))) in ("failure", "preventive", "running"):
            return "running" if code.startswith("s") else str(event)
        if folded(text) in ("c", "censored", "rightcensored"):
            return "running"
        cure = 'or be mapped in `events` with the other codes, as in {"1": "running", "2": "failure"}'
        raise _Unreadable(name, f"{quoted(text)} must be 1 or 0, {cure}")


def _check_times(sheet: ParsedSheet, fields: dict[str, Any], ending: str) -> None:
    if "time" not in fields:
        raise _Unreadable("time", "it is blank")
    time, entry = fields["time"], sheet.raw.column("entry")
    for name in ("entry", "sound_until"):
        if fields.get(name, 0.0) > time:
            raise _Unreadable(name, f"{fields[name]:g} is after the end of the life, at {time:g}")
    if entry and entry.key == "start" and not entry.is_mapped and fields.get("entry") == time > 0:
        cause = "it starts where it stops, as in a table of windows in which failures lie"
        raise _Unreadable("entry", f"{cause}. Map the column to `sound_until` if it is one, and else to `entry`")
    if ending != "failure" and 0 < fields.get("sound_until", 0.0) < time:
        cause = "it gives a window for the failure of a life that is not marked as failed"
        cure = 'If 0 means a failure within the window, set `events` to {"0": "failure"}. Else clear the cell'
        raise _Unreadable("sound_until", f"{cause}. {cure}")
    for name in ("mode", "sound_until") if ending != "failure" else ():
        if name in fields and fields[name] != time and folded(str(fields[name])) not in ("censored", "suspended"):
            sheet.report.note("cells_ignored", f"{quoted(sheet.column_name(name) or '')} of a life that did not fail")


def _count(fields: dict[str, Any]) -> int:
    if not float(count := fields.get("count", 1)).is_integer() or count > limits.LARGEST_COUNT:
        raise _Unreadable("count", f"{count:g} is not a whole number of at most {limits.LARGEST_COUNT:,}")
    return int(count)
