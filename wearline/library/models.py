"""A model, a policy made on it, and an analysis that chose both."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, get_args

from engine.arrays import Progress
from wearline.access.callers import OPERATOR
from wearline.advice.recommendations import counts_in_service, list_current
from wearline.analyses.schemas import AnalysisOut
from wearline.backtests.bootstrapping import start_bootstrap
from wearline.backtests.replaying import start_backtest
from wearline.backtests.schemas import BacktestIn, BacktestOut, BootstrapIn, BootstrapOut
from wearline.charts.assets import FleetChart, fleet_chart
from wearline.core import limits
from wearline.core.answers import Fields, as_fields
from wearline.core.charts import Chart
from wearline.core.errors import Invalid
from wearline.core.paging import every_item
from wearline.kinds.policy_request import PolicyIn
from wearline.library.records import Records
from wearline.library.report import Section, write_report
from wearline.library.requests import request_of
from wearline.library.results import Advice, Backtest, ChartOptions, Forecast, Opportunities, Result, allow_only
from wearline.library.uploading import post_model
from wearline.models.files import model_file
from wearline.models.schemas import ModelOut
from wearline.planning.forecasts import start_forecast
from wearline.planning.opportunities.schemas import OpportunitiesIn, OpportunitiesOut
from wearline.planning.opportunities.studying import start_opportunities
from wearline.policies.optimising import start_policy
from wearline.policies.schemas import ForecastIn, ForecastOut, PolicyOut
from wearline.policies.transitions import transitions_of

_ASSETS_CHARTED = 8  # in a report: the most urgent
_ASSET_CHARTS = "wear", "decision", "remaining_life", "reliability"  # a report shows the first that has a line to draw


class Model(Result[ModelOut]):
    kind: str
    parameters: Fields
    verdict: str | None

    def optimise(self, *, progress: Progress | None = None, **request: Any) -> "Policy":
        """The best policy on this model. Takes the fields of a policy's request, such as `preventive_cost`."""
        asked = request_of(PolicyIn, request)
        return Policy(self.fleet, self._workspace.run(PolicyOut, start_policy, self.id, asked, progress=progress), self)

    def transitions(self, interval: float | None = None) -> Fields:
        """The chances that readings move between bands over an interval: by default, that of the newest policy."""
        if interval is not None and not 0 < interval <= limits.LARGEST_AGE:
            raise Invalid("invalid_input", f"interval is {interval:g}. Give a positive working age.")
        with self._workspace.opened() as (session, _):
            return as_fields(transitions_of(session, self.id, interval))

    def save(self, path: str | os.PathLike[str]) -> None:
        """As a model file, which `wearline.load_model` and any server read."""
        Path(path).expanduser().write_bytes(self._as_file())

    def post(self, url: str, *, key: str, fleet: str | int) -> Fields:
        """Send it to a fleet on the server at `url`, with a key of the role `engineer`. Gives that server's answer."""
        return as_fields(post_model(self._as_file(), url, key, fleet))

    def _as_file(self) -> bytes:
        with self._workspace.opened() as (session, _):
            return model_file(session, OPERATOR, self.id)


class Policy(Result[PolicyOut]):
    rule: str
    cost_rate: float | None
    mean_cycle: float | None
    failure_probability: float | None
    alternatives: Fields | None

    def __init__(self, fleet: Records, answer: PolicyOut, model: Model | None) -> None:
        super().__init__(fleet, answer)
        self.model = model  # None where it joins several policies

    def advise(self, asset: str | int | None = None) -> Advice:
        """The advice for each asset in service, or for one, on the fleet's records as they now stand."""
        self._workspace.activate(self.id)
        tag = None if asset is None else str(asset)
        with self._workspace.opened() as (session, fleet):
            found = list(every_item(lambda paging: list_current(session, fleet, paging, tag)))
            counts = counts_in_service(session, fleet.id)
        return Advice(map(as_fields, found), counts, self._workspace.units)

    def backtest(self, *, progress: Progress | None = None, **request: Any) -> Backtest:
        """Replay it over the records, in sample and with `folds` groups of assets held out."""
        asked = request_of(BacktestIn, request)
        return Backtest(self.fleet, self._workspace.run(BacktestOut, start_backtest, self.id, asked, progress=progress))

    def bootstrap(self, *, progress: Progress | None = None, **request: Any) -> Result[BootstrapOut]:
        """Intervals for its cost and its savings, from `replicates` resamples of the lives."""
        asked = request_of(BootstrapIn, request)
        return Result(self.fleet, self._workspace.run(BootstrapOut, start_bootstrap, self.id, asked, progress=progress))

    def forecast(self, *, progress: Progress | None = None, **request: Any) -> Forecast:
        """Failures, replacements, spares and cost in each of `periods` coming spans of `period`."""
        asked = request_of(ForecastIn, request)
        self._workspace.activate(self.id)
        return Forecast(self.fleet, self._workspace.run_on_fleet(ForecastOut, start_forecast, asked, progress=progress))

    def opportunities(self, *, progress: Progress | None = None, **request: Any) -> Opportunities:
        """Of a policy that joins components: when each is worth replacing at another's stop, given `shared_cost`."""
        asked = request_of(OpportunitiesIn, request)
        made = self._workspace.run(OpportunitiesOut, start_opportunities, self.id, asked, progress=progress)
        return Opportunities(self.fleet, made)

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write one self-contained HTML page: the policy, its model, their charts and each asset's advice."""
        write_report(path, self.fleet.answer.name, self._report_sections())

    def _report_sections(self) -> list[Section]:
        advice = self.advise()
        urgent = [item for item in advice if item.rul][:_ASSETS_CHARTED]
        return [
            (advice.describe(with_reasons=True), filter(None, map(self._asset_chart, urgent))),
            *((result.describe(), result.chart_data().values()) for result in (self, self.model) if result),
            (self.fleet.describe(), []),
        ]

    def _asset_chart(self, advice: Fields) -> Chart | None:
        """Under a joined policy, the chart is of the part that the advice names."""
        named = (part for part in self.parts if (part.component, part.mode) == (advice.component, advice.mode))
        charts = self._charts(_ASSET_CHARTS, {"asset": advice.asset, "policy": next(named, self.parts[0]).policy})
        return next((chart for _, chart in charts if _has_a_line(chart)), None)

    def _chart_names(self, options: ChartOptions) -> Sequence[str]:
        if "asset" not in options:
            return super()._chart_names(options)
        allow_only(options, ("asset", "measurement", "policy"))
        return get_args(FleetChart)

    def _chart(self, name: Any, options: ChartOptions) -> Chart:
        if "asset" not in options:
            return super()._chart(name, options)
        self._workspace.activate(self.id)
        tag, measurement, part = str(options["asset"]), options.get("measurement"), options.get("policy")
        with self._workspace.opened() as (session, fleet):
            return fleet_chart(session, fleet, name, tag, measurement, part)


class Analysis(Result[AnalysisOut]):
    verdict: str
    summary: str
    chosen: str
    candidates: list[Fields]

    def __init__(self, fleet: Records, answer: AnalysisOut) -> None:
        super().__init__(fleet, answer)
        self.model = Model(fleet, fleet._workspace.answer_of(self._fields["model"], ModelOut))
        self.policy = Policy(fleet, fleet._workspace.answer_of(self._fields["policy"], PolicyOut), self.model)

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write one self-contained HTML page: what was chosen and why, the charts, and each asset's advice."""
        own = self.describe(), self.chart_data().values()
        write_report(path, self.fleet.answer.name, [own, *self.policy._report_sections()])


def _has_a_line(chart: Chart) -> bool:
    return not chart.note and any(sum(y is not None for y in series.y) > 1 for series in chart.series)
