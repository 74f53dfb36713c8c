"""Which charts a finished job has, and each by its name. The routes and the library both ask here."""

from collections.abc import Sequence
from typing import Any, get_args

from sqlalchemy.orm import Session

from wearline.analyses.schemas import AnalysisOut
from wearline.charts.results import ForecastChart, PolicyChart, analysis_chart, forecast_chart, policy_chart
from wearline.charts.trends import TREND_CHARTS
from wearline.core.charts import Chart
from wearline.jobs.queue import job_view
from wearline.jobs.tables import Job
from wearline.models.stored import load_model
from wearline.policies.schemas import ForecastOut, PolicyOut
from wearline.records.tables import Fleet
from wearline.trends.schemas import TrendOut

_NAMES: dict[str, Sequence[str]] = {
    "policy": get_args(PolicyChart),
    "forecast": get_args(ForecastChart),
    "analysis": ("candidates",),
    "trend": tuple(TREND_CHARTS),
}


def chart_names(session: Session, job: Job) -> Sequence[str]:
    """The charts that a job of this type may have. `job_chart` refuses one that this job lacks."""
    return load_model(session, job.id).kind.charts if job.kind == "model" else _NAMES.get(job.kind, ())


def job_chart(session: Session, job: Job, name: Any, covariate: str | None = None) -> Chart:
    """The job's chart of that name. A model is refused a chart that only another kind of model has."""
    fleet = session.get_one(Fleet, job.fleet_id)
    match job.kind:
        case "model":
            stored = load_model(session, job.id)
            return stored.kind.chart(stored.result, name, covariate, fleet.age_unit)
        case "policy":
            return policy_chart(job_view(job, PolicyOut), name, fleet.age_unit, fleet.currency)
        case "forecast":
            return forecast_chart(job_view(job, ForecastOut), name, fleet.age_unit)
        case "analysis":
            return analysis_chart(job_view(job, AnalysisOut), fleet.age_unit, fleet.currency)
        case "trend":
            return TREND_CHARTS[name](job_view(job, TrendOut), fleet.age_unit)
    raise LookupError(f"A job of type {job.kind} has no charts.")
