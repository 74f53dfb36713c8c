"""Which event each row is: by its code, or by words in a work order's description."""

import re
from collections.abc import Callable, Iterator
from datetime import datetime
from functools import lru_cache
from itertools import pairwise
from typing import Any, Literal, NamedTuple

from wearline.imports.converting.changeouts import note_if_stored
from wearline.imports.layout.columns import lists_work_orders
from wearline.imports.layout.sheets import Sheet
from wearline.imports.layout.vocabulary import (
    EVENT_CODES,
    FIELDS,
    PLAIN_EVENT_COLUMNS,
    folded,
    spelling,
    words_of,
)
from wearline.imports.parsing.cells import ParsedRow, ParsedSheet
from wearline.imports.report import quoted
from wearline.imports.schemas import Mapping
from wearline.records.schemas import EventKind

Position = tuple[datetime, float]

_BEFORE_ALL = datetime.min, -1.0
_NEGATIONS = frozenset(["not", "no", "never", "without", "non", "cannot", "nicht", "kein", "keine"])
# A negation reaches across these, as in "not yet been replaced" and "no sign of failure".
_BETWEEN = "a an the any yet be been being have to of for need sign signs evidence actually really"
# Denied, one of these denies its whole clause, as in "engine change not required".
_VERDICTS = "required needed necessary confirmed done performed"
_DONE = (
    "comp complete completed compl close closed clsd done finished resolved fixed performed executed history histedit "
    "archived posted invoiced verified teco cnf noco tabg abgs abgeschlossen erledigt"
)
_UNDONE = "can cancelled canceled rejected duplicate void dlfl ncmp partly partially part be"


class Meaning(NamedTuple):
    event: EventKind | Literal["unknown"] | None  # None leaves the row out
    words: str | None = None  # the description, if its words decided, or would have but for a negation


class EventCodes:
    def __init__(self, sheet: Sheet, mapping: Mapping) -> None:
        column = sheet.column("event")
        self.of_work_orders = lists_work_orders(sheet.columns, mapping)
        self.codes_are_prose = bool(column and column.key in FIELDS["events"]["description"])
        self.own = {spelling(code): event for code, event in mapping.events.items()}
        # A code may be written in another way than it was mapped, unless that way is mapped too.
        self._loose = {folded(code): event for code, event in mapping.events.items() if not code[-1].isdigit()}
        # Among problem codes, START and NEW are no installs.
        has_plain_codes = not self.of_work_orders or bool(column and column.key in PLAIN_EVENT_COLUMNS.split())
        self._usual = {code: event for code, event in EVENT_CODES.items() if has_plain_codes or len(code) > 5}
        phrases = (mapping.events if self.codes_are_prose else {}) | mapping.words
        self._phrases = [(words, event) for phrase, event in phrases.items() if (words := set(words_of(phrase)))]
        self.meaning = lru_cache(10_000)(self._meaning)

    def _meaning(self, code: str, description: str = "") -> Meaning:
        """A mapped code decides; then the words; then the codes that are known without a mapping."""
        if spelling(code) in self.own or folded(code) in self._loose:
            return Meaning(self.own.get(spelling(code), self._loose.get(folded(code))))
        text = code if self.codes_are_prose else description
        said = set(words_of(text))
        found = [(words, event) for words, event in self._phrases if words <= said]
        denied = _denied_words(text) if any(event for _, event in found) else set()
        matches = [
            (len(words), event) for words, event in found if words & _NEGATIONS or not (event and words & denied)
        ]
        best = {event for size, event in matches if size == max(size for size, _ in matches)}
        if len(best) > 1:
            both = " and ".join(sorted(event or "left out" for event in best))
            raise ValueError(f"its words make it both {both}. Add an entry with more of them to `words`")
        if best:
            return Meaning(best.pop(), text)
        usual = self._usual.get(folded(code))
        return Meaning(usual) if usual else Meaning("unknown", text if found else None)


def coded_rows(
    sheet: ParsedSheet, codes: EventCodes, see_left_out: Callable[[dict[str, Any]], None] | None = None
) -> Iterator[ParsedRow]:
    """The rows that are events, with the event in the place of its code. Work that was done but is no event goes to
    `see_left_out`."""
    has_suspensions = "s" in map(folded, sheet.profile.labels["event"]) and "s" not in codes.own
    latest = _latest_positions(sheet) if has_suspensions else {}
    # Most work orders are no replacements, so once the user has said which are, the rest are no problem.
    leaves_others = codes.of_work_orders and bool(sheet.mapping.events or sheet.mapping.words)
    statuses = sheet.raw.column("work_status")
    are_statuses_chosen = statuses and statuses.position in sheet.selection.wanted
    for row, fields, attributes in sheet.rows():
        code, description = fields.get("event", ""), fields.pop("description", "")
        try:
            event, words = codes.meaning(code, description if sheet.mapping.words else "")
        except ValueError as error:
            sheet.problem(row, "event" if codes.codes_are_prose else "description", str(error))
            continue
        status = fields.pop("work_status", "")
        was_done = are_statuses_chosen or _is_done(status)
        if see_left_out and was_done and codes.of_work_orders and event in (None, "unknown"):
            see_left_out(fields)
        if event == "unknown" and words:
            sheet.report.note("words_denied", quoted(words))
        elif event is None or (event == "unknown" and leaves_others):
            name = description if sheet.mapping.words or not code else code
            sheet.report.note("codes_unmapped" if event else "codes_left_out", quoted(name) if name else "blank")
        elif event == "unknown":
            cure = 'Map it, as in {"events": {"CODE": "failure"}}, or to null, or go by `words`'
            sheet.problem(row, "event", f"{quoted(code)} is no known event. {cure}" if code else "it is blank")
        elif not was_done:
            sheet.report.note("work_not_done", quoted(status))
            note_if_stored(sheet, row, fields)
        else:
            if words:
                sheet.report.note(f"words_{event}", quoted(words))
            is_last = _position(fields) > latest.get(fields.get("asset", ""), _BEFORE_ALL)
            if has_suspensions and folded(code) == "s" and is_last:
                event = "running"
                sheet.report.note("last_suspension", fields.get("asset"))
            yield row, fields | {"event": event}, attributes


def _latest_positions(sheet: ParsedSheet) -> dict[str, Position]:
    """Each asset's latest position, apart from its last S. In Vlok's notation an S beyond it means still running."""
    latest: dict[str, Position] = {}
    suspensions: dict[str, list[Position]] = {}
    for _, fields, _ in sheet.quietly().rows():
        tag, place = fields.get("asset", ""), _position(fields)
        if folded(fields.get("event", "")) == "s":
            *earlier, last = sorted({*suspensions.get(tag, []), place})
            suspensions[tag] = [last]
            if not earlier:
                continue
            place = earlier[0]
        latest[tag] = max(latest.get(tag, place), place)
    return latest


def _position(fields: dict[str, Any]) -> Position:
    return fields.get("date", datetime.min), fields.get("meter", 0.0)


def _denied_words(description: str) -> set[str]:
    """The words that a negation in the description applies to."""
    denied: set[str] = set()
    for clause in re.split(r"[,;:.()]| - ", re.sub(r"(?i)n['’]t\b", " not", description)):
        words = [word for word in words_of(clause) if word not in _BETWEEN.split()]
        following = {word for before, word in pairwise(words) if before in _NEGATIONS}
        denied |= following if following.isdisjoint(_VERDICTS.split()) else set(words)
    return denied


def _is_done(status: str) -> bool:
    """SAP lists several at once, as in "TECO CNF PRT". A blank says nothing against the order."""
    words = set(words_of(status))
    return not words or (not words.isdisjoint(_DONE.split()) and words.isdisjoint({*_UNDONE.split(), *_NEGATIONS}))
