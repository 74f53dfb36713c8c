from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, Literal

from fastapi import Depends, Query, Response

from api.description.refusals import refuses
from api.parameters import AssetFilter, PathId, TheCaller, TheFleet, TheSession
from api.routing import v1_router
from wearline.charts.assets import FleetChart, fleet_chart
from wearline.charts.drawing import Scheme, draw
from wearline.charts.jobs import job_chart
from wearline.charts.results import ForecastChart, PolicyChart
from wearline.core.charts import Chart
from wearline.core.fields import Id, Name
from wearline.jobs.queue import find_succeeded
from wearline.kinds.registry import KINDS

router = v1_router("Charts")

_CHART: dict[str, Any] = {"response_model": Chart, "responses": {200: {"content": {"image/svg+xml": {}}}}}


@dataclass
class _Form:
    format: Literal["json", "svg"] = "json"
    width: Annotated[int, Query(ge=300, le=2_000, description="Of the SVG, in pixels.")] = 720
    scheme: Annotated[Scheme, Query(description="With `system`, the SVG turns dark where its viewer is.")] = "light"

    def answer(self, chart: Chart) -> Any:
        if self.format == "json":
            return chart
        headers = {"Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'"}
        return Response(draw(chart, self.width, self.scheme), headers=headers, media_type="image/svg+xml")


if TYPE_CHECKING:
    _ModelChart = str
else:
    _ModelChart = Literal[tuple(dict.fromkeys(name for kind in KINDS.values() for name in kind.charts))]
TheForm = Annotated[_Form, Depends()]


@router.get("/fleets/{fleet}/charts/{chart}", **_CHART)
@refuses(
    "409 no_active_policy",
    "409 no_advice",
    "409 no_chart",
    "409 out_of_service",
    "422 unknown_measurement",
    "422 which_asset",
    "422 which_measurement",
    "422 which_policy",
)
def get_fleet_chart(
    session: TheSession,
    fleet: TheFleet,
    chart: FleetChart,
    form: TheForm,
    asset: AssetFilter = None,
    measurement: Name | None = None,
    policy: Annotated[Id | None, Query(description="Where the active policy is joined: which of its parts.")] = None,
) -> Any:
    """A chart of an asset's condition and advice, or of the fleet's readings, as data or as SVG.

    All but `readings` need an `asset`. That one needs a `measurement`, and is of the fleet or of one asset. `wear` may
    have a `measurement` too.
    """
    return form.answer(fleet_chart(session, fleet, chart, asset, measurement, policy))


@router.get("/models/{id}/charts/{chart}", **_CHART)
@refuses("409 model_not_ready", "409 no_chart", "422 which_covariate")
def get_model_chart(
    session: TheSession, caller: TheCaller, id: PathId, chart: _ModelChart, form: TheForm, covariate: Name | None = None
) -> Any:
    """A chart of a model and of how well it fits, as data or as SVG. The two charts of hazards need a `covariate`."""
    return form.answer(job_chart(session, find_succeeded(session, caller, id, "model"), chart, covariate))


@router.get("/policies/{id}/charts/{chart}", **_CHART)
@refuses("409 policy_not_ready", "409 no_chart")
def get_policy_chart(session: TheSession, caller: TheCaller, id: PathId, chart: PolicyChart, form: TheForm) -> Any:
    """A chart of a policy, as data or as SVG: its cost against its limit, its warning level, or a study's result."""
    return form.answer(job_chart(session, find_succeeded(session, caller, id, "policy"), chart))


@router.get("/forecasts/{id}/charts/{chart}", **_CHART)
@refuses("409 forecast_not_ready")
def get_forecast_chart(session: TheSession, caller: TheCaller, id: PathId, chart: ForecastChart, form: TheForm) -> Any:
    """The replacements or the spares that a forecast expects in each period, as data or as SVG."""
    return form.answer(job_chart(session, find_succeeded(session, caller, id, "forecast"), chart))


@router.get("/analyses/{id}/charts/candidates", **_CHART)
@refuses("409 analysis_not_ready")
def get_analysis_chart(session: TheSession, caller: TheCaller, id: PathId, form: TheForm) -> Any:
    """Each candidate's cost on the lives held out, with its interval."""
    return form.answer(job_chart(session, find_succeeded(session, caller, id, "analysis"), "candidates"))


@router.get("/trends/{id}/charts/mean_cumulative", **_CHART)
@refuses("409 trend_not_ready")
def get_trend_chart(session: TheSession, caller: TheCaller, id: PathId, form: TheForm) -> Any:
    """The mean number of events that an asset has had by each age, with its bounds, as data or as SVG."""
    return form.answer(job_chart(session, find_succeeded(session, caller, id, "trend"), "mean_cumulative"))


@router.get("/trends/{id}/charts/duane", **_CHART)
@refuses("409 trend_not_ready", "409 no_chart")
def get_duane_chart(session: TheSession, caller: TheCaller, id: PathId, form: TheForm) -> Any:
    """The mean time between failures so far against total age, both on logarithmic scales, with its straight line."""
    return form.answer(job_chart(session, find_succeeded(session, caller, id, "trend"), "duane"))


@router.get("/trends/{id}/charts/rates", **_CHART)
@refuses("409 trend_not_ready", "409 no_chart")
def get_rates_chart(session: TheSession, caller: TheCaller, id: PathId, form: TheForm) -> Any:
    """The rate of failures in successive periods of total age, with its range."""
    return form.answer(job_chart(session, find_succeeded(session, caller, id, "trend"), "rates"))
