"""Charts of a trend analysis."""

from wearline.core.charts import Chart, Series
from wearline.core.errors import Conflict
from wearline.core.money import per
from wearline.trends.schemas import TrendOut


def mean_cumulative_chart(trend: TrendOut, unit: str) -> Chart:
    points = trend.mean_cumulative or []
    bounds = [(point.age, point.lower, point.upper) for point in points]
    series = [
        Series.of_points(f"{trend.request.level:.0%} range", "band", bounds),
        Series.of_points("Mean", "steps", [(point.age, point.mean) for point in points]),
    ]
    return Chart(
        title="Failures so far, for each asset",
        x_label=f"The asset's total age ({unit})",
        y_label="Failures",
        series=series,
    )


def duane_chart(trend: TrendOut, unit: str) -> Chart:
    if (duane := trend.duane) is None:
        raise Conflict("no_chart", f"Trend {trend.id} has no Duane plot. It takes three failures, and a new analysis.")
    series = [
        Series(name="At each failure", kind="points", x=[*duane.age], y=[*duane.mtbf]),
        Series(name=f"Slope {duane.slope:.2f}", kind="guide", x=[*duane.age], y=[*duane.line]),
    ]
    return Chart(
        title="Duane plot: a falling line shows wear",
        x_label=f"Total age beyond {duane.since:g} ({unit})" if duane.since else f"The asset's total age ({unit})",
        y_label=f"Mean time between failures so far ({unit})",
        series=series,
        log_x=True,
        log_y=True,
    )


def rates_chart(trend: TrendOut, unit: str) -> Chart:
    if not (periods := trend.rates):
        raise Conflict("no_chart", f"Trend {trend.id} has no rates. They take some running time, and a new analysis.")
    bounds = [[(age, period.lower, period.upper) for age in (period.start, period.end)] for period in periods]
    rates = [[(age, period.rate) for age in (period.start, period.end)] for period in periods]
    series = [
        Series.of_lines(f"{trend.request.level:.0%} range", "band", bounds),
        Series.of_lines("Rate", "line", rates),
    ]
    # A period with little time at risk has a range that would dwarf the rest.
    top = min(max(period.upper for period in periods), 2 * max(period.rate for period in periods) or periods[0].upper)
    return Chart(
        title="Rate of failures by period",
        x_label=f"The asset's total age ({unit})",
        y_label=f"Failures {per(unit)}, for each asset",
        series=series,
        y_range=(0, 1.05 * top),
    )


TREND_CHARTS = {"mean_cumulative": mean_cumulative_chart, "duane": duane_chart, "rates": rates_chart}
