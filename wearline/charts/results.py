"""Charts of a job's result: an analysis, a policy or a forecast."""

from typing import Literal

from wearline.analyses.schemas import AnalysisOut
from wearline.charts import studies
from wearline.core.charts import Chart, Series
from wearline.core.errors import Conflict
from wearline.core.money import cost_rate_label
from wearline.kinds.policy_request import PolicyIn
from wearline.policies.schemas import ForecastOut, PolicyOut

PolicyChart = Literal[
    "cost_curve", "warning_level", "inspection_interval", "inspection_gain", "monitoring_regions", "service_interval"
]
ForecastChart = Literal["replacements", "spares"]


def analysis_chart(analysis: AnalysisOut, unit: str, currency: str | None) -> Chart:
    tried = [(trial, found) for trial in analysis.candidates or [] if (found := trial.held_out)]
    by_cost = analysis.request.objective == "cost"
    points = [(found.cost_rate if by_cost else found.availability, row) for row, (_, found) in enumerate(tried)]
    chosen = [points[row] for row, (trial, _) in enumerate(tried) if trial.name == analysis.chosen]
    ranges = [[(found.cost_rate_lower, row), (found.cost_rate_upper, row)] for row, (_, found) in enumerate(tried)]
    series = [Series.of_points("Held out", "points", points), Series.of_points("Chosen", "trace", chosen)]
    return Chart(
        title="Each candidate, on lives it had not seen",
        x_label=cost_rate_label(unit, currency) if by_cost else "Availability",
        y_label="",
        series=[Series.of_lines("90% range", "line", ranges), *series] if by_cost else series,
        rows=[f"{trial.title} ({found.failures:,} failed)" for trial, found in tried],
        note=None if tried else "There were too few lives to hold any out.",
    )


def policy_chart(policy: PolicyOut, chart: PolicyChart, unit: str, currency: str | None) -> Chart:
    if chart == "cost_curve" and policy.cost_curve:
        return _cost_curve(policy, unit, currency)
    if chart == "inspection_interval" and policy.monitoring:
        return studies.interval_chart(policy.monitoring, unit, currency)
    if policy.monitoring and isinstance(policy.request, PolicyIn) and (asked := policy.request.monitoring):
        if chart == "inspection_gain":
            return studies.inspection_gain_chart(policy.monitoring, asked, unit, currency)
        if chart == "monitoring_regions":
            return studies.monitoring_regions_chart(policy.monitoring, asked, unit, currency)
    if chart == "service_interval" and policy.servicing:
        return studies.interval_chart(policy.servicing, unit, currency)
    if chart == "warning_level" and policy.warning_level:
        line = [(point.age, point.level) for point in policy.warning_level.points]
        levels = [level for _, level in line[5:]]
        return Chart(
            title="When to replace",
            x_label=f"Age ({unit})",
            y_label="Composite reading γ·z",
            series=[Series.of_points("Replace", "region", line), Series.of_points("Warning level", "guide", line)],
            y_range=(min(levels) - 0.5, max(levels) + 0.5),
        )
    raise Conflict("no_chart", f"Policy {policy.id} has no {chart}: its rule has none, or it was not asked for.")


def forecast_chart(forecast: ForecastOut, chart: ForecastChart, unit: str) -> Chart:
    periods = forecast.periods or []
    x: list[float | None] = [period.end for period in periods]
    if chart == "spares":
        lower, upper = [period.spares.lower for period in periods], [period.spares.upper for period in periods]
        series = [
            Series(name=f"{forecast.request.level:.0%} range", kind="band", x=x, y=[*lower], upper=[*upper]),
            Series(name="Expected", kind="trace", x=x, y=[period.spares.mean for period in periods]),
        ]
    else:
        series = [
            Series(name="Planned", kind="bars", x=x, y=[period.planned.mean for period in periods]),
            Series(name="After a failure", kind="bars", x=x, y=[period.failures.mean for period in periods]),
        ]
    return Chart(
        title=f"{chart.capitalize()} in each period",
        x_label=f"End of period ({unit} from now)",
        y_label="Components",
        series=series,
    )


def _cost_curve(policy: PolicyOut, unit: str, currency: str | None) -> Chart:
    curve = policy.cost_curve or []
    by_age = curve[0].age is not None
    what = "availability" if policy.cost_rate is None else "cost_rate"
    x = [point.age if by_age else point.control_limit for point in curve]
    chosen = policy.replacement_age if by_age else policy.control_limit
    if by_age and policy.rule not in ("age", "block") and policy.alternatives:  # its model reads no condition
        chosen = policy.alternatives.age.age
    # The curve flattens far to the right, which would squeeze its minimum into a corner.
    shown = max(sum(1 for setting in x if setting and setting <= 8 * (chosen or setting)), 2)
    lines = {"By age" if by_age else "Control limit": what}
    if curve[0].planned_cost_rate is not None:
        lines |= {"Of which planned": "planned_cost_rate", "Of which failures": "failure_cost_rate"}
    series = [
        Series(name=name, kind="line", x=x[:shown], y=[getattr(point, field) for point in curve[:shown]])
        for name, field in lines.items()
    ]
    if policy.alternatives:
        level = getattr(policy.alternatives.run_to_failure, what)
        series.append(Series(name="Run to failure", kind="guide", x=[x[0], x[:shown][-1]], y=[level, level]))
    series.append(Series.of_points("This policy", "crosses", [(chosen, getattr(policy, what))] if chosen else []))
    y_label = "Availability" if what == "availability" else cost_rate_label(unit, currency)
    x_label = f"Replacement age ({unit})" if by_age else "Control limit (higher replaces later)"
    over = f"over {policy.horizon.length:g} {unit}" if policy.horizon else "in the long run"
    return Chart(title=f"Each setting {over}", x_label=x_label, y_label=y_label, series=series)
