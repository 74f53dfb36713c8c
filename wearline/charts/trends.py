"""The chart of a trend analysis."""

from wearline.core.charts import Chart, Series
from wearline.trends.schemas import TrendOut


def trend_chart(trend: TrendOut, unit: str) -> Chart:
    points = trend.mean_cumulative or []
    ages: list[float | None] = [point.age for point in points]
    series = [
        Series(
            name="95% range",
            kind="band",
            x=ages,
            y=[each.lower for each in points],
            upper=[each.upper for each in points],
        ),
        Series(name="Mean", kind="steps", x=ages, y=[point.mean for point in points]),
    ]
    return Chart(
        title="Failures so far, for each asset",
        x_label=f"The asset's total age ({unit})",
        y_label="Failures",
        series=series,
    )
