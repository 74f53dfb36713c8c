"""The report: one HTML page that needs no other file, no script and no network."""

import os
from collections.abc import Iterable, Sequence
from datetime import date
from pathlib import Path

from wearline.charts.drawing import draw
from wearline.core.charts import Chart
from wearline.core.summary import Summary
from wearline.core.version import VERSION
from wearline.summaries import each_warning_once
from wearline.summaries.html import TEMPLATES

Section = tuple[Summary, Iterable[Chart]]

_CHART_WIDTH = 560


def write_report(path: str | os.PathLike[str], fleet_name: str, sections: Sequence[Section]) -> None:
    summaries = each_warning_once(summary for summary, _ in sections)
    page = TEMPLATES.get_template("standalone.html").render(
        title=f"When to replace: {fleet_name}",
        today=date.today(),
        version=VERSION,
        sections=zip(summaries, ([_inline(chart) for chart in charts] for _, charts in sections), strict=True),
    )
    Path(path).expanduser().write_text(page, encoding="utf-8")


def _inline(chart: Chart) -> str:
    svg = draw(chart, _CHART_WIDTH).decode()
    return svg[svg.index("<svg") :]
