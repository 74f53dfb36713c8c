"""All the evidence on one fitted model."""

from dataclasses import dataclass

from engine.arrays import Progress, ignore_progress, stage
from engine.errors import EngineError
from engine.evidence.residuals import Residuals, residuals_of
from engine.evidence.verdict import Verdict
from engine.kinds.phm.evidence.estimates import Estimates, judge_estimates
from engine.kinds.phm.evidence.goodness import Goodness, check_goodness, untested
from engine.kinds.phm.evidence.hazards import hazards_of
from engine.kinds.phm.evidence.movement import Movement, check_movement
from engine.kinds.phm.evidence.readings import Readings, describe_readings
from engine.kinds.phm.evidence.strata import Stratum, strata_of
from engine.kinds.phm.evidence.survival import Survival, survival_of
from engine.kinds.phm.evidence.verdict import reach_verdict
from engine.kinds.phm.fitting import Fitted


@dataclass(frozen=True, eq=False)
class Plots:
    """The data of all three plots, or the reason why there are none."""

    residuals: Residuals | None = None
    survival: Survival | None = None
    strata: dict[str, list[Stratum]] | None = None
    reason: str | None = None


@dataclass(frozen=True, eq=False)
class Evidence:
    verdict: Verdict
    estimates: Estimates
    goodness_of_fit: Goodness
    transitions: Movement
    readings: Readings
    plots: Plots


def gather_evidence(fitted: Fitted, progress: Progress = ignore_progress) -> Evidence:
    """Every test and plot of a fit, reproducibly. One that cannot be made carries its reason instead of raising."""
    design = fitted.design
    estimates = judge_estimates(fitted, stage(progress, 0.0, 0.5))
    progress(0.5)
    try:
        hazards = hazards_of(fitted)
    except EngineError as error:
        goodness, plots = untested(error.message, design.columns), Plots(reason=error.message)
    else:
        goodness = check_goodness(hazards, design.columns)
        plots = Plots(residuals_of(hazards, design.histories.asset), survival_of(hazards), strata_of(hazards, design))
    progress(0.8)
    movement, readings = check_movement(fitted), describe_readings(design)
    verdict = reach_verdict(fitted, estimates, goodness, movement, readings)
    return Evidence(verdict, estimates, goodness, movement, readings, plots)
