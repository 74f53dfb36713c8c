"""Charts of the evidence on a wear model."""

from wearline.core.charts import Chart, Series
from wearline.core.errors import Invalid
from wearline.kinds.wear.schemas import WearEvidenceOut

CHARTS = "wear_paths", "predicted_life"


def model_chart(evidence: WearEvidenceOut, chart: str, covariate: str | None, unit: str) -> Chart:
    if chart == "predicted_life":
        longest = max(filter(None, evidence.predicted.x), default=1.0)
        return Chart(
            title="Life left, predicted and true",
            x_label=f"Life truly left ({unit})",
            y_label=f"Mean predicted ({unit})",
            series=[
                Series(name="Inspections", kind="points", **dict(evidence.predicted)),
                Series(name="Exactly right", kind="guide", x=[0, longest], y=[0, longest]),
            ],
            note=None if evidence.predicted.x else "No life has failed.",
        )
    name = covariate or next(iter(evidence.paths))
    if (paths := evidence.paths.get(name)) is None:
        raise Invalid(
            "which_covariate", f"This chart is of one measurement. Give `covariate`: {', '.join(evidence.paths)}."
        )
    oldest = max(filter(None, [*paths.failed.x, *paths.others.x, *paths.typical.x]))
    series = [
        Series(name="Did not fail", kind="faint", **dict(paths.others)),
        Series(name="Failed", kind="faint", **dict(paths.failed)),
        Series(name="A typical life", kind="guide", **dict(paths.typical)),
        *(Series(name="Limit", kind="guide", x=[0, oldest], y=[limit, limit]) for limit in paths.limits),
    ]
    return Chart(title=f"How {name} wears", x_label=f"Age ({unit})", y_label=name, series=series)
