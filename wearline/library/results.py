"""What the library gives back: the API's answers, which also print, show in a notebook, and give tables and charts."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, Generic, TypedDict, Unpack

from wearline.backtests.schemas import BacktestOut
from wearline.charts.jobs import chart_names, job_chart
from wearline.core.answers import Fields, as_fields
from wearline.core.charts import Chart
from wearline.core.errors import Conflict, Invalid, NotFound
from wearline.core.summary import Summary, Units
from wearline.jobs.schemas import Out
from wearline.jobs.tables import Job
from wearline.library.records import Records
from wearline.library.showing import Shown
from wearline.planning.opportunities.schemas import OpportunitiesOut
from wearline.planning.opportunities.stops import advise_stop
from wearline.policies.schemas import ForecastOut
from wearline.summaries import summarise
from wearline.summaries.html import as_html
from wearline.summaries.plans import of_advice

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# By option, the error code with which a chart refuses a wrong value.
_WRONG_OPTION = {"covariate": "which_covariate", "measurement": "unknown_measurement", "policy": "which_policy"}


class ChartOptions(TypedDict, total=False):
    """As the API's routes for charts take them."""

    covariate: str  # of a model's chart
    asset: str | int  # a policy then gives that asset's charts
    measurement: str
    policy: int  # the id of one part of a joined policy


class Result(Shown, Generic[Out]):
    """Each field of the API's answer is an attribute. `answer` is the whole of it, typed."""

    warnings: list[Fields]

    def __init__(self, fleet: Records, answer: Out) -> None:
        self.answer, self.fleet, self._workspace = answer, fleet, fleet._workspace
        self._fields = as_fields(answer)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._fields, name)

    def __dir__(self) -> Iterable[str]:
        return [*self._fields, *super().__dir__()]

    def to_dict(self) -> dict[str, Any]:
        """As the API's JSON."""
        return self.answer.model_dump(mode="json")

    def describe(self) -> Summary:
        return summarise(self._fields, self._workspace.units)

    def chart(self, name: str, **options: Unpack[ChartOptions]) -> "Figure":
        """One chart, by its name in the API, as a matplotlib figure."""
        from wearline.library.figures import as_figure  # matplotlib is slow to import

        if name not in (names := self._chart_names(options)):
            raise NotFound("unknown_chart", f"There is no chart '{name}'. There are: {', '.join(names) or 'none'}.")
        return as_figure(self._chart(name, options))

    def charts(self, **options: Unpack[ChartOptions]) -> "dict[str, Figure]":
        """Every chart that can be drawn with these options, by name."""
        from wearline.library.figures import as_figure

        return {name: as_figure(chart) for name, chart in self.chart_data(**options).items()}

    def chart_data(self, **options: Unpack[ChartOptions]) -> dict[str, Chart]:
        """The numbers behind `charts`."""
        return dict(self._charts(self._chart_names(options), options))

    def _charts(self, names: Iterable[str], options: ChartOptions) -> Iterator[tuple[str, Chart]]:
        """Those among `names` that can be drawn. Each is computed only when it is reached."""
        wrongly_given = [_WRONG_OPTION.get(option) for option in options]
        for name in names:
            try:
                yield name, self._chart(name, options)
            except (Conflict, Invalid) as refusal:  # this result has no such chart, or it needs other options
                if refusal.code in wrongly_given:
                    raise

    def _chart_names(self, options: ChartOptions) -> Sequence[str]:
        allow_only(options, ("covariate",) if self.answer.job == "model" else ())
        with self._workspace.opened() as (session, _):
            return chart_names(session, session.get_one(Job, self.answer.id))

    def _chart(self, name: Any, options: ChartOptions) -> Chart:
        with self._workspace.opened() as (session, _):
            return job_chart(session, session.get_one(Job, self.answer.id), name, options.get("covariate"))


def allow_only(options: ChartOptions, allowed: Sequence[str]) -> None:
    if unknown := [name for name in options if name not in allowed]:
        takes = ", ".join(allowed) or "no options"
        raise Invalid("invalid_input", f"{unknown[0]}: these charts take {takes}. Those of an asset need `asset`.")


class Backtest(Result[BacktestOut]):
    in_sample: Fields
    held_out: Fields | None


class Forecast(Result[ForecastOut]):
    periods: list[Fields]
    total: Fields


class Opportunities(Result[OpportunitiesOut]):
    saving: float
    components: list[Fields]

    def advise(self, asset: str | int, stopped_for: str | None = None) -> Fields:
        """Which of an asset's other components to replace while it is stopped, on its records as they now stand."""
        with self._workspace.opened() as (session, _):
            return as_fields(advise_stop(session, self.answer, str(asset), stopped_for))


class Advice(Shown, list[Fields]):
    """A list of dicts, one for each asset in service and the most urgent first, with a recommendation's fields."""

    def __init__(self, recommendations: Iterable[Fields], counts: dict[str, int], units: Units) -> None:
        super().__init__(recommendations)
        self._counts, self._units = counts, units

    def describe(self, *, with_reasons: bool = False) -> Summary:
        return of_advice(self, self._counts, self._units, with_reasons)

    def _repr_html_(self) -> str:
        return as_html(self.describe(with_reasons=True))
