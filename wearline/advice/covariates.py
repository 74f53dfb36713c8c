"""The covariates that a weibull_phm policy is shown for each life in service."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Bools, Floats
from engine.derived import derive
from engine.histories import Histories, latest_readings
from engine.model import Covariate, Model


@dataclass(frozen=True, eq=False)
class Present:
    """A row a life."""

    values: Floats
    seen_age: Floats
    flags: dict[str, Bools]


def present_covariates(model: Model, histories: Histories) -> Present:
    is_reading = np.array([not covariate.attribute for covariate in model.covariates], dtype=bool)
    values, read_at = latest_readings(derive(histories, model.expressions), model.covariates)
    if any("age" in expression for expression in model.expressions.values()):
        # A condition on age may have come true since the inspection. The riskier of then and now counts.
        now, _ = latest_readings(derive(histories, model.expressions, at_end=True), model.covariates)
        values = np.where(np.isfinite(now) & (now * model.gamma > values * model.gamma), now, values)

    # What is missing or absurd is taken at its lowest_risk_values: if the answer is to replace even so, it stands.
    missing, undefined = np.isnan(values), np.isinf(values)
    too_kind = ~undefined & (values * np.sign(model.gamma) < [_floor(covariate) for covariate in model.covariates])
    flags = {
        "missing_readings": missing[:, is_reading].any(axis=1),
        "missing_attribute": missing[:, ~is_reading].any(axis=1),
        "undefined_covariate": undefined.any(axis=1),
        "implausible_reading": too_kind.any(axis=1),
    }
    seen_age = np.fmax.reduce(read_at[:, is_reading], axis=1, initial=0.0) if is_reading.any() else histories.end
    values = np.where(missing | undefined | too_kind, model.lowest_risk_values, values)
    return Present(values, seen_age, {flag: np.asarray(raised) for flag, raised in flags.items()})


def _floor(covariate: Covariate) -> float:
    """Counted toward risk: a band's width beyond all that the model knows. A logger's −999 must not hide a warning."""
    known = sorted(value * np.sign(covariate.gamma) for value in covariate.values.tolist())
    if len(known) < 2:
        return -np.inf
    seen = (value * np.sign(covariate.gamma) for value in covariate.seen or ())
    return float(min([known[0], *seen]) - (known[1] - known[0]))
