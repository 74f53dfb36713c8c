"""Charts as matplotlib figures. pyplot is never touched, so no window opens and none has to be closed."""

from matplotlib.figure import Figure

from wearline.charts.drawing import figure_of, svg_of
from wearline.core.charts import Chart

_WIDTH = 720


class NotebookFigure(Figure):
    """A notebook shows a plain figure only once pyplot has been used."""

    def _repr_svg_(self) -> str:
        return svg_of(self).decode()


def as_figure(chart: Chart) -> Figure:
    return figure_of(chart, _WIDTH, NotebookFigure)
