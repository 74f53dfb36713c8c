"""Making an intensity model, as a job."""

from collections.abc import Iterable

from sqlalchemy import select
from sqlalchemy.orm import Session

from engine import Caveat
from engine.arrays import stage
from engine.histories import Histories
from engine.repairable.fit import fit_intensity
from wearline.jobs.work import Outcome, Work
from wearline.kinds.intensity.requests import FormIn, IntensityIn
from wearline.kinds.intensity.stored import describe, estimates_view
from wearline.kinds.weibull_phm.stored import sources_of
from wearline.models.freshness import newest_ids
from wearline.records.fleets import measurement_names
from wearline.records.histories import load_histories
from wearline.records.tables import Asset, Fleet


def make_intensity_model(work: Work) -> Outcome:
    request = IntensityIn.model_validate(work.request)
    with work.database.read() as session:
        histories, caveats = histories_for_forms(session, work.fleet_id, [request], request.component)
        tags, newest = tags_of(session, work.fleet_id), newest_ids(session, work.fleet_id)
    fit = fit_intensity(histories, request.form(), tags, stage(work.progress, 0.3, 1.0))
    counts = ("assets", "lives", "failures", "inspections", "expected_failures")
    fitted_on = {name: getattr(fit, name) for name in counts} | newest
    result = {"kind": request.kind, "fitted_on": fitted_on, "intensity": describe(fit.model)}
    return Outcome(result | estimates_view(fit), [*caveats, *fit.caveats])


def histories_for_forms(
    session: Session, fleet_id: int, forms: Iterable[FormIn], component: str | None
) -> tuple[Histories, list[Caveat]]:
    fleet = session.get_one(Fleet, fleet_id)
    used = sources_of(covariate for form in forms for covariate in form.covariates)
    return load_histories(session, fleet, [name for name in used if name in measurement_names(fleet)], component)


def tags_of(session: Session, fleet_id: int) -> dict[int, str]:
    return {row.id: row.tag for row in session.execute(select(Asset.id, Asset.tag).where(Asset.fleet_id == fleet_id))}
