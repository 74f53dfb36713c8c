"""What the library gives back: the API's answers, which also print, show in a notebook, and give tables and charts."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any, Generic, get_args

from wearline.backtests.schemas import BacktestOut
from wearline.charts.results import ForecastChart, forecast_chart
from wearline.charts.trends import TREND_CHARTS
from wearline.core.charts import Chart
from wearline.core.errors import Conflict, Invalid, NotFound
from wearline.jobs.schemas import Out
from wearline.library import summaries
from wearline.library.showing import Row, Summary, as_html, as_text
from wearline.policies.schemas import ForecastOut
from wearline.records.schemas import FleetOut
from wearline.trends.schemas import TrendOut

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Fields(dict[str, Any]):
    """A part of an answer, as JSON has it. A field is read as `fields["beta"]` or as `fields.beta`."""

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(f"There is no field '{name}'. There are: {', '.join(self)}.")
        return self[name]

    def __dir__(self) -> Iterable[str]:
        return [*self, *super().__dir__()]


def as_fields(value: Any) -> Any:
    if isinstance(value, dict):
        return Fields({name: as_fields(each) for name, each in value.items()})
    return [as_fields(each) for each in value] if isinstance(value, list) else value


class Shown:
    def describe(self) -> Summary:
        raise NotImplementedError

    @property
    def tables(self) -> dict[str, list[Row]]:
        """The printed tables by name, whole and unrounded. `pandas.DataFrame` and `polars.DataFrame` take each."""
        return {table.name: [dict(row) for row in table.rows] for table in self.describe().tables if table.rows}

    def __repr__(self) -> str:
        return as_text(self.describe())

    def _repr_html_(self) -> str:
        return as_html(self.describe())


class Result(Shown, Generic[Out]):
    """Each field of the API's answer is an attribute. `answer` is the whole of it, typed."""

    warnings: list[Fields]

    def __init__(self, answer: Out, fleet: FleetOut, summarise: Callable[[Fields, FleetOut], Summary]) -> None:
        self.answer, self._fleet, self._summarise = answer, fleet, summarise
        self._fields: Fields = as_fields(self.to_dict())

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
        return self._summarise(self._fields, self._fleet)

    def chart(self, name: str, **options: str) -> "Figure":
        """One chart, by its name in the API, as a matplotlib figure."""
        from wearline.library.figures import as_figure  # matplotlib is slow to import

        if name not in (names := self._chart_names(**options)):
            raise NotFound("unknown_chart", f"There is no chart '{name}'. There are: {', '.join(names) or 'none'}.")
        return as_figure(self._chart(name, **options))

    def charts(self, **options: str) -> "dict[str, Figure]":
        """Every chart that can be drawn with these options, by name."""
        from wearline.library.figures import as_figure

        return {name: as_figure(chart) for name, chart in self.chart_data(**options).items()}

    def chart_data(self, **options: str) -> dict[str, Chart]:
        """The numbers behind `charts`."""
        found = {}
        for name in self._chart_names(**options):
            with suppress(Conflict, Invalid):  # this result has none such, or it needs other options
                found[name] = self._chart(name, **options)
        return found

    def _chart_names(self, **options: str) -> Sequence[str]:
        return ()

    def _chart(self, name: Any, **options: str) -> Chart:
        raise NotImplementedError


class Backtest(Result[BacktestOut]):
    in_sample: Fields
    held_out: Fields | None


class Forecast(Result[ForecastOut]):
    periods: list[Fields]
    total: Fields

    def _chart_names(self, **options: str) -> Sequence[str]:
        return get_args(ForecastChart)

    def _chart(self, name: Any, **options: str) -> Chart:
        return forecast_chart(self.answer, name, self._fleet.age_unit)


class Trend(Result[TrendOut]):
    verdict: str

    def _chart_names(self, **options: str) -> Sequence[str]:
        return [*TREND_CHARTS]

    def _chart(self, name: Any, **options: str) -> Chart:
        return TREND_CHARTS[name](self.answer, self._fleet.age_unit)


class Advice(Shown, list[Fields]):
    """A list of dicts, one for each asset in service and the most urgent first, with a recommendation's fields."""

    def __init__(self, recommendations: Iterable[Fields], fleet: FleetOut) -> None:
        super().__init__(recommendations)
        self._fleet = fleet

    def describe(self, *, with_reasons: bool = False) -> Summary:
        return summaries.of_advice(self, self._fleet, with_reasons=with_reasons)

    def _repr_html_(self) -> str:
        return as_html(self.describe(with_reasons=True))
