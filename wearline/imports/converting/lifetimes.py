"""Converts a table of lifetimes into the installs and endings that describe those lives."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from hashlib import blake2b
from itertools import pairwise
from math import isclose
from typing import Any

import orjson

from wearline.core import limits
from wearline.imports.converting.events import checked_event
from wearline.imports.converting.life_rows import LifeRow, as_gaps, life_rows
from wearline.imports.converting.spool import Spool
from wearline.imports.layout.columns import lists_intervals
from wearline.imports.layout.vocabulary import folded
from wearline.imports.parsing.cells import ParsedSheet
from wearline.imports.report import Report, quoted
from wearline.records.schemas import EventIn

Life = list[LifeRow]  # one row, or the successive intervals of a start-stop table

_INSTANT = 1e-7  # of an interval's length


def convert_lifetimes(sheet: ParsedSheet, spool: Spool) -> None:
    """Rows that name the same `asset` are its successive lives. Any other row gets an asset of its own."""
    by_asset: dict[str, list[LifeRow]] = defaultdict(list)
    alike: Counter[str] = Counter()
    are_intervals = lists_intervals(sheet.raw.columns)
    for row in life_rows(sheet):
        if row.asset:
            by_asset[row.asset].append(row)
        else:
            _spool_alone(sheet, spool, row, alike)
    for tag, rows in list(by_asset.items()):
        # Counted rows are one group's history only in a start-stop table, and only if they agree on the count.
        if not (are_intervals and len({row.count for row in rows}) == 1):
            for row in (row for row in rows if row.count > 1):
                _spool_alone(sheet, spool, row, alike)
                if (row.entry and len(rows) > 1) or are_intervals:
                    sheet.report.note("counts_apart", row.row)
            by_asset[tag] = [row for row in rows if row.count == 1]
    by_asset = {tag: rows for tag, rows in by_asset.items() if rows}
    lives = [_joined(rows, are_intervals, sheet.report) for rows in as_gaps(sheet, list(by_asset.values()))]
    changing = _changing(lives)
    names = {name: sheet.measured.add(sheet.measured.find(name) or name) for name in changing}
    for tag, own in zip(by_asset, lives, strict=True):
        _spool_asset(sheet, spool, tag, own, names)
    sheet.report.note("start_stop", count=sum(len(life) - 1 for own in lives for life in own))


def _spool_alone(sheet: ParsedSheet, spool: Spool, row: LifeRow, alike: Counter[str]) -> None:
    for tag, count in _tags_for(sheet, row, alike):
        if not row.asset and tag in sheet.stored.tags:
            sheet.report.note("lives_alike", row.row, count)
        _spool_asset(sheet, spool, tag, [[replace(row, count=count)]], {})


def _tags_for(sheet: ParsedSheet, row: LifeRow, alike: Counter[str]) -> Iterator[tuple[str, int]]:
    """The asset for a row's lives, and how many it stands for. Lives that are stored one by one already stay so."""
    stem = (row.asset or _hashed_tag(row))[: limits.NAME_LENGTH - 12]
    first, last = alike[stem] + 1, alike[stem] + row.count
    alike[stem] = last
    while first < last and f"{stem}-{first + 1}" in sheet.stored.tags:
        yield f"{stem}-{first}", 1
        first += 1
    yield f"{stem}-{first}", last - first + 1


def _hashed_tag(row: LifeRow) -> str:
    """A tag hashed from the row's values, so a repeated import finds it even if the file was saved another way."""
    values = [row.time, row.entry, row.sound_until, row.mode]
    values += [row.attributes[name] for name in sorted(row.attributes, key=folded)]
    content = [row.ending, *(folded(value) if isinstance(value, str) else value for value in values)]
    return f"life {blake2b(orjson.dumps(content), digest_size=6).hexdigest()}"


def _joined(rows: list[LifeRow], are_intervals: bool, report: Report) -> list[Life]:
    """An asset's lives. A row that starts where one without a failure stopped continues that life, and in a start-stop
    table so does one that starts later."""
    by_entry = sorted(rows, key=lambda row: (row.entry or 0.0, row.time))
    if all(earlier.time <= (later.entry or 0.0) for earlier, later in pairwise(by_entry)):
        rows = by_entry  # they are all on one clock, so their order in the file means nothing
    lives = [[rows[0]]]
    for before, row in pairwise(rows):
        is_open, entry = before.ending == "running", row.entry or 0.0
        is_next = entry > 0 and isclose(entry, before.time)
        if is_open and (is_next or (are_intervals and entry > before.time)):
            lives[-1].append(row)
            if not is_next:
                report.note("gaps_bridged", row.row)
        else:
            lives.append([row])
            if is_open and (entry or are_intervals):
                report.note("lives_split", row.row)
    return lives


def _changing(lives: Sequence[list[Life]]) -> list[str]:
    """The columns whose numbers change within some life. They are readings, and not attributes."""
    pairs = (pair for own in lives for life in own for pair in pairwise(life))
    changes = (change for one, other in pairs for change in one.attributes.items() ^ other.attributes.items())
    return sorted({name for name, value in changes if not isinstance(value, str)})


def _attributes(life: Life, readings: dict[str, str], report: Report) -> dict[str, Any]:
    """Text cannot be a reading, so where it changes within a life the first value stands."""
    first: dict[str, Any] = {}
    for row in life:
        for name, value in row.attributes.items():
            if name not in readings and first.setdefault(name, value) != value:
                report.note("text_changes", f"{quoted(name)} in row {row.row}")
    return first


def _spool_asset(sheet: ParsedSheet, spool: Spool, tag: str, lives: list[Life], readings: dict[str, str]) -> None:
    of_lives = [_attributes(life, readings, sheet.report) for life in lives]
    shared = _shared(of_lives)
    if shared:
        spool.add_asset(tag, shared)
    meter = lives[0][0].entry or 0.0
    for life, attributes in zip(lives, of_lives, strict=True):
        first, last = life[0], life[-1]
        origin = meter - (first.entry or 0.0)
        # A life that did not fail is still running, unless another follows it.
        ending = "preventive" if last.ending == "running" and life is not lives[-1] else last.ending
        end: dict[str, Any] = {"asset": tag, "event": ending, "meter": origin + last.time}
        if ending == "failure":
            end |= {"mode": last.mode, "sound_until": None if last.sound_until is None else origin + last.sound_until}
        if (ended := checked_event(sheet, last.row, end)) is None:
            continue
        own = {name: value for name, value in attributes.items() if name not in shared} or None
        count = first.count if first.count > 1 else None
        spool.add_event(
            EventIn(asset=tag, event="install", meter=meter, age=first.entry or None, count=count, attributes=own)
        )
        spool.add_event(ended)
        for age, values in _steps(life, readings, follows=life is not lives[0]):
            spool.add_inspection(tag, origin + age, None, values)
        meter = end["meter"]


def _shared(of_lives: list[dict[str, Any]]) -> dict[str, Any]:
    """The attributes that all of an asset's lives have, with one value. The rest are each life's."""
    return {name: value for name, value in of_lives[0].items() if all(each.get(name) == value for each in of_lives)}


def _steps(life: Life, names: dict[str, str], follows: bool) -> Iterator[tuple[float, dict[str, float]]]:
    """The ages and readings of a life's inspections.

    A value holds from its row's start to its stop. It is stored at both ends, so that a fit sees that step whichever
    way it interpolates. After another life the first comes an instant late, or it would belong to the life that ends.
    """
    for row in life:
        values = {names[name]: value for name, value in row.attributes.items() if name in names}
        start = row.entry or 0.0
        instant = _INSTANT * (row.time - start)
        if values:
            yield start + instant * (follows and row is life[0]), values
            if row is not life[-1]:
                yield row.time - instant, values
