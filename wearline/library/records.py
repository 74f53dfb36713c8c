"""A fleet's records: reading them in, and showing them."""

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, get_args

from wearline.charts.assets import fleet_chart
from wearline.core.answers import Fields, as_fields
from wearline.core.choices import ImportKind
from wearline.core.errors import Invalid, Refusal
from wearline.core.paging import every_item
from wearline.core.summary import Row, Summary
from wearline.imports.importing import start_import
from wearline.imports.report import quoted
from wearline.imports.schemas import ImportIn, ImportOut
from wearline.library.requests import as_json, request_of
from wearline.library.showing import Shown
from wearline.library.sources import Source, each_source, is_path, opened
from wearline.library.workspace import Workspace
from wearline.records.histories import list_histories
from wearline.records.schemas import FleetIn, FleetOut
from wearline.summaries.records import of_fleet

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Mappings = Mapping[ImportKind, Mapping[str, Any] | str]  # for each kind of record, a mapping or a ready-made one's name

_ROWS_NOTED = 10  # of the bad rows, in a refusal's notes


class Records(Shown):
    """The part of a `Fleet` that its models and other results need. `Fleet` adds the methods that make them."""

    def __init__(self, **fields: Any) -> None:
        self._workspace = Workspace(request_of(FleetIn, fields))
        self._imports: list[Row] = []
        self.warnings: list[Fields] = []  # of its imports

    @property
    def answer(self) -> FleetOut:
        """Its name, unit and measurements, as the API gives them."""
        with self._workspace.opened() as (_, row):
            return FleetOut.model_validate(row)

    def add(
        self,
        *,
        events: Source = None,
        inspections: Source = None,
        lifetimes: Source = None,
        assets: Source = None,
        measurements: Source = None,
        mappings: Mappings | None = None,
        skip_bad_rows: bool = False,
    ) -> Self:
        """Read further records, as `load` does. A file is stored whole or not at all, and nothing is stored twice."""
        if unknown := [name for name in mappings or {} if name not in get_args(ImportKind)]:
            raise Invalid("invalid_input", f"mappings: '{unknown[0]}' is no kind of record. Write {{'events': {{…}}}}.")
        given: dict[ImportKind, Source] = {  # in the order of import: a kind follows those that it needs
            "measurements": measurements,
            "events": events,
            "lifetimes": lifetimes,
            "inspections": inspections,
            "assets": assets,
        }
        for kind, sources in given.items():
            for source in each_source(sources):
                self._import(kind, source, (mappings or {}).get(kind), skip_bad_rows)
        return self

    def lives(self) -> list[Fields]:
        """Each life in the records, with a history's fields."""
        with self._workspace.opened() as (session, row):
            return [*map(as_fields, every_item(lambda paging: list_histories(session, row, None, paging)))]

    def chart(self, measurement: str, asset: str | int | None = None) -> "Figure":
        """One measurement's readings, of the fleet or of one asset."""
        from wearline.library.figures import as_figure  # matplotlib is slow to import

        tag = None if asset is None else str(asset)
        with self._workspace.opened() as (session, row):
            return as_figure(fleet_chart(session, row, "readings", tag, measurement, None))

    def describe(self) -> Summary:
        totals = dict.fromkeys(("failure", "preventive", "running"), 0)
        for life in self.lives():
            totals[life["ending"]] += life["count"]
        return of_fleet(self.answer, totals, self._imports, self.warnings)

    def _import(self, kind: ImportKind, source: Source, mapping: Any, skip_bad_rows: bool) -> None:
        name = Path(source).name if is_path(source) else f"the table of {kind}"
        written = mapping if mapping is None or isinstance(mapping, str) else json.dumps(as_json(mapping), default=str)
        try:
            with opened(source, self.answer.age_unit) as (file, notation):
                options = notation | {"kind": kind, "mapping": written, "skip_bad_rows": skip_bad_rows}
                made = self._workspace.run_on_fleet(ImportOut, start_import, request_of(ImportIn, options), file)
        except Refusal as refusal:
            refusal.add_note(f"This was in {name}.")
            for problem in refusal.errors[1:_ROWS_NOTED] if refusal.code == "bad_rows" else []:
                refusal.add_note(f"Row {problem['row']}, {problem['column'] or 'as a whole'}: {problem['message']}")
            raise refusal.with_traceback(None) from None
        sheet = made.understood and made.understood.sheet
        read = {"source": name, "sheet": sheet, "kind": kind, "rows": made.rows}
        self._imports.append(read | {"left_out": made.rows_left_out or None})
        self.warnings += [Fields(code=said.code, message=f"In {name}: {said.message}") for said in made.warnings]
        if sheet:
            self._mend_sheet_warnings(name)

    def _mend_sheet_warnings(self, name: str) -> None:
        """Each import of a workbook warns of all its other sheets. Keep one warning, of the sheets never read."""
        own = [said for said in self.warnings if said.code == "sheets_ignored" and f"In {name}: " in said.message]
        self.warnings = [said for said in self.warnings if said not in own]
        for last in own[-1:]:
            opening, _, message = last.message.partition(f"{name}: ")
            for sheet in (re.escape(quoted(read["sheet"] or "")) for read in self._imports if read["source"] == name):
                message = re.sub(f", {sheet}|{sheet}(, )?", "", message)
            if "'" in message:
                self.warnings.append(Fields(code=last.code, message=f"{opening}{name}: {message}"))
