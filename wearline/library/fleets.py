"""Loading a fleet, and what can be made from its records."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from engine.arrays import Progress
from wearline.access.callers import OPERATOR
from wearline.analyses.schemas import AnalysisIn, AnalysisOut
from wearline.analyses.starting import start_analysis
from wearline.checks.report import start_check
from wearline.checks.schemas import CheckOut
from wearline.core.errors import Invalid
from wearline.jobs.schemas import JobOut
from wearline.kinds.registry import FLEET_JOBS
from wearline.library.models import Analysis, Model, Policy
from wearline.library.records import Mappings, Records
from wearline.library.requests import request_of
from wearline.library.results import Result
from wearline.library.sources import Source, opened
from wearline.models.files import adopt_model_file, read_model_file
from wearline.models.fitting import start_fleet_job, start_model
from wearline.models.schemas import AnyModelIn, ModelOut
from wearline.policies.joining import start_join
from wearline.policies.schemas import JoinIn, PolicyOut
from wearline.trends.analysing import start_trend
from wearline.trends.schemas import TrendIn, TrendOut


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


class Fleet(Records):
    """Made by `load`. It lives in memory for as long as it, or anything made from it, is in use."""

    def check(self) -> Result[CheckOut]:
        """The faults in the records, each with its cure."""
        made = self._workspace.run(lambda session, row: start_check(session, OPERATOR, row), CheckOut)
        return Result(self, made)

    def trend(self, **request: Any) -> Result[TrendOut]:
        """Whether lives change as an asset ages."""
        asked = request_of(TrendIn, request)
        made = self._workspace.run(lambda session, row: start_trend(session, OPERATOR, row, asked), TrendOut)
        return Result(self, made)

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
        return Result(self, made)

    def analyse(self, *, progress: Progress | None = None, **request: Any) -> Analysis:
        """Try every kind of policy on lives it has not seen, and make the best. Takes a policy's request."""
        asked = request_of(AnalysisIn, request)
        made = self._workspace.run(
            lambda session, row: start_analysis(session, OPERATOR, row.id, asked), AnalysisOut, progress
        )
        return Analysis(self, made)

    def join(self, policies: Sequence[Policy], *, progress: Progress | None = None, **request: Any) -> Policy:
        """One policy from those of several failure modes or components."""
        if not all(isinstance(policy, Policy) and policy.fleet is self for policy in policies):
            raise Invalid("invalid_input", "policies: give a list of policies that were made from this fleet.")
        asked = request_of(JoinIn, request | {"policies": [policy.id for policy in policies]})
        made = self._workspace.run(lambda session, row: start_join(session, OPERATOR, row, asked), PolicyOut, progress)
        return Policy(self, made, None)
