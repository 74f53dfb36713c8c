"""Compartments and measuring points: how the readings of one asset's several parts are kept apart."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import datetime

from wearline.imports.converting.running_hours import RunningHours
from wearline.imports.converting.spool import Spool
from wearline.imports.layout.vocabulary import PART_FIELDS, spelling
from wearline.imports.parsing.cells import ParsedSheet
from wearline.imports.report import quoted
from wearline.records.fleets import measurement_names
from wearline.records.schemas import EventIn


class Parts:
    """Where a file has several parts, each reading's name gets its part's in front: "Engine Fe", "DE H Vib"."""

    def __init__(self, sheet: ParsedSheet, spool: Spool, names: Collection[str]) -> None:
        self._sheet, self._spool = sheet, spool
        self.hours = RunningHours(sheet)
        self.fields = [field for field in PART_FIELDS if self._divides(field, names)]
        self._spellings: dict[str, str] = {}
        self._components: dict[str, set[str | None]] = defaultdict(set)  # by tag
        self._serviced: dict[tuple[str, float | None, datetime | None], set[str | None]] = defaultdict(set)
        for column in filter(None, (sheet.raw.column(field) for field in PART_FIELDS if field not in self.fields)):
            is_used = column.position in sheet.selection.wanted or (column.field == "point" and sheet.mapping.points)
            if not (is_used or column.is_mapped):
                sheet.report.note("columns_ignored", quoted(column.name))
        if "component" not in self.fields:
            spool.plain_component = min(sheet.profile.labels["component"], default=None)

    def prefix(self, cells: Sequence[str | None]) -> str:
        """What goes before the names of a row's readings, given its cells of `fields`."""
        labels = [self._spellings.setdefault(spelling(cell), cell) if cell else None for cell in cells]
        if "component" in self.fields and spelling(labels[0] or "") == spelling(
            self._sheet.stored.plain_component or ""
        ):
            labels[0] = None
        if prefix := " ".join(filter(None, labels)):
            self._sheet.report.note("several_parts", quoted(prefix))
        return f"{prefix} " if prefix else ""

    def component(self, tag: str, cell: str | None) -> str | None:
        """The part whose installs and oil changes a row tells of; None for the asset as a whole."""
        name = self._spellings.setdefault(spelling(cell), cell) if cell and "component" in self.fields else None
        self._components[tag].add(name)
        return name

    def service(self, tag: str, component: str | None, meter: float | None, date: datetime | None) -> None:
        self._serviced[tag, meter, date].add(component)

    def spool_events(self) -> None:
        """A service resets all of an asset's readings, so it is recorded only where every compartment had one."""
        for (tag, meter, date), components in self._serviced.items():
            if None in components or (len(components) > 1 and components >= self._components[tag]):
                service = EventIn(asset=tag, event="service", meter=meter, date=date)
                self._spool.add_event(service)
                self.hours.know(service)
            else:
                self._sheet.report.note("services_of_a_part")
        self.hours.spool_implied(self._spool)

    def _divides(self, field: str, names: Collection[str]) -> bool:
        """Whether the field tells readings apart in this file, or did in those that the fleet was given before."""
        sheet, labels = self._sheet, self._sheet.profile.labels[field]
        if not labels or field in sheet.profile.places.dividing:
            return bool(labels)
        if field == "component":
            plain = sheet.stored.plain_component
            if len({*map(spelling, labels), *([spelling(plain)] if plain else [])}) > 1:
                return True
        endings = tuple(f" {name.casefold()}" for name in names)
        prefixed = [
            f" {each.casefold()}" for each in measurement_names(sheet.fleet) if each.casefold().endswith(endings)
        ]
        return any(f" {label.casefold()} " in name for name in prefixed for label in labels)
