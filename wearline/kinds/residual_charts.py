"""Charts of a model's Cox-Snell residuals."""

from itertools import compress
from typing import Any

from wearline.core.charts import Chart, Series
from wearline.kinds.evidence import AgreementOut, ResidualsInOrderOut, ResidualsOut

RESIDUAL_CHARTS = "residuals", "residuals_expected", "residuals_uniform", "residuals_stabilised"


def residual_chart(residuals: ResidualsOut, chart: str) -> Chart:
    match chart:
        case "residuals_expected":
            return _agreement("Residuals against expectation", residuals.against_expectation)
        case "residuals_uniform":
            return _agreement("Residuals, evenly spaced", residuals.uniform)
        case "residuals_stabilised":
            return _agreement("Residuals, with even variance", residuals.stabilised)
    return _in_order(residuals.in_order)


def _in_order(found: ResidualsInOrderOut) -> Chart:
    ends = [found.number[0], found.number[-1]]
    limits = [found.lower_limit, found.lower_limit, None, found.upper_limit, found.upper_limit]

    def points(which: list[bool]) -> dict[str, Any]:
        return {"x": [*compress(found.number, which)], "y": [*compress(found.residual, which)]}

    series = [
        Series(name="Failed", kind="crosses", **points(found.failed)),
        Series(name="Did not fail", kind="points", **points([not failed for failed in found.failed])),
        Series(name="90% limits", kind="guide", x=[*ends, None, *ends], y=limits),
    ]
    return Chart(title="Residuals in order", x_label="Life", y_label="Cox-Snell residual", series=series)


def _agreement(title: str, found: AgreementOut) -> Chart:
    top = max(filter(None, found.expected), default=1.0)
    series = [
        Series(name="A perfect fit", kind="guide", x=[0, top], y=[0, top]),
        Series(name="Failures", kind="points", x=found.expected, y=found.observed),
    ]
    return Chart(title=title, x_label="Expected", y_label="Observed", series=series)
