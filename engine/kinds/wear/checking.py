"""How well the model predicts the lives on record, and so how far its readings are to be trusted.

Where the form is wrong the likelihood is too sure of itself. So it is raised to a power, `trust`, and the prediction is
blended with that of age alone. Both are chosen by the log score, and are left alone unless that is clearly better.
"""

from dataclasses import replace
from itertools import product

import numpy as np

from engine.arrays import Bools, Floats
from engine.histories import Histories
from engine.histories.moments import Moments, moments_of
from engine.kinds.wear.model import (
    WearModel,
    candidates_at,
    distribution_of,
    life_left,
    observed_at,
    quantiles_of,
    tracks_of,
)
from engine.prediction.remaining_life import LifeDistribution

_TRUSTS = 1.0, 0.7, 0.5, 0.3, 0.15  # the grid that is searched, with the next
_AGE_SHARES = 0.0, 0.03, 0.1, 0.3, 0.6, 1.0
_MIDDLE_TRUST = 0.5  # the candidates for T are placed once, at this trust, and reused for the whole grid
_MOST_MOMENTS = 500  # more give a steadier score and a slower fit
_LEAST_CHANCE = 1e-6  # so that one surprise cannot decide the score
_ERRORS_TO_ADD_A_PART = 2.0  # the standard errors by which a model with one more part must score better
FEWEST_FAILURES = 5  # with fewer, the score mostly rewards promising long lives
_WINDOW = 0.05  # of the life left: a failure is scored by its chance of coming this close to when it did


def checked_moments(lives: Histories) -> Moments:
    """Evenly spread over the lives' inspections."""
    moments = moments_of(lives)
    rows = np.unique(np.linspace(0, len(moments.age) - 1, min(_MOST_MOMENTS, len(moments.age))).round().astype(int))
    return Moments(moments.life[rows], moments.age[rows])


def log_scores(life: LifeDistribution, left: Floats, failed: Bools) -> Floats:
    """The log chance that each prediction gave to what happened: a failure about then, or lasting that long."""
    before, then, after = life.failure_probability(left[:, None] * np.array([1 - _WINDOW, 1.0, 1 + _WINDOW])).T
    return np.asarray(np.log(np.maximum(np.where(failed, after - before, 1 - then), _LEAST_CHANCE)))


def calibrated(model: WearModel, lives: Histories) -> WearModel:
    if lives.failed.sum() < FEWEST_FAILURES:
        return model
    moments = checked_moments(lives)
    known = observed_at(model, tracks_of(model, lives)[0], lives, moments)
    found = candidates_at(replace(model, trust=_MIDDLE_TRUST), known)
    left, failed = lives.end[moments.life] - moments.age, lives.failed[moments.life]

    def chances(trust: float, age_share: float) -> Floats:
        quantiles = quantiles_of(replace(model, trust=trust, age_share=age_share), known, found)
        return np.exp(log_scores(distribution_of(quantiles), left, failed))

    by_age, by_trust = chances(1.0, 1.0), {trust: chances(trust, 0.0) for trust in _TRUSTS}
    settings = sorted(product(_TRUSTS, _AGE_SHARES), key=lambda pair: (pair[1], -pair[0]))
    scores = [np.log((1 - share) * by_trust[trust] + share * by_age) for trust, share in settings]
    best = max(scores, key=lambda score: score @ lives.weights[moments.life])
    trust, age_share = next(
        setting for setting, own in zip(settings, scores, strict=True) if not _is_clear(best - own, moments, lives)
    )
    return replace(model, trust=trust, age_share=age_share)


def predicts_better(model: WearModel, other: WearModel, lives: Histories) -> bool:
    moments = checked_moments(lives)
    left, failed = lives.end[moments.life] - moments.age, lives.failed[moments.life]
    known = (observed_at(rival, tracks_of(rival, lives)[0], lives, moments) for rival in (model, other))
    quantiles = (life_left(rival, own)[0] for rival, own in zip((model, other), known, strict=True))
    own, others = (log_scores(distribution_of(table), left, failed) for table in quantiles)
    return _is_clear(own - others, moments, lives, errors=_ERRORS_TO_ADD_A_PART)


def _is_clear(gains: Floats, moments: Moments, lives: Histories, errors: float = 1.0) -> bool:
    """Whether these gains in score add up to so many standard errors. A life's own moments are not independent."""
    by_life = np.bincount(moments.life, gains, len(lives.end)) * lives.weights
    return bool(by_life.sum() > errors * by_life.std() * np.sqrt(len(by_life)))
