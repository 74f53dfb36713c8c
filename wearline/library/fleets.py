"""A fleet's records, and what can be made from them."""

import json
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

from engine.arrays import Progress
from wearline.access.callers import OPERATOR
from wearline.analyses.schemas import AnalysisIn, AnalysisOut
from wearline.analyses.starting import start_analysis
from wearline.charts.assets import fleet_chart
from wearline.checks.report import start_check
from wearline.checks.schemas import CheckOut
from wearline.core.choices import ImportKind
from wearline.core.errors import Invalid, Refusal
from wearline.imports.importing import start_import
from wearline.imports.report import quoted
from wearline.imports.schemas import ImportIn, ImportOut
from wearline.jobs.schemas import JobOut
from wearline.kinds.registry import FLEET_JOBS
from wearline.library import summaries
from wearline.library.models import Analysis, Model, Policy
from wearline.library.requests import as_json, every_item, request_of
from wearline.library.results import Fields, Result, Shown
from wearline.library.showing import Row, Summary
from wearline.library.sources import Source, each_source, is_path, opened
from wearline.library.workspace import Workspace
from wearline.models.files import adopt_model_file, read_model_file
from wearline.models.fitting import start_fleet_job, start_model
from wearline.models.schemas import AnyModelIn, ModelOut
from wearline.policies.joining import start_join
from wearline.policies.schemas import JoinIn, PolicyOut
from wearline.records.histories import list_histories
from wearline.records.schemas import FleetIn, FleetOut
from wearline.trends.analysing import start_trend
from wearline.trends.schemas import TrendIn, TrendOut

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Mappings = Mapping[ImportKind, Mapping[str, Any] | str]  # for each kind of record, a mapping or a ready-made one's name

_ROWS_NOTED = 10


def load(
    *,
    age_unit: str,
    events: Source = None,
    inspections: Source = None,
    lifetimes: Source = None,
    assets: Source = None,
    measurements: Source = None,
    mappings: Mappings | None = None,
    skip_bad_rows: bool = False,
    name: str = "the fleet",
    **settings: Any,
) -> "Fleet":
    """Read a fleet's records, as the service's imports do.

    Each kind of record is a path, an open file, a pandas or polars frame, a dict of columns or a list of rows; or a
    list of several such. `settings` are a fleet's other fields, such as `clock` and `currency`.
    """
    fleet = Fleet(age_unit=age_unit, name=name, **settings)
    return fleet.add(
        events=events,
        inspections=inspections,
        lifetimes=lifetimes,
        assets=assets,
        measurements=measurements,
        mappings=mappings,
        skip_bad_rows=skip_bad_rows,
    )


def load_model(path: str | os.PathLike[str], fleet: "Fleet | None" = None) -> Model:
    """A model from its file, for this fleet. With none it gets an empty fleet, `model.fleet`, to add records to."""
    with opened(path, "") as (file, _):
        saved = read_model_file(file)
    fleet = fleet or Fleet(age_unit=saved.age_unit, clock=saved.clock, name=f"the fleet of {Path(path).stem[:100]}")
    return Model(
        fleet, fleet._workspace.run(lambda session, row: adopt_model_file(session, OPERATOR, row, saved), ModelOut)
    )


class Fleet(Shown):
    """Made by `load`. It lives in memory for as long as it, or anything made from it, is in use."""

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
    ) -> "Fleet":
        """Read further records, as `load` does. A file is stored whole or not at all, and nothing is stored twice."""
        if unknown := [name for name in mappings or {} if name not in get_args(ImportKind)]:
            raise Invalid("invalid_input", f"mappings: '{unknown[0]}' is no kind of record. Write {{'events': {{…}}}}.")
        given: dict[ImportKind, Source] = {  # each after those that it builds on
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
        """Each life that the records tell of, with a history's fields."""
        with self._workspace.opened() as (session, row):
            found = every_item(lambda paging: list_histories(session, row, None, paging))
        return [Fields(each.model_dump(mode="json")) for each in found]

    def check(self) -> Result[CheckOut]:
        """The faults in the records, each with its cure."""
        made = self._workspace.run(lambda session, row: start_check(session, OPERATOR, row), CheckOut)
        return Result(made, self, summaries.of_check)

    def trend(self, **request: Any) -> Result[TrendOut]:
        """Whether lives change as an asset ages."""
        asked = request_of(TrendIn, request)
        made = self._workspace.run(lambda session, row: start_trend(session, OPERATOR, row, asked), TrendOut)
        return Result(made, self, summaries.of_trend)

    def fit(self, *, progress: Progress | None = None, **request: Any) -> Model:
        """Fit a model. Takes the fields of a model's request, such as `kind` and `covariates`."""
        asked = request_of(AnyModelIn, request)
        return Model(
            self,
            self._workspace.run(lambda session, row: start_model(session, OPERATOR, row, asked), ModelOut, progress),
        )

    def compare(self, *, progress: Progress | None = None, **request: Any) -> Result[JobOut]:
        """Fit several intensity models, the `candidates`, and rank them by AIC and by how well they predict."""
        job = FLEET_JOBS["comparison"]
        asked = request_of(job.request, request)
        made = self._workspace.run(
            lambda session, row: start_fleet_job(session, OPERATOR, row, job, asked), job.answer, progress
        )
        return Result(made, self, summaries.of_comparison)

    def analyse(self, *, progress: Progress | None = None, **request: Any) -> Analysis:
        """Try every kind of policy on lives it has not seen, and make the best. Takes a policy's request."""
        asked = request_of(AnalysisIn, request)
        made = self._workspace.run(
            lambda session, row: start_analysis(session, OPERATOR, row.id, asked), AnalysisOut, progress
        )
        return Analysis(self, made)

    def join(self, policies: Sequence[Policy], *, progress: Progress | None = None, **request: Any) -> Policy:
        """One policy from those of several failure modes or components."""
        if not all(isinstance(each, Policy) and each.fleet is self for each in policies):
            raise Invalid("invalid_input", "policies: give a list of policies that were made from this fleet.")
        asked = request_of(JoinIn, request | {"policies": [each.id for each in policies]})
        made = self._workspace.run(lambda session, row: start_join(session, OPERATOR, row, asked), PolicyOut, progress)
        return Policy(self, made, None)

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
        return summaries.of_fleet(self.answer, totals, self._imports, self.warnings)

    def _import(self, kind: ImportKind, source: Source, mapping: Any, skip_bad_rows: bool) -> None:
        name = Path(source).name if is_path(source) else f"the table of {kind}"
        written = mapping if mapping is None or isinstance(mapping, str) else json.dumps(as_json(mapping), default=str)
        try:
            with opened(source, self.answer.age_unit) as (file, notation):
                asked = request_of(
                    ImportIn, notation | {"kind": kind, "mapping": written, "skip_bad_rows": skip_bad_rows}
                )
                made = self._workspace.run(
                    lambda session, row: start_import(session, OPERATOR, row, asked, file), ImportOut
                )
        except Refusal as refusal:
            refusal.add_note(f"This was in {name}.")
            for each in refusal.errors[1:_ROWS_NOTED] if refusal.code == "bad_rows" else []:
                refusal.add_note(f"Row {each['row']}, {each['column'] or 'as a whole'}: {each['message']}")
            raise refusal.with_traceback(None) from None
        sheet = made.understood and made.understood.sheet
        read = {"source": name, "sheet": sheet, "kind": kind, "rows": made.rows}
        self._imports.append(read | {"left_out": made.rows_left_out or None})
        self.warnings += [Fields(code=each.code, message=f"In {name}: {each.message}") for each in made.warnings]
        if sheet:
            self._mend_sheet_warnings(name)

    def _mend_sheet_warnings(self, name: str) -> None:
        """Each import of a workbook warns of all its other sheets. One warning stays, of those that none has read."""
        own = [each for each in self.warnings if each.code == "sheets_ignored" and f"In {name}: " in each.message]
        self.warnings = [each for each in self.warnings if each not in own]
        for last in own[-1:]:
            opening, _, message = last.message.partition(f"{name}: ")
            for sheet in (re.escape(quoted(each["sheet"] or "")) for each in self._imports if each["source"] == name):
                message = re.sub(f", {sheet}|{sheet}(, )?", "", message)
            if "'" in message:
                self.warnings.append(Fields(code=last.code, message=f"{opening}{name}: {message}"))
