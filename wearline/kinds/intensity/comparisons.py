"""Comparing intensity models, as a job."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from engine.arrays import Progress, stage
from engine.catalogue import warning
from engine.histories import Histories
from engine.histories.derived.language import sources_of
from engine.kinds.intensity.comparison import Accuracy, Candidate, Choice, compare
from engine.kinds.intensity.evidence import gather_evidence
from engine.kinds.intensity.form import Form
from engine.kinds.intensity.selection import select_covariates
from wearline.core.errors import problem_of
from wearline.core.stored_names import as_answered
from wearline.jobs.schemas import WarningOut
from wearline.jobs.work import Outcome, Work
from wearline.kinds.intensity.requests import ComparisonIn, FormIn
from wearline.kinds.intensity.schemas import CriteriaOut
from wearline.kinds.intensity.stored import estimates_view
from wearline.records.histories import load_histories


def compare_models(work: Work) -> Outcome:
    request = ComparisonIn.model_validate(work.request)
    automatic = [asked.choose_covariates for asked in request.candidates]
    with work.database.read() as session:
        sources = sources_of(covariate for form in request.candidates for covariate in form.named_covariates())
        histories, caveats = load_histories(
            session, work.fleet_id, None if any(automatic) else sources, request.component
        )
    forms: list[Choice] = [
        partial(_chosen_form, asked) if asked.choose_covariates else asked.form() for asked in request.candidates
    ]
    found = compare(histories, forms, request.level, request.folds, stage(work.progress, 0.1, 1.0))
    fits = [candidate.fit for candidate in found if candidate.fit]
    if not fits and found[0].refusal:
        raise found[0].refusal
    # A model of parts in series also explains each failure's mode, so its likelihood is not comparable.
    alike = len({(len(fit.histories.end), fit.histories.failed.sum(), bool(fit.model.form.parts)) for fit in fits}) == 1
    if not alike:
        caveats.append(warning("aic_not_comparable"))
    views = [
        {"name": asked.name or asked.preset or f"candidate {number + 1}"}
        | _view(candidate, found, alike, automatic[number])
        for number, (asked, candidate) in enumerate(zip(request.candidates, found, strict=True))
    ]
    views.sort(key=lambda view: ("error" in view, view.get("aic_rank") or 0))
    return Outcome({"candidates": views}, caveats)


def _chosen_form(asked: FormIn, histories: Histories, progress: Progress) -> Form:
    chosen = select_covariates(histories, asked.form(), progress).specification
    return asked.settled(chosen.covariates, chosen.interpolation).form()


def _view(candidate: Candidate, rivals: Sequence[Candidate], alike: bool, is_automatic: bool) -> dict[str, Any]:
    if not (fit := candidate.fit):
        return {"error": candidate.refusal and problem_of(candidate.refusal).model_dump(mode="json")}
    verdict = gather_evidence(fit).verdict
    return estimates_view(fit, is_automatic) | {
        "verdict": verdict.grade,
        "warnings": [as_answered(WarningOut, caveat) for caveat in dict.fromkeys([*fit.caveats, *verdict.warnings])],
        "aic_rank": 1 + sum(rival.fit.aic < fit.aic for rival in rivals if rival.fit) if alike else None,
        "in_sample": _ranked(candidate.in_sample, [rival.in_sample for rival in rivals]),
        "held_out": _ranked(candidate.held_out, [rival.held_out for rival in rivals]),
        "folds_refused": candidate.folds_refused,
    }


def _ranked(own: Accuracy | None, rivals: Sequence[Accuracy | None]) -> dict[str, Any] | None:
    if own is None:
        return None
    ranks = {
        f"{criterion}_rank": 1 + sum(getattr(rival, criterion) < getattr(own, criterion) for rival in rivals if rival)
        for criterion in ("squared_error", "width")
    }
    return as_answered(CriteriaOut, vars(own) | ranks)
