"""The chart of an analysis: its candidates side by side."""

from wearline.analyses.schemas import AnalysisOut
from wearline.core.charts import Chart, Series
from wearline.core.money import cost_rate_label


def analysis_chart(analysis: AnalysisOut, unit: str, currency: str | None = None) -> Chart:
    tried = [(trial, found) for trial in analysis.candidates or [] if (found := trial.held_out)]
    by_cost = analysis.request.objective == "cost"
    values = [found.cost_rate if by_cost else found.availability for _, found in tried]
    chosen = [row for row, (trial, _) in enumerate(tried) if trial.name == analysis.chosen]
    ranges = Series(
        name="90% range",
        kind="line",
        x=[bound for _, found in tried for bound in (found.cost_rate_lower, found.cost_rate_upper, None)],
        y=[place for row in range(len(tried)) for place in (row, row, None)],
    )
    series = [
        Series(name="Held out", kind="points", x=values, y=[*range(len(tried))]),
        Series(name="Chosen", kind="trace", x=[values[row] for row in chosen], y=[*chosen]),
    ]
    return Chart(
        title="Each candidate, on lives it had not seen",
        x_label=cost_rate_label(unit, currency) if by_cost else "Availability",
        y_label="",
        series=[ranges, *series] if by_cost else series,
        rows=[f"{trial.title} ({found.failures:,} failed)" for trial, found in tried],
        note=None if tried else "There were too few lives to hold any out.",
    )
