"""Replace or don't replace, and the life left, for many assets at once."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from engine.arrays import Bools, Floats
from engine.condition.advance import SAME_AGE, log_baseline
from engine.errors import EngineError
from engine.model import Model
from engine.policy.decision import decide
from engine.policy.results import Policy, Solution
from engine.remaining_life.lookup import Prognosis, locate

BATCH = 256  # assets whose curves fit in the processor's cache
FAR = 0.25  # beyond the data by this share of their range, an age or a reading is flagged


@dataclass(frozen=True, eq=False)
class Advice:
    """An entry an asset."""

    replace: Bools
    replace_in: Floats  # 0 if due now; NaN if not due before the next inspection
    composite: Floats
    warning_level: Floats  # not finite for a rule that has none, nor at age 0 unless β is 1
    hazard: Floats  # infinite at age 0 when β is below 1
    failure_probability: Floats  # before the next inspection; within one interval if that is overdue
    rul_mean: Floats
    rul_median: Floats
    rul_lower: Floats
    rul_upper: Floats
    flags: dict[str, Bools]


def advise(
    policy: Policy,
    age: ArrayLike,
    covariates: ArrayLike,
    seen_age: ArrayLike,
    level: float = 0.9,
    meter: ArrayLike | None = None,
) -> Advice:
    """Advice for assets still working at `age`, whose last readings (asset × covariate) were taken at `seen_age`.

    The next inspection is due one interval after the last. `level` is the coverage of the remaining life's interval.
    Blocks are counted on the asset's `meter`, or on the component's age without one.
    """
    if not 0 < level < 1:
        raise EngineError("invalid_level", f"The level is {level}. Give a chance between 0 and 1, such as 0.9.")
    ages, readings, seen = check_assets(policy, age, covariates, seen_age)
    meters = ages if meter is None else np.broadcast_to(np.asarray(meter, dtype=float), ages.shape)
    chances = np.array([(1 - level) / 2, 0.5, (1 + level) / 2])
    batches = [slice(first, first + BATCH) for first in range(0, max(len(ages), 1), BATCH)]
    parts = [_advise(policy, ages[rows], readings[rows], seen[rows], meters[rows], chances) for rows in batches]
    if len(parts) == 1:
        return parts[0]
    columns = {name: np.concatenate([vars(part)[name] for part in parts]) for name in vars(parts[0]) if name != "flags"}
    flags = {name: np.concatenate([part.flags[name] for part in parts]) for name in parts[0].flags}
    return Advice(**columns, flags=flags)


def prognose(policy: Policy, age: ArrayLike, covariates: ArrayLike, seen_age: ArrayLike) -> Prognosis:
    """The lives left to these assets if they are left alone."""
    ages, readings, seen = check_assets(policy, age, covariates, seen_age)
    return Prognosis(policy.model, policy.life, locate(policy.model, readings), ages, seen)


def warning_level(policy: Solution, age: Floats) -> Floats:
    """g(t) = δ − (β − 1) ln t, equation 19 of Banjevic et al. (2001). NaN for a rule that has no such line."""
    if policy.delta is None:
        return np.full(np.shape(age), np.nan)
    return policy.rule.log_limit - log_baseline(policy.model, age)


def check_assets(
    policy: Policy, age: ArrayLike, covariates: ArrayLike, seen_age: ArrayLike
) -> tuple[Floats, Floats, Floats]:
    """Ages, readings and the ages of those readings, as arrays that a policy can judge."""
    ages = np.atleast_1d(np.asarray(age, dtype=float))
    seen = np.broadcast_to(np.asarray(seen_age, dtype=float), ages.shape)
    readings, width = np.asarray(covariates, dtype=float), len(policy.model.covariates)
    if readings.size != len(ages) * width or (readings.ndim > 1 and readings.shape[-1] != width):
        raise EngineError("invalid_readings", f"Give {width} readings for each of the {len(ages)} assets.")
    if not np.isfinite(readings).all():
        raise EngineError("invalid_readings", "A reading is missing or infinite. Give a number for every covariate.")
    if not ((seen >= 0) & (seen <= ages) & (ages < np.inf)).all():
        raise EngineError("invalid_age", "Ages must be finite, and readings taken between age 0 and the present age.")
    return ages, np.minimum(np.maximum(readings, -1e150), 1e150).reshape(len(ages), width), seen


def _advise(policy: Policy, age: Floats, readings: Floats, seen: Floats, meter: Floats, chances: Floats) -> Advice:
    model, rule = policy.model, policy.rule
    position = locate(model, readings)
    prognosis = Prognosis(model, policy.life, position, age, seen)
    wait, window = decide(policy, age, readings, seen, meter)
    composite = readings @ model.gamma
    mean, quantiles = prognosis.summarise(chances)
    every = (policy.options.service_interval or np.inf) * (1 - SAME_AGE)
    log_hazard = log_baseline(model, age) + composite
    return Advice(
        replace=wait <= 0,
        replace_in=np.where(wait < window, np.maximum(wait, 0.0), np.nan),
        composite=composite,
        warning_level=warning_level(policy, age),
        hazard=np.exp(np.where(log_hazard < np.inf, np.minimum(log_hazard, 700.0), np.inf)),
        failure_probability=prognosis.failure_probability(window[:, None])[:, 0],
        rul_mean=mean,
        rul_median=quantiles[:, 1],
        rul_lower=quantiles[:, 0],
        rul_upper=quantiles[:, 2],
        flags={
            "run_in": (age < rule.earliest * (1 - SAME_AGE)) & (wait > 0),
            "service_unrecorded": (age // every > seen // every)
            & any(each.reset_by_service for each in model.covariates),
            "age_beyond_data": age > min(policy.life.ages[-1], (1 + FAR) * (model.oldest or np.inf)),
            "readings_beyond_data": _beyond_data(model, readings, position.beyond),
            "inspection_overdue": (age - seen > rule.inspection_interval * (1 + 1e-9)) & bool(model.covariates),
        },
    )


def _beyond_data(model: Model, readings: Floats, beyond_bands: Bools) -> Bools:
    """A model that does not say what it was fitted on has only its bands to go by."""
    seen = [covariate.seen or (-1e200, 1e200) for covariate in model.covariates if covariate.seen or covariate.levels]
    if not seen or len(seen) < len(model.covariates):
        return beyond_bands
    low, high = np.array(seen).T
    return np.asarray((np.abs(readings - (low + high) / 2) > (0.5 + FAR) * (high - low)).any(axis=1))
