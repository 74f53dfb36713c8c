"""Work orders as changeouts: which rows tell of the same one, and which cannot be right as they stand."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from itertools import pairwise
from typing import Any, NamedTuple

from wearline.imports.parsing.cells import ParsedRow, ParsedSheet
from wearline.imports.report import quoted
from wearline.records.rows import ENDINGS, part_key

_ONE_STOPPAGE = timedelta(days=7)  # within which two orders at one meter are of one changeout


class _Order(NamedTuple):
    row: int
    event: str
    meter: float | None
    date: datetime | None


def changeout_rows(sheet: ParsedSheet, rows: Iterable[ParsedRow]) -> Iterator[ParsedRow]:
    """The rows with one ending for each changeout, though a breakdown often has an order for the fault and another
    for the exchange."""
    taken, report, changed = list(rows), sheet.report, []
    by_part: dict[tuple[str, str | None], list[_Order]] = defaultdict(list)
    for row, fields, _ in taken:
        if fields["event"] in ENDINGS and "asset" in fields and ("date" in fields or "meter" in fields):
            if fields.get("meter") == 0 and "date" in fields:
                del fields["meter"]
                report.note("meter_zero", row)
            order = _Order(row, fields["event"], fields.get("meter"), fields.get("date"))
            by_part[fields["asset"], part_key(fields.get("component"))].append(order)
            alike = _stored_like(sheet, fields)
            if alike and "external_id" not in fields and order[1:] not in alike:
                changed.append(row)
    seconds: dict[int, int] = {}
    for (tag, _), orders in by_part.items():
        seconds |= {} if sheet.mapping.keep_repeats else _second_orders(orders)
        dated = sorted(
            (each.date, each.meter, each.row) for each in orders if each.row not in seconds and each.date and each.meter
        )
        for (_, before, _), (_, meter, row) in pairwise(dated):
            if meter <= before:
                report.note("meter_not_rising", row)
        if sheet.fleet.clock == "calendar" and tag not in sheet.stored.tags:
            report.note("first_lives_undated", quoted(tag))
    for row in (row for row in changed if row not in seconds):
        report.note("orders_changed", row)
    for row, first in seconds.items():
        report.note("second_orders", f"row {row} beside row {first}")
    return (each for each in taken if each[0] not in seconds)


def note_if_stored(sheet: ParsedSheet, row: int, fields: dict[str, Any]) -> None:
    """Of an order that is not done: an earlier file may have had it as done."""
    if _stored_like(sheet, fields):
        sheet.report.note("orders_changed", row)


def _second_orders(orders: list[_Order]) -> dict[int, int]:
    """The rows that tell of a changeout again, each with the row that stands for it: a failure, or else the first."""
    standing: dict[object, _Order] = {}
    seconds = {}
    for order in sorted(orders, key=lambda each: (each.event != "failure", each.row)):
        place = order.date.date() if order.meter is None and order.date else order.meter
        first = standing.setdefault(place, order)
        if first.date and order.date and abs(first.date - order.date) > _ONE_STOPPAGE:
            first = standing.setdefault((place, order.date.date()), order)
        if first is not order:
            seconds[order.row] = first.row
    return seconds


def _stored_like(sheet: ParsedSheet, fields: dict[str, Any]) -> set[tuple[Any, ...]]:
    """The event, meter and date of each of the part's stored endings that has this row's day or its meter."""
    date, part = fields.get("date"), part_key(fields.get("component"))
    return {
        (event, meter, ended)
        for component, event, meter, ended in sheet.stored.endings.get(fields.get("asset", ""), [])
        if part_key(component) in (None, part)
        and ((meter and meter == fields.get("meter")) or (date and ended and date.date() == ended.date()))
    }
