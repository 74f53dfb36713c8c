"""The covariates of a proportional hazards model at given moments."""

import numpy as np

from engine.arrays import Bools, Floats
from engine.histories import Histories
from engine.histories.attributes import as_numbers, as_texts
from engine.histories.derived import derive
from engine.histories.moments import Moments, latest_readings, latest_service, present
from engine.kinds.phm.model import Covariate, Model


def covariates_at(model: Model, histories: Histories, moments: Moments) -> tuple[Floats, Floats, dict[str, Bools]]:
    """A row of values a moment, the age of its newest reading, and flags.

    A missing or implausibly safe value is replaced by the lowest-risk one, so advice to replace holds whatever it is.
    """
    is_reading = np.array([not covariate.attribute for covariate in model.covariates], dtype=bool)
    values, seen_age, oldest = _latest(model, derive(histories, model.expressions), moments)
    if any("age" in expression for expression in model.expressions.values()):
        # A condition on age may have come true since the inspection. The riskier of then and now counts.
        later = np.flatnonzero(oldest < moments.age)
        cut = histories.until(moments.life[later], moments.age[later])
        now, then = _latest(model, derive(cut, model.expressions, at_end=True), present(cut))[0], values[later]
        values[later] = np.where(np.isfinite(now) & (now * model.gamma > then * model.gamma), now, then)
    missing, undefined = np.isnan(values), np.isinf(values)
    floors = np.array([_safe_side(covariate) for covariate in model.covariates]).reshape(-1, 2).T
    too_safe, absurd = ~undefined & (values * np.sign(model.gamma) < floors[:, None])
    flags = {
        "missing_readings": missing[:, is_reading].any(axis=1),
        "missing_attribute": missing[:, ~is_reading].any(axis=1),
        "undefined_covariate": undefined.any(axis=1),
        "readings_beyond_data": too_safe.any(axis=1),
        "implausible_reading": absurd.any(axis=1),
    }
    values = np.where(missing | undefined | too_safe, model.lowest_risk_values, np.clip(values, -1e150, 1e150))
    return values, seen_age, {flag: np.asarray(raised) for flag, raised in flags.items()}


def _latest(model: Model, histories: Histories, moments: Moments) -> tuple[Floats, Floats, Floats]:
    """The values, with the ages of the newest and the oldest. Each is the last reading, or else `when_new`.

    A later service that resets a measurement brings `when_new` back. A sensor that was fitted late counts as it did in
    the fit, in a life that has other readings and none of it.
    """
    read = histories.measurements([covariate.name for covariate in model.covariates if not covariate.attribute])
    readings, read_at = latest_readings(read, moments)
    unread = np.isnan(readings)
    when_unread = np.array(
        [covariate.when_unread for covariate in model.covariates if not covariate.attribute], dtype=float
    )
    unfitted = unread & ~np.isnan(when_unread) & ~unread.all(axis=1, keepdims=True)
    readings, read_at = np.where(unread, read.when_new, readings), np.fmax(read_at, 0.0)
    serviced_at = latest_service(read, moments)[:, None]
    is_reset = (serviced_at >= read_at) & read.reset_by_service & ~np.isnan(read.when_new)
    columns = iter(np.where(unfitted, when_unread, np.where(is_reset, read.when_new, readings)).T)
    values = np.empty((len(moments.age), len(model.covariates)))
    for position, covariate in enumerate(model.covariates):
        values[:, position] = _attribute(histories, covariate)[moments.life] if covariate.attribute else next(columns)
    ages = np.where(is_reset, serviced_at, read_at) if read.names else moments.age[:, None]
    return values, ages.max(axis=1), ages.min(axis=1)


def _attribute(histories: Histories, covariate: Covariate) -> Floats:
    if not covariate.levels:
        return as_numbers(histories, covariate.name)
    effects = dict(zip(covariate.levels, covariate.values, strict=True))
    return np.array([effects.get(text, np.nan) for text in as_texts(histories, covariate.name)])


def _safe_side(covariate: Covariate) -> tuple[float, float]:
    """The safest value that is used as read, and the safest that is plausible, both signed so that higher is riskier.

    The first lies one band's width beyond the values that the model has seen, and the second three times their range.
    """
    known = sorted(value * np.sign(covariate.gamma) for value in covariate.values.tolist())
    if len(known) < 2:
        return -np.inf, -np.inf
    everything = [*known, *(value * np.sign(covariate.gamma) for value in covariate.seen or ())]
    safest = min(everything)
    return safest - (known[1] - known[0]), safest - 3 * (max(everything) - safest)
