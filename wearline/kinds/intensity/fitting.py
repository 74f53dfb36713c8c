"""Fitting an intensity model, with the choice of its covariates and the evidence on it."""

from functools import partial

from engine import Caveat
from engine.arrays import Progress, stage
from engine.histories import Histories
from engine.histories.sequences import written_out
from engine.kinds.intensity.evidence import gather_evidence
from engine.kinds.intensity.fit import IntensityFit, fit_intensity
from engine.kinds.intensity.fleet import FleetSample, RepairableFleet, sample_fleet
from engine.kinds.intensity.selection import select_covariates
from engine.kinds.phm.regression import Selection
from wearline.core.stored_names import as_answered
from wearline.jobs.work import Outcome
from wearline.kinds.evidence import StepOut
from wearline.kinds.intensity.requests import IntensityIn
from wearline.kinds.intensity.schemas import IntensityEvidenceOut
from wearline.kinds.intensity.stored import describe, describe_sample, estimates_view
from wearline.kinds.interface import Fit, counts_of


def fit_fleet(histories: Histories, request: IntensityIn, progress: Progress) -> Fit[RepairableFleet]:
    histories, selection = written_out(histories), None
    if request.covariates == "auto":
        selection = select_covariates(histories, request.form(), stage(progress, 0.0, 0.8))
        request = request.settled(selection.specification.covariates, selection.specification.interpolation)
        progress = stage(progress, 0.8, 1.0)
    fit = fit_intensity(histories, request.form(), histories.tags, progress)
    sample = sample_fleet(fit, histories)
    return Fit(RepairableFleet(fit.model, sample), partial(_report, fit, sample, selection))


def _report(
    fit: IntensityFit, sample: FleetSample, selection: Selection | None, of_records: list[Caveat], progress: Progress
) -> Outcome:
    evidence = gather_evidence(fit, of_records, progress)
    result = estimates_view(fit, is_automatic=selection is not None) | {
        "fitted_on": counts_of(fit.histories, fit.expected_failures),
        "intensity": describe(fit.model),
        "fleet_sample": describe_sample(sample),
        "verdict": evidence.verdict.grade,
        "evidence": as_answered(IntensityEvidenceOut, evidence),
    }
    if selection:
        result["selection"] = [as_answered(StepOut, step) for step in selection.steps]
        result["interpolation"] = fit.model.form.interpolation
    warnings = dict.fromkeys([*(selection.caveats if selection else []), *evidence.verdict.warnings, *fit.caveats])
    return Outcome(result, [*warnings])
