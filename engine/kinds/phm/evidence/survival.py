"""The Kaplan-Meier estimate of survival, with late entry, beside the model's."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import MOST_POINTS, Floats, Ints, evenly
from engine.evidence.hypothesis_tests import NORMAL_QUANTILE
from engine.histories.pieces import at_risk
from engine.kinds.phm.evidence.hazards import CumulativeHazards, RiskSets, relative_risk
from engine.numerics.product_limit import product_limit


@dataclass(frozen=True, eq=False)
class Survival:
    """Kaplan-Meier's Π(1 − failures / at risk) beside the model's survival, both given survival to the first entry."""

    age: Floats
    at_risk: Ints
    kaplan_meier: Floats
    lower: Floats
    upper: Floats
    model: Floats  # from its mean hazard over the components at risk at each age


def survival_of(hazards: CumulativeHazards) -> Survival:
    # A failure at the very age of entry counts among those at risk there.
    entry = np.where(hazards.entry < hazards.end, hazards.entry, np.nextafter(hazards.entry, 0))
    end, youngest = hazards.end, entry.min()
    ages, step = np.unique(hazards.end[hazards.failed], return_inverse=True)
    failures, risk_set = np.bincount(step, hazards.weights[hazards.failed]), at_risk(entry, end, ages, hazards.weights)
    surviving = product_limit(failures, risk_set)
    greenwood = np.append(0.0, np.cumsum(failures / risk_set / np.maximum(risk_set - failures, 1)))
    shown = np.union1d(np.linspace(youngest, end.max(), MOST_POINTS // 2), ages[evenly(len(ages), MOST_POINTS // 2)])
    passed = np.searchsorted(ages, shown, side="right")
    estimate = surviving[passed]
    # The interval is symmetric in ln(−ln S), and is not defined while S is 1 or 0.
    inside = np.where((estimate > 0) & (estimate < 1), estimate, np.nan)
    power = np.exp(NORMAL_QUANTILE * np.sqrt(greenwood[passed]) / -np.log(inside))
    counts = at_risk(entry, end, np.maximum(shown, np.nextafter(youngest, np.inf)), hazards.weights).astype(np.int64)
    return Survival(shown, counts, estimate, inside**power, inside ** (1 / power), _model_survival(hazards, shown))


def _model_survival(hazards: CumulativeHazards, ages: Floats) -> Floats:
    fit, sets = hazards.fit, RiskSets(hazards.intervals, (ages[1:] + ages[:-1]) / 2)
    typical, weights = hazards.composite[hazards.intervals.failed].mean(), hazards.intervals.weights
    mean = sets.sums(weights * relative_risk(hazards.composite - typical))[0] / np.maximum(sets.sums(weights)[0], 1)
    with np.errstate(divide="ignore"):
        baseline = np.exp(np.minimum(fit.beta * (np.log(ages) - fit.log_eta) + typical, 300.0))
    survival: Floats = np.exp(-np.append(0.0, np.cumsum(mean * np.diff(baseline))))
    return survival
