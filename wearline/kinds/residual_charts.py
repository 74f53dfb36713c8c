"""Charts of a model's Cox-Snell residuals."""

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
    lives = list(zip(found.number, found.residual, found.failed, strict=True))
    ends = [found.number[0], found.number[-1]]
    limits = [found.lower_limit, found.lower_limit, None, found.upper_limit, found.upper_limit]
    series = [
        Series.of_points("Failed", "crosses", [(x, y) for x, y, failed in lives if failed]),
        Series.of_points("Did not fail", "points", [(x, y) for x, y, failed in lives if not failed]),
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
