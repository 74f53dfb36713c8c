"""A chart as SVG. Series differ in their lines and marks as well as in colour."""

import io
import textwrap
import threading
import warnings
from collections import Counter
from typing import TYPE_CHECKING, Any

import numpy as np

from wearline.core.charts import Chart, Series

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_INK, _BLUE, _RED, _GREY = "#1c2530", "#1f5fa8", "#b3261e", "#66717e"
_COLOURS = (_BLUE, "#b45f06", "#2e7d32", "#7b3fa0", _INK)
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
_STYLE: Any = {
    "svg.fonttype": "none",  # text stays text, and is escaped
    "svg.hashsalt": "wearline",  # the same chart gives the same bytes, and so the same ETag
    "text.parse_math": False,
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": _GREY,
    "axes.axisbelow": True,
    "axes.grid": True,
    "grid.color": "#e4e8ec",
    "hatch.linewidth": 0.5,
    "legend.frameon": False,
}
_drawing = threading.Lock()  # matplotlib's settings and font cache are global


def draw(chart: Chart, width: int) -> bytes:
    """`width` is in pixels. The text keeps its size, so a narrow chart stays readable."""
    # Imported on first use: it would add half a second to every start.
    from matplotlib import rc_context
    from matplotlib.figure import Figure
    from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

    with _drawing, rc_context(_STYLE), warnings.catch_warnings(action="ignore"):  # of glyphs that the browser has
        figure = Figure(figsize=(width / 96, max(0.55 * width, 330) / 96), layout="constrained")
        axes = figure.add_subplot()
        letters = width // 12
        axes.set_title(_fitted(chart.title, letters), loc="left", fontsize=11, fontweight="bold", color=_INK)
        axes.set(xlabel=_fitted(chart.x_label, width // 8), ylabel=_fitted(chart.y_label, 30))
        if chart.log_y:
            axes.set_yscale("log", nonpositive="mask")
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
            axes.yaxis.set_minor_formatter(NullFormatter())
        if chart.rows:
            axes.set_yticks(range(len(chart.rows)), [_fitted(row, max(letters // 2, 18)) for row in chart.rows])
            axes.set_ylim(len(chart.rows) - 0.5, -0.5)
        if chart.y_range:
            axes.set_ylim(chart.y_range)
        drawn: Counter[str] = Counter()
        shown = [series for series in chart.series if series.x]
        handles = []
        for series in shown:
            handles.append(_plot(axes, series, drawn[series.kind]))
            drawn[series.kind] += 1
        if len(shown) > 1:
            names = [_fitted(series.name, 22) for series in shown]
            figure.legend(handles, names, loc="outside lower center", ncols=max(width // 190, 2), fontsize=9)
        if chart.note:
            axes.text(
                0.5, 0.95, _fitted(chart.note, letters), transform=axes.transAxes, ha="center", va="top", color=_GREY
            )
        svg = io.BytesIO()
        figure.savefig(svg, format="svg", metadata={"Title": chart.title, "Date": None, "Creator": None})
    return svg.getvalue()


def _plot(axes: "Axes", series: Series, number: int) -> Any:
    """`number` counts the earlier series of its kind."""
    x, y, upper = (np.array(values, dtype=float) for values in (series.x, series.y, series.upper))
    own: dict[str, Any] = {"color": _COLOURS[number % 5], "linestyle": _DASHES[number % 5]}
    match series.kind:
        case "band":
            return axes.fill_between(x, y, upper, color=_BLUE, alpha=0.15, linewidth=0)
        case "region":
            top = np.maximum(y, axes.get_ylim()[1])
            return axes.fill_between(x, y, top, facecolor="#fbeceb", edgecolor="#e3aaa6", hatch="//", linewidth=0)
        case "bars":
            across = 0.35 * (np.diff(x).min() if len(x) > 1 else 1.0)
            look: dict[str, Any] = {"color": _COLOURS[number % 5], "hatch": "//" * number, "edgecolor": "white"}
            return axes.bar(x + (number - 0.5) * across, y, across, **look)
        case "events":
            return axes.vlines(
                x, 0, 1, transform=axes.get_xaxis_transform(), color=_GREY, linestyle=_DASHES[number % 5], linewidth=1
            )
    styles: dict[str, dict[str, Any]] = {
        "line": own,
        "steps": own | {"drawstyle": "steps-post"},
        "trace": own | {"marker": "o", "markersize": 5 if len(x) < 60 else 2},
        "guide": {"color": _RED, "linestyle": _DASHES[(number + 1) % 5]},
        "faint": {"color": own["color"], "linestyle": own["linestyle"], "linewidth": 0.8, "alpha": 0.55},
        "points": {"color": _BLUE, "linestyle": "", "marker": "osD^v"[number % 5], "fillstyle": "none"},
        "crosses": {"color": _RED, "linestyle": "", "marker": "X", "markersize": 8},
    }
    return axes.plot(x, y, **styles[series.kind])[0]


def _fitted(text: str, letters: int) -> str:
    printable = "".join(each if each.isprintable() else " " for each in text)
    return textwrap.fill(printable, letters, max_lines=3, placeholder="…")
