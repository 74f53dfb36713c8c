"""Which kinds of record a file holds, where nobody has said."""

from collections.abc import Sequence
from tempfile import TemporaryFile
from typing import IO, get_args

from wearline.core.choices import ImportKind
from wearline.imports.decoding.text import unpacked
from wearline.imports.layout.columns import Column, has, lists_intervals, lists_work_orders, missing_fields
from wearline.imports.layout.finding import find_sheet
from wearline.imports.layout.sheets import Sheet
from wearline.imports.layout.vocabulary import EVENT_CODES, folded
from wearline.imports.report import Report
from wearline.imports.schemas import Mapping
from wearline.records.tables import Fleet

_ENDINGS = {"0", "1", "true", "false", "t", "yes", "no", "y", "n", "censored", "c", *EVENT_CODES}


def kinds_in(upload: IO[bytes], name: str, age_unit: str) -> list[ImportKind]:
    """By its sheets' names, by its own name, or else by its columns. Empty if none of them tells."""
    fleet = Fleet(age_unit=age_unit, clock="meter", measurements=[])
    found: dict[ImportKind, Sheet] = {}
    with TemporaryFile() as scratch:
        file = unpacked(upload, scratch)
        for kind in get_args(ImportKind):
            sheet = find_sheet(file, kind, Mapping(), fleet, Report(), or_nearest=True)
            if not missing_fields(sheet.columns, kind):
                found[kind] = sheet
    kinds = _main_kinds({kind: each.columns for kind, each in found.items()}, sheet.sheet_names, name)
    taken = [found[kind].read_with["sheet"] for kind in kinds if kind in found]
    return kinds + [
        kind
        for kind, each in found.items()
        if kinds and each.read_with["sheet"] not in taken and _completes(kinds, kind, each.columns)
    ]


def _completes(kinds: list[ImportKind], kind: ImportKind, columns: Sequence[Column]) -> bool:
    """Whether a workbook's further sheet holds the readings of its histories, or the events of its readings."""
    if kind == "inspections":  # a register of assets has dates and numbers too, but names each asset once
        tags = [tag for each in columns if each.field == "asset" for tag in each.sample]
        return len(set(tags)) < len(tags)
    return kind == "events" and "lifetimes" not in kinds and _evident_kind({kind: columns}) == kind


def _main_kinds(fitting: dict[ImportKind, Sequence[Column]], sheet_names: Sequence[str], name: str) -> list[ImportKind]:
    sheets = [folded(each) for each in sheet_names]
    if named := [kind for kind in get_args(ImportKind) if kind in sheets]:
        return named
    named = [kind for kind in fitting if kind.removesuffix("s") in name.casefold()]
    if len(named) == 1 and named != ["assets"]:  # a file of any kind may be named after its assets
        return named
    evident = _evident_kind(fitting)
    return [evident] if evident else []


def _evident_kind(fitting: dict[ImportKind, Sequence[Column]]) -> ImportKind | None:
    events, inspections, lifetimes = (fitting.get(kind, ()) for kind in ("events", "inspections", "lifetimes"))
    codes = {EVENT_CODES.get(folded(cell)) for each in events if each.field == "event" for cell in each.sample}
    if events and ("install" in codes or lists_work_orders(events, Mapping())):
        return "events"
    if has(inspections, "value", "service", "oil_hours"):
        return "inspections"
    if codes - {None} and has(events, "date"):
        return "events"
    endings = [folded(cell) for each in lifetimes if each.field in ("event", "censored") for cell in each.sample]
    if lifetimes and (lists_intervals(lifetimes) or not inspections or (endings and _ENDINGS.issuperset(endings))):
        return "lifetimes"
    if events and not any(each.holds_numbers for each in events if not each.field):
        return "events"
    order: tuple[ImportKind, ...] = ("inspections", "measurements", "assets")
    return next((kind for kind in order if kind in fitting), None)
