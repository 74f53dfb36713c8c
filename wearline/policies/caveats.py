"""A doubt travels: what weakens a model or a policy is said again with every figure that is made from it."""

from collections.abc import Iterable

from sqlalchemy import select
from sqlalchemy.orm import Session

from engine import Caveat
from wearline.jobs.tables import Job
from wearline.policies.stored import cached

# These flag each recommendation, and are said in its reason.
GRAVE = (
    "doubtful_model",
    "mean_life_disagrees",
    "faulty_records",
    "beyond_records",
    "failures_left_out",
    "too_few_records",
    "no_way_back",
    "short_horizon",
)
# These tell how a result was made, and take nothing from it. Any other warning travels.
_HARMLESS = {
    "band_empty",
    "blank_readings",
    "correlated_readings",
    "count_out_of_reach",
    "covariate_not_significant",
    "first_reading_carried_back",
    "histories_excluded",
    "horizon_assumed",
    "horizon_unused",
    "marginal_analysis",
    "measurements_added",
    "monitoring_assumes_continuous",
    "monitoring_flattered",
    "monitoring_simulated",
    "no_long_run_cost",
    "non_values",
    "nothing_selected",
    "only_in_hindsight",
    "repair_for_ever",
    "run_to_failure_is_best",
    "sample_of_assets",
    "sensor_cost_rough",
    "service_effect_assumed",
    "service_search_cut_short",
    "services_learnt",
    "started_from_when_new",
}


def travelling(caveats: Iterable[Caveat]) -> list[Caveat]:
    """Those that weaken a figure, each once and the gravest first."""
    weakening = dict.fromkeys(caveat for caveat in caveats if caveat.code not in _HARMLESS)
    return sorted(weakening, key=lambda caveat: caveat.code not in GRAVE)


@cached
def caveats_of(session: Session, policy_id: int) -> list[Caveat]:
    """What travels from a policy, from each of its parts, and from their models."""
    parts = session.scalar(select(Job.result["parts"]).where(Job.id == policy_id)) or []
    ids = [policy_id, *(part[each] for part in parts for each in ("policy", "model"))]
    stored = session.scalars(select(Job.warnings).where(Job.id.in_(ids)).order_by(Job.id.desc()))
    return travelling(Caveat(each["code"], each["message"]) for warnings in stored for each in warnings)
