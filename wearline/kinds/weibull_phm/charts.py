"""Charts of the evidence on a model."""

from wearline.core.charts import Chart, Series
from wearline.core.errors import Conflict, Invalid
from wearline.core.figures import heading
from wearline.kinds.residual_charts import RESIDUAL_CHARTS, residual_chart
from wearline.kinds.weibull_phm.schemas import PlotsOut, StratumOut, SurvivalOut

CHARTS = "survival", *RESIDUAL_CHARTS, "cumulative_hazard", "average_hazard"


def model_chart(plots: PlotsOut | None, chart: str, covariate: str | None, unit: str) -> Chart:
    if not (plots and plots.residuals and plots.survival):
        reason = plots.reason if plots else "A model made elsewhere has no evidence."
        raise Conflict("no_chart", f"The model has no such chart. {reason}")
    strata = plots.strata or {}
    if chart == "survival":
        return _survival(plots.survival, unit)
    if chart in RESIDUAL_CHARTS:
        return residual_chart(plots.residuals, chart)
    if covariate is None or covariate not in strata:
        raise Invalid(
            "which_covariate", f"This chart is of one covariate. Give `covariate`: {', '.join(strata) or 'none'}."
        )
    series = [_hazard(stratum, chart) for stratum in strata[covariate]]
    what = heading(chart)
    return Chart(title=f"{what} by {covariate}", x_label=f"Age ({unit})", y_label=what, series=series, log_y=True)


def _survival(survival: SurvivalOut, unit: str) -> Chart:
    # Each value holds until the next age, in the band as in the estimate.
    ages = [age for age in survival.age for _ in range(2)][1:]
    lower, upper = ([value for value in bound for _ in range(2)][:-1] for bound in (survival.lower, survival.upper))
    series = [
        Series(name="95% range", kind="band", x=ages, y=lower, upper=upper),
        Series(name="Kaplan-Meier", kind="steps", x=survival.age, y=survival.kaplan_meier),
        Series(name="Model", kind="guide", x=survival.age, y=survival.model),
    ]
    title = "Survival: the records beside the model"
    return Chart(title=title, x_label=f"Age ({unit})", y_label="Share surviving", series=series, y_range=(0, 1.02))


def _hazard(stratum: StratumOut, chart: str) -> Series:
    if chart == "cumulative_hazard":
        return Series(name=stratum.label, kind="steps", x=stratum.cumulative.age, y=stratum.cumulative.hazard)
    spans = zip(stratum.average.start, stratum.average.stop, stratum.average.hazard, strict=True)
    middles = [(((start or 0) + (stop or 0)) / 2, hazard) for start, stop, hazard in spans]
    return Series.of_points(stratum.label, "trace", middles)
