"""Between the engine's intensity model and the job's result that holds it."""

from typing import Any

import numpy as np

from engine.repairable.fit import IntensityFit
from engine.repairable.forecast import CovariateDrift
from engine.repairable.form import Form, Regressor
from engine.repairable.model import IntensityModel, Parameter
from engine.repairable.state import AssetState
from wearline.core.errors import Conflict
from wearline.core.stored_names import StoredNames

VERSION = 1
_MODEL = StoredNames(IntensityModel, "form parameters theta unit strata attributes oldest", habits="drift")
_FORM = StoredNames(
    Form,
    "baseline clock regressors expressions additive_constant setback time_scale trend frailty strata last_stratum "
    "parts events interpolation",
)
_REGRESSOR = StoredNames(Regressor, "name effect part")
_PARAMETER = StoredNames(Parameter, "name predictor part by stratum column centre spread")
_DRIFT = StoredNames(CovariateDrift, "names lowest highest drifts")
STATE = StoredNames(
    AssetState,
    "age origin head_starts strata attributes readings past_failures lacks",
    past_exposure="past_cumulative_intensity",
)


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
    """The model in working units, which hold it exactly; the answered parameters can overflow."""
    return _MODEL.dump(model) | {
        "version": VERSION,
        "form": _FORM.dump(model.form) | {"regressors": [*map(_REGRESSOR.dump, model.form.regressors)]},
        "parameters": [*map(_PARAMETER.dump, model.parameters)],
        "theta": model.theta.tolist(),
        "habits": {name: np.asarray(values).tolist() for name, values in _DRIFT.dump(model.drift).items()},
    }


def load_intensity(stored: dict[str, Any]) -> IntensityModel:
    if stored["version"] > VERSION:
        raise Conflict("model_too_new", "A newer Wearline stored this model. Upgrade, or fit it again.")
    form, drift = stored["form"], stored["habits"]
    built = {
        "form": _FORM.load(form | {"regressors": [*map(_REGRESSOR.load, form["regressors"])]}),
        "parameters": [*map(_PARAMETER.load, stored["parameters"])],
        "theta": np.array(stored["theta"]),
        "habits": _DRIFT.load(drift | {name: np.array(drift[name]) for name in ("lowest", "highest", "drifts")}),
    }
    return _MODEL.load(stored | built)
