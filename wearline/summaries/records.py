"""A fleet's records: what was read, the faults in them, and their trend."""

from collections.abc import Mapping, Sequence

from wearline.core.answers import Fields
from wearline.core.figures import heading
from wearline.core.summary import ChartLink, Column, Row, Summary, Table, Units, Verdict, text_column
from wearline.records.schemas import FleetOut

_TREND_CHARTS = [
    ChartLink("mean_cumulative", "The mean number of failures by each total age"),
    ChartLink("duane", "The mean time between failures so far, against total age"),
    ChartLink("rates", "The rate of failures in each period of total age"),
]


def of_fleet(fleet: FleetOut, totals: Mapping[str, int], imports: Sequence[Row], warnings: Sequence[Fields]) -> Summary:
    """`totals` counts the lives by their ending."""
    endings = "{failure:,} failed, {preventive:,} removed as planned, {running:,} running".format_map(totals)
    measured = ", ".join(measurement.name for measurement in fleet.measurements) or "none"
    said = f"{sum(totals.values()):,} lives: {endings}. Ages are in {fleet.age_unit}. Measurements: {measured}."
    columns = [
        text_column("source", "From"),
        text_column("sheet", "Sheet"),
        text_column("kind", "Read as"),
        Column("rows", "Rows"),
        Column("left_out", "Left out"),
    ]
    table = Table("imports", "What was read", columns, imports)
    return Summary(f"The records of {fleet.name}", [said], [table], [warning.message for warning in warnings])


def of_check(check: Fields, _: Units) -> Summary:
    labels = {"severity": "Severity", "asset": "Asset", "message": "Finding", "cure": "Cure"}
    table = Table("findings", "The gravest first", [text_column(*named) for named in labels.items()], check.findings)
    return Summary("Data check", [f"Faults found: {sum(check.counts.values()):,}."], [table])


def of_trend(trend: Fields, _: Units) -> Summary:
    rows = [{"test": name} | trend[name] for name in ("laplace", "renewal", "serial_correlation") if trend[name]]
    columns = [text_column("test", "Test", heading), Column("statistic", "Statistic"), Column("p_value", "p")]
    charts = [chart for chart in _TREND_CHARTS if trend.mean_cumulative and trend[chart.name]]
    table = Table("tests", "The tests", columns, rows, is_folded=True)
    return Summary("Trend", body=[table, charts], verdict=Verdict(None, trend.message))
