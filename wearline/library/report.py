"""The report: one HTML page that needs no other file, no script and no network."""

import os
from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

from wearline import VERSION
from wearline.charts.drawing import draw
from wearline.core.charts import Chart
from wearline.library.results import Fields
from wearline.library.showing import TEMPLATES, Summary

if TYPE_CHECKING:
    from wearline.library.models import Analysis, Policy

_ASSETS_CHARTED = 8
_CHART_WIDTH = 560
_OF_AN_ASSET = ("wear", "decision", "remaining_life", "reliability")  # the first that has something to show is shown


def write_report(path: str | os.PathLike[str], policy: "Policy", analysis: "Analysis | None" = None) -> None:
    advice = policy.advise()
    urgent = [each for each in advice if each["rul"]][:_ASSETS_CHARTED]
    sections: list[tuple[Summary, Iterable[Chart]]] = [
        *([(analysis.describe(), analysis.chart_data().values())] if analysis else []),
        (advice.describe(with_reasons=True), filter(None, (_chart_of(policy, each) for each in urgent))),
        *((each.describe(), each.chart_data().values()) for each in (policy, policy.model) if each),
        (policy.fleet.describe(), []),
    ]
    summaries = each_warning_once(summary for summary, _ in sections)
    page = TEMPLATES.get_template("report.html").render(
        title=f"When to replace: {policy.fleet.answer.name}",
        today=date.today(),
        version=VERSION,
        sections=zip(summaries, ([_inline(chart) for chart in charts] for _, charts in sections), strict=True),
    )
    Path(path).expanduser().write_text(page, encoding="utf-8")


def each_warning_once(summaries: Iterable[Summary]) -> list[Summary]:
    """A warning travels with every figure made from it. Among results shown together, it stands with the first."""
    said: set[str] = set()
    kept = []
    for summary in summaries:
        kept.append(replace(summary, warnings=[each for each in summary.warnings if each not in said]))
        said.update(summary.warnings)
    return kept


def _chart_of(policy: "Policy", advice: Fields) -> Chart | None:
    """Under a joined policy, of the part that the advice names."""
    named = (each for each in policy.parts if (each.component, each.mode) == (advice.component, advice.mode))
    charts = policy.chart_data(asset=advice.asset, policy=next(named, policy.parts[0]).policy)
    return next((chart for name in _OF_AN_ASSET if (chart := charts.get(name)) and _has_a_course(chart)), None)


def _has_a_course(chart: Chart) -> bool:
    return not chart.note and any(sum(each is not None for each in series.y) > 1 for series in chart.series)


def _inline(chart: Chart) -> str:
    svg = draw(chart, _CHART_WIDTH).decode()
    return svg[svg.index("<svg") :]
