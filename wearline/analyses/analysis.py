"""An analysis, as a function of one snapshot and a request."""

import math
from collections.abc import Callable, Iterable
from functools import partial

from engine.arrays import Progress, ignore_progress, stage
from wearline.analyses.concluding import Conclusion, conclude
from wearline.analyses.plan import Plan, Snapshot, plan_analysis
from wearline.analyses.schemas import AnalysisIn
from wearline.analyses.trials import FOLDS, Trials, try_fold

_STEPS = FOLDS + 1  # of its progress: the folds, and the conclusion


def analyse(
    snapshot: Snapshot,
    request: AnalysisIn,
    progress: Progress = ignore_progress,
    *,
    fold_seconds: float = math.inf,
    map_folds: Callable[[Callable[[int], Trials], range], Iterable[Trials]] = map,
) -> Conclusion:
    """The folds are independent, so `map_folds` may run them side by side, as a process pool's `map` does."""
    plan = plan_analysis(snapshot, request)
    folds = list(map_folds(partial(_try_step, plan, fold_seconds, progress), range(FOLDS)))
    return conclude(plan, folds, stage(progress, FOLDS / _STEPS, 1.0))


def _try_step(plan: Plan, seconds: float, progress: Progress, fold: int) -> Trials:
    return try_fold(plan, fold, seconds, stage(progress, fold / _STEPS, (fold + 1) / _STEPS))
