"""Loading a fleet, and what can be made from its records."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from engine.arrays import Progress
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
    return Model(fleet, fleet._workspace.run_on_fleet(ModelOut, adopt_model_file, saved))


class Fleet(Records):
    """Made by `load`. It lives in memory for as long as it, or anything made from it, is in use."""

    def check(self) -> Result[CheckOut]:
        """The faults in the records, each with its cure."""
        return Result(self, self._workspace.run_on_fleet(CheckOut, start_check))

    def trend(self, **request: Any) -> Result[TrendOut]:
        """Whether lives change as an asset ages."""
        return Result(self, self._workspace.run_on_fleet(TrendOut, start_trend, request_of(TrendIn, request)))

    def fit(self, *, progress: Progress | None = None, **request: Any) -> Model:
        """Fit a model. Takes the fields of a model's request, such as `kind` and `covariates`."""
        asked = request_of(AnyModelIn, request)
        return Model(self, self._workspace.run_on_fleet(ModelOut, start_model, asked, progress=progress))

    def compare(self, *, progress: Progress | None = None, **request: Any) -> Result[JobOut]:
        """Fit several intensity models, the `candidates`, and rank them by AIC and by how well they predict."""
        job = FLEET_JOBS["comparison"]
        asked = request_of(job.request, request)
        return Result(self, self._workspace.run_on_fleet(job.answer, start_fleet_job, job, asked, progress=progress))

    def analyse(self, *, progress: Progress | None = None, **request: Any) -> Analysis:
        """Try every kind of policy on lives it has not seen, and make the best. Takes a policy's request."""
        asked = request_of(AnalysisIn, request)
        made = self._workspace.run(AnalysisOut, start_analysis, self._workspace.fleet_id, asked, progress=progress)
        return Analysis(self, made)

    def join(self, policies: Sequence[Policy], *, progress: Progress | None = None, **request: Any) -> Policy:
        """One policy from those of several failure modes or components."""
        if not all(isinstance(policy, Policy) and policy.fleet is self for policy in policies):
            raise Invalid("invalid_input", "policies: give a list of policies that were made from this fleet.")
        asked = request_of(JoinIn, request | {"policies": [policy.id for policy in policies]})
        return Policy(self, self._workspace.run_on_fleet(PolicyOut, start_join, asked, progress=progress), None)
