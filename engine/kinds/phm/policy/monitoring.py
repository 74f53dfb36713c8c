"""What monitoring is worth under a proportional hazards model."""

from engine.arrays import Progress
from engine.errors import EngineError
from engine.kinds.phm.model import Model
from engine.kinds.phm.policy.interval_tables import max_intervals, plan
from engine.kinds.phm.policy.optimisation import solve
from engine.options import LongRun, Options
from engine.rules.studies.monitoring import (
    Monitoring,
    Schemes,
    Study,
    compare_schemes,
    inspected_every,
    require_costs,
    without_monitoring,
)


def check_monitoring(model: Model, options: Options, study: Study) -> None:
    """Refuse at once what `value_monitoring` would refuse later."""
    require_costs(options)
    if not model.covariates:
        raise EngineError("nothing_to_monitor", "Monitoring is worth nothing to a model without covariates. Fit some.")
    if intervals := [*(study.intervals or []), *filter(None, [study.sensor_interval])]:
        plan(model, inspected_every(options, min(intervals)))


def value_monitoring(model: Model, options: Options, study: Study, progress: Progress) -> Monitoring:
    """`compare_schemes` under a proportional hazards model."""
    check_monitoring(model, options, study)

    def long_run(options: Options, progress: Progress) -> LongRun:
        return solve(model, options, progress).alternatives[options.rule]

    lifespan = plan(model, without_monitoring(options)).lifespan
    shortest = max(lifespan.median / 256, 1.05 * lifespan.old / max_intervals(model))
    return compare_schemes(Schemes(long_run, lifespan.median, shortest), options, study, progress)
