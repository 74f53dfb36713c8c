"""Between the engine's intensity model and the job's result that holds it."""

from dataclasses import asdict
from typing import Any

import numpy as np
from sqlalchemy import select
from sqlalchemy.orm import Session

from engine.repairable.fit import IntensityFit
from engine.repairable.forecast import Habits
from engine.repairable.form import Form, Regressor
from engine.repairable.model import IntensityModel, Parameter
from wearline.errors import Conflict
from wearline.jobs.queue import result_of
from wearline.jobs.tables import Job

VERSION = 1


def is_intensity(session: Session, model_id: int) -> bool:
    return bool(session.scalars(select(Job.request).where(Job.id == model_id)).one().get("kind") == "intensity")


def estimates_view(fit: IntensityFit) -> dict[str, Any]:
    form = fit.model.form
    return {
        "parameters": {"baseline": form.baseline, "clock": form.clock} | _nested(fit, "value"),
        "standard_errors": _nested(fit, "standard_error"),
        "log_likelihood": fit.log_likelihood,
        "aic": fit.aic,
    }


def _nested(fit: IntensityFit, field: str) -> dict[str, Any]:
    whole: dict[str, Any] = {}
    for estimate in fit.estimates:
        place = whole
        for group, member in (("parts", estimate.part), ("strata", estimate.stratum)):
            if member is not None:
                place = place.setdefault(group, {}).setdefault(member, {})
        value = getattr(estimate, field)
        if estimate.covariate:
            place.setdefault(estimate.name, {})[estimate.covariate] = value
        else:
            place[estimate.name] = (value or None) if estimate.name == "eta" else value
    return whole


def describe(model: IntensityModel) -> dict[str, Any]:
    """In working units, which hold every model exactly; the answered parameters can overflow."""
    habits = {name: np.asarray(values).tolist() for name, values in vars(model.habits).items()}
    return asdict(model) | {"version": VERSION, "theta": model.theta.tolist(), "habits": habits}


def load_intensity(session: Session, model_id: int) -> IntensityModel:
    stored = dict(result_of(session, model_id)["intensity"])
    if stored.pop("version") > VERSION:
        raise Conflict("model_too_new", "A newer Wearline stored this model. Upgrade, or fit it again.")
    form, habits = stored["form"], stored["habits"]
    built = {
        "form": Form(**form | {"regressors": [Regressor(**each) for each in form["regressors"]]}),
        "parameters": [Parameter(**each) for each in stored["parameters"]],
        "theta": np.array(stored["theta"]),
        "habits": Habits(habits["names"], *(np.array(habits[name]) for name in ("lowest", "highest", "drifts"))),
    }
    return IntensityModel(**stored | built)
