"""A chart as a matplotlib figure, and as SVG. Series differ in their lines and marks as well as in colour."""

import io
import textwrap
import threading
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from wearline.core.charts import Chart, Series
from wearline.core.figures import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Scheme = Literal["light", "system"]

_INK, _BLUE, _RED, _GREY = "#1c2530", "#1f5fa8", "#b3261e", "#66717e"
_ORANGE, _GREEN, _PURPLE = "#b45f06", "#2e7d32", "#7b3fa0"
_PAPER, _GRID, _PALE_RED, _HATCH = "#ffffff", "#e4e8ec", "#fbeceb", "#e3aaa6"
_COLOURS = (_BLUE, _ORANGE, _GREEN, _PURPLE, _INK)
_IN_THE_DARK = {
    _INK: "#e4e9ef",
    _BLUE: "#82b7f5",
    _RED: "#ff9890",
    _GREY: "#a3aebb",
    _ORANGE: "#f0a850",
    _GREEN: "#8bd9a0",
    _PURPLE: "#c9a0e8",
    _PAPER: "#1b232d",
    _GRID: "#303a46",
    _PALE_RED: "#35201f",
    _HATCH: "#7d423e",
}
_MOST_EVENT_LINES = 6  # more events of a kind are drawn as ticks, since vertical lines would hide the readings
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
    "grid.color": _GRID,
    **dict.fromkeys(("text.color", "axes.labelcolor", "xtick.color", "ytick.color"), _INK),
    "hatch.linewidth": 0.5,
    "legend.frameon": False,
}
_drawing = threading.Lock()  # matplotlib's settings and font cache are global


def draw(chart: Chart, width: int, scheme: Scheme = "light") -> bytes:
    """`width` is in pixels. The text keeps its size, so a narrow chart stays readable."""
    svg = svg_of(figure_of(chart, width), chart.title)
    return svg if scheme == "light" else svg.replace(b"</style>", _dark_style() + b"</style>", 1)


def figure_of(chart: Chart, width: int, figure_class: "type[Figure] | None" = None) -> "Figure":
    from matplotlib.figure import Figure

    with _styled():
        figure = (figure_class or Figure)(figsize=(width / 96, max(0.55 * width, 330) / 96), layout="constrained")
        _fill(figure, chart, width)
    return figure


def svg_of(figure: "Figure", title: str = "Chart") -> bytes:
    with _styled():
        figure.savefig(svg := io.BytesIO(), format="svg", metadata={"Title": title, "Date": None, "Creator": None})
    return svg.getvalue()


@contextmanager
def _styled() -> Iterator[None]:
    from matplotlib import rc_context  # imported on first use: matplotlib would add half a second to every start

    with _drawing, rc_context(_STYLE), warnings.catch_warnings(action="ignore"):  # the browser has any missing glyph
        yield


def _fill(figure: "Figure", chart: Chart, width: int) -> None:
    from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

    axes = figure.add_subplot()
    letters = width // 12
    axes.set_title(_fitted(chart.title, letters), loc="left", fontsize=11, fontweight="bold", color=_INK)
    axes.set(xlabel=_fitted(chart.x_label, width // 8), ylabel=_fitted(chart.y_label, 30))
    if chart.log_y:
        axes.set_yscale("log", nonpositive="mask")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axes.yaxis.set_minor_formatter(NullFormatter())
    if chart.log_x:
        axes.set_xscale("log", nonpositive="mask")
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.7g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())
        axes.set_xticks(_log_ticks([x for series in chart.series for x in series.x if x], most=width // 75))
    if chart.y_ticks:
        axes.set_yticks(*zip(*chart.y_ticks, strict=True))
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
        axes.text(0.5, 0.95, _fitted(chart.note, letters), transform=axes.transAxes, ha="center", va="top", color=_GREY)


def _log_ticks(values: list[float], most: int) -> list[float]:
    """Round numbers across the values, for a logarithmic axis of any width in decades."""
    from matplotlib.ticker import MaxNLocator

    low, high = min(values), max(values)
    decades = 10.0 ** np.arange(np.floor(np.log10(low)), np.log10(high) + 1)
    choices = [np.outer(decades, (1, 2, 5)).ravel(), decades[:: len(decades) // (most + 2) + 1]]
    if high < 3 * low:  # over a wider range, even steps would crowd at the top
        choices.insert(0, np.asarray(MaxNLocator(most - 1).tick_values(low, high)))
    elif high < 8 * low:
        choices[:0] = [np.outer(decades, steps).ravel() for steps in ((1, 1.5, 2, 3, 5, 7), (1, 2, 3, 5))]
    inside = [[tick for tick in ticks.tolist() if low <= tick <= high] for ticks in choices]
    return next((ticks for ticks in inside if len(ticks) <= most), inside[-1])


def _dark_style() -> bytes:
    """matplotlib writes each colour into its element, so the rules find elements by their light colours."""
    rules = (
        f'[style*="{paint}: {light}"],[{paint}="{light}"]{{{paint}:{dark}!important}}'
        for light, dark in _IN_THE_DARK.items()
        for paint in ("fill", "stroke")
    )
    return f"@media screen and (prefers-color-scheme:dark){{{''.join(rules)}}}".encode()


def _plot(axes: "Axes", series: Series, number: int) -> Any:
    """`number` counts the earlier series of its kind."""
    x, y, upper = (np.array(values, dtype=float) for values in (series.x, series.y, series.upper))
    colour, dashes = _COLOURS[number % 5], _DASHES[number % 5]
    match series.kind:
        case "band":
            hatch = ("", "//", "..")[number % 3]
            return axes.fill_between(x, y, upper, facecolor=(colour, 0.15), edgecolor=(colour, 0.5), hatch=hatch, lw=0)
        case "region":
            top = np.maximum(y, axes.get_ylim()[1])
            return axes.fill_between(x, y, top, facecolor=_PALE_RED, edgecolor=_HATCH, hatch="//", linewidth=0)
        case "bars":
            across = 0.35 * (np.diff(x).min() if len(x) > 1 else 1.0)
            return axes.bar(x + (number - 0.5) * across, y, across, color=colour, hatch="//" * number, edgecolor=_PAPER)
        case "events" if len(x) > _MOST_EVENT_LINES:
            heights, colour = np.full(len(x), 0.02 + 0.04 * number), _COLOURS[(number + 1) % 5]
            return axes.plot(x, heights, "|", markersize=6, color=colour, transform=axes.get_xaxis_transform())[0]
        case "events":
            return axes.vlines(x, 0, 1, transform=axes.get_xaxis_transform(), color=_GREY, linestyle=dashes, lw=1)
    own: dict[str, Any] = {"color": colour, "linestyle": dashes}
    styles: dict[str, dict[str, Any]] = {
        "line": own,
        "steps": own | {"drawstyle": "steps-post"},
        "trace": own | {"marker": "o", "markersize": 5 if len(x) < 60 else 2},
        "guide": {"color": _RED, "linestyle": _DASHES[(number + 1) % 5]},
        "faint": own | {"linewidth": 0.8, "alpha": 0.55},
        "points": {"color": _BLUE, "linestyle": "", "marker": "osD^v"[number % 5], "fillstyle": "none"},
        "crosses": {"color": _RED, "linestyle": "", "marker": "X", "markersize": 8},
    }
    return axes.plot(x, y, **styles[series.kind])[0]


def _fitted(text: str, letters: int) -> str:
    return textwrap.fill(printable(text), letters, max_lines=3, placeholder="…")
