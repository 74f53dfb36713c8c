"""Comparing intensity models, as a job."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy.orm import Session

from engine import Caveat
from engine.arrays import stage
from engine.derived.language import sources_of
from engine.repairable.comparison import Accuracy, Candidate, compare
from wearline.access.callers import Caller
from wearline.core.errors import problem_of
from wearline.core.stored_names import as_answered
from wearline.jobs.queue import enqueue
from wearline.jobs.schemas import WarningOut
from wearline.jobs.tables import Job
from wearline.jobs.work import Outcome, Work
from wearline.kinds.intensity.requests import ComparisonIn
from wearline.kinds.intensity.schemas import CriteriaOut
from wearline.kinds.intensity.stored import estimates_view
from wearline.records.histories import load_histories
from wearline.records.tables import Fleet


def start_comparison(session: Session, caller: Caller, fleet: Fleet, request: ComparisonIn) -> Job:
    return enqueue(session, caller, "comparison", fleet.id, request.model_dump(mode="json"))


def compare_models(work: Work) -> Outcome:
    request = ComparisonIn.model_validate(work.request)
    with work.database.read() as session:
        sources = sources_of(covariate for form in request.candidates for covariate in form.covariates)
        histories, caveats = load_histories(session, work.fleet_id, sources, request.component)
    forms = [each.form() for each in request.candidates]
    found = compare(histories, forms, request.level, request.folds, stage(work.progress, 0.1, 1.0))
    fits = [each.fit for each in found if each.fit]
    if not fits and found[0].refusal:
        raise found[0].refusal
    # Naming the mode of each failure is more to explain, so parts in series have a likelihood of their own kind.
    alike = len({(len(fit.histories.end), fit.histories.failed.sum(), bool(fit.model.form.parts)) for fit in fits}) == 1
    if not alike:
        message = (
            "The candidates were fitted to different lives or events, so their AIC cannot be compared and is not "
            "ranked. Give them the same `events` and `parts`, and covariates that every life has."
        )
        caveats.append(Caveat("aic_not_comparable", message))
    views = [
        {"name": asked.name or asked.preset or f"candidate {number + 1}"} | _view(candidate, found, alike)
        for number, (asked, candidate) in enumerate(zip(request.candidates, found, strict=True))
    ]
    views.sort(key=lambda view: ("error" in view, view.get("aic_rank") or 0))
    return Outcome({"candidates": views}, caveats)


def _view(candidate: Candidate, rivals: Sequence[Candidate], alike: bool) -> dict[str, Any]:
    if not (fit := candidate.fit):
        return {"error": candidate.refusal and problem_of(candidate.refusal).model_dump(mode="json")}
    return estimates_view(fit) | {
        "warnings": [as_answered(WarningOut, caveat) for caveat in fit.caveats],
        "aic_rank": 1 + sum(each.fit.aic < fit.aic for each in rivals if each.fit) if alike else None,
        "in_sample": _ranked(candidate.in_sample, [each.in_sample for each in rivals]),
        "held_out": _ranked(candidate.held_out, [each.held_out for each in rivals]),
        "folds_refused": candidate.folds_refused,
    }


def _ranked(own: Accuracy | None, rivals: Sequence[Accuracy | None]) -> dict[str, Any] | None:
    if own is None:
        return None
    ranks = {
        f"{criterion}_rank": 1 + sum(getattr(each, criterion) < getattr(own, criterion) for each in rivals if each)
        for criterion in ("squared_error", "width")
    }
    return as_answered(CriteriaOut, vars(own) | ranks)
