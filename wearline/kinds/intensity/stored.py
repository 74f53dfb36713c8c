"""Between the engine's intensity model and the job's result that holds it."""

from typing import Any

import numpy as np

from engine.arrays import Floats
from engine.kinds.intensity.fit import IntensityFit
from engine.kinds.intensity.fleet import FleetSample, Moves
from engine.kinds.intensity.forecast import CovariateDrift
from engine.kinds.intensity.form import Form, Regressor
from engine.kinds.intensity.model import IntensityModel, Parameter
from engine.kinds.intensity.pricing import HorizonPricing, Trial
from engine.kinds.intensity.state import AssetState
from wearline.core.archive import ArchiveFormat
from wearline.core.errors import Conflict
from wearline.core.stored_names import StoredNames

VERSION = 1
_MODEL = StoredNames(IntensityModel, habits="drift")
_FORM = StoredNames(Form)
_REGRESSOR = StoredNames(Regressor)
_PARAMETER = StoredNames(Parameter)
_DRIFT = StoredNames(CovariateDrift)
STATE = StoredNames(AssetState, past_exposure="past_cumulative_intensity")
_SAMPLE = StoredNames(FleetSample)
_MOVES = StoredNames(Moves)
PRICING = ArchiveFormat(HorizonPricing, Trial)


def estimates_view(fit: IntensityFit, is_automatic: bool) -> dict[str, Any]:
    form = fit.model.form
    chosen = [{"name": name, "expression": form.expressions.get(name)} for name in form.covariates]
    named = {"baseline": form.baseline, "clock": form.clock} | ({"covariates": chosen} if is_automatic else {})
    return {
        "parameters": named | _nested(fit, "value"),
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
    """The model in its internal units, which are exact; the parameters in the fleet's units can overflow."""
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
    ranges = {name: np.array(drift[name]) for name in ("lowest", "highest")}
    built = {
        "form": _FORM.load(form | {"regressors": [*map(_REGRESSOR.load, form["regressors"])]}),
        "parameters": [*map(_PARAMETER.load, stored["parameters"])],
        "theta": np.array(stored["theta"]),
        "habits": _DRIFT.load(drift | ranges | {"drifts": _by_measurement(drift["drifts"])}),
    }
    return _MODEL.load(stored | built)


def describe_sample(sample: FleetSample) -> dict[str, Any]:
    moves = {name: np.asarray(values).tolist() for name, values in _MOVES.dump(sample.moves).items()}
    return _SAMPLE.dump(sample) | {"states": [*map(STATE.dump, sample.states)], "moves": moves}


def load_sample(stored: dict[str, Any]) -> FleetSample:
    moves = stored["moves"]
    arrays = {name: np.array(moves[name], dtype=float) for name in ("age", "duration")}
    arrays |= {name: _by_measurement(moves[name]) for name in ("before", "after", "when_new")}
    return _SAMPLE.load(stored | {"states": [*map(STATE.load, stored["states"])], "moves": _MOVES.load(moves | arrays)})


def _by_measurement(rows: list[list[float]]) -> Floats:
    """With no measurements the stored list is empty, and has lost its second axis."""
    return np.array(rows, dtype=float) if rows else np.empty((0, 1))
