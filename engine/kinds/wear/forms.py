"""Choosing the form of one part: whether wear starts late, which attributes matter, and how many ways there are.

Each addition is kept only if it raises the log likelihood by more than Schwarz's penalty on its parameters.
"""

from dataclasses import replace

import numpy as np
from scipy.special import logsumexp

from engine.arrays import Floats, Progress, stage
from engine.histories import Histories
from engine.kinds.wear.attributes import Term, design_of, telling_terms
from engine.kinds.wear.estimation import Estimate, estimate
from engine.kinds.wear.objective import Objective, Sample
from engine.kinds.wear.priors import prior_of
from engine.kinds.wear.way import Way

MOST_WAYS = 3
FEWEST_IN_WAY = 4  # lives
_TRIAL = 3  # rounds of estimation, after which the forms are compared
FEWEST_TO_LEARN = 3  # lives, to show the curve up to a limit, or a level short of it at which lives end
_MOSTLY_SEEN = 0.1
_LATE = 0.75  # the greatest share of a typical life that wear can take, and be said to start late
_APART = 2.7  # standard deviations between two groups' changes, for them to be tried as two ways


def choose_form(
    sample: Sample, lives: Histories, has_limit: bool, progress: Progress
) -> tuple[list[Estimate], tuple[Term, ...]]:
    best = estimate(prior_of(sample, has_limit, starts_late=False), sample, stage(progress, 0.0, 0.2), rounds=_TRIAL)
    if (sample.stretches.weight > 0).sum(axis=1).max() >= 6:  # fewer readings cannot show a quiet spell
        late = estimate(prior_of(sample, has_limit, starts_late=True), sample, stage(progress, 0.2, 0.4), rounds=_TRIAL)
        curve, life = late.way.curve, late.way.ages.log_life
        if curve.log_lead + (curve.lead_by_life - 1) * life < np.log(_LATE):
            best = max(best, late, key=lambda each: _merit([each]))
    best = estimate(best.prior, sample, stage(progress, 0.4, 0.6), best.way)

    # A curve that levels off beyond the records would promise life that nothing has shown. A power slows far less.
    as_power = has_limit and best.way.curve.steepness < 0 and unseen_share(best) > _MOSTLY_SEEN
    if as_power:
        best = estimate(prior_of(sample, has_limit, best.way.starts_late, as_power), sample, stage(progress, 0.6, 0.6))

    terms = telling_terms(lives, best.scores[:, len(best.way.curve)])
    if terms:
        sample = sample._replace(attributes=design_of(terms, lives))
        prior = prior_of(sample, has_limit, best.way.starts_late, as_power)
        best = estimate(prior, sample, stage(progress, 0.6, 0.7), replace(best.way, effects=prior.centre.effects))

    found, groups = [best], np.zeros(len(sample.end), dtype=np.int64)
    while len(found) < MOST_WAYS and not has_limit and (groups := _split(sample, groups)).max() == len(found):
        shares = np.where((groups < 0)[:, None], 0.0, np.eye(len(found) + 1)[groups])
        more = _mixture([best.way] * (len(found) + 1), shares, sample, stage(progress, 0.7, 1.0))
        if not more or _merit(more, sample) <= _merit(found, sample):
            break
        found = more
    return found, terms


def unseen_share(found: Estimate) -> float:
    """Of the way to a limit: how much lies beyond the few lives that went furthest."""
    reached = np.maximum(found.sample.stretches.values[:, 0, 0], found.worn_out)
    return float(np.clip(1 - np.sort(reached)[-FEWEST_TO_LEARN:].mean(), 0.0, 1.0))


def memberships(ways: list[Way], sample: Sample) -> tuple[Floats, Floats, Floats]:
    """Each life's log likelihood, its chance of being of each way, and its chance of having worn out."""
    each = np.array([Objective(way, sample).evaluate(way, with_scores=False)[:2] for way in ways])
    joint = each[:, 0].T + np.log([way.share for way in ways])
    total = logsumexp(joint, axis=1)
    shares = np.exp(joint - total[:, None])
    return total, shares, (shares * each[:, 1].T).sum(axis=1)


def _merit(found: list[Estimate], sample: Sample | None = None) -> float:
    fit = found[0].log_likelihood
    if sample and len(found) > 1:
        fit = float(sample.weight @ memberships([each.way for each in found], sample)[0])
    return float(fit - sum(each.parameters * np.log(1 + each.sample.weight.sum()) / 2 for each in found))


def _mixture(ways: list[Way], shares: Floats, sample: Sample, progress: Progress) -> list[Estimate]:
    """Two steps of expectation and maximisation, from groups that are already well apart."""
    found: list[Estimate] = []
    for step in range(2):
        if step:
            ways = [each.way for each in found]
            shares, found = memberships(ways, sample)[1], []
        if (shares[sample.failed].sum(axis=0) < FEWEST_IN_WAY - 0.5).any():
            return []
        for way, share in zip(ways, shares.T, strict=True):
            own = sample._replace(weight=sample.weight * share).rows(share > 0.02)
            prior = prior_of(own, False, way.starts_late)
            each = estimate(prior, own, lambda _: progress(0.5), way if step else None, _TRIAL)
            found.append(
                replace(each, way=replace(each.way, share=own.weight.sum() / (sample.weight @ shares.sum(axis=1))))
            )
    return found


def _split(sample: Sample, groups: np.ndarray) -> np.ndarray:
    """Cuts in two the group whose failed lives fall furthest apart in how they changed. Other lives get −1."""
    stretches = sample.stretches
    count = (stretches.weight > 0).sum(axis=1)
    groups = np.where(sample.failed & (count >= 3), groups, -1)
    change = stretches.values[:, :, :3].mean(axis=2) - stretches.values[np.arange(len(count)), :, count - 1]
    best, widest = groups, _APART
    for group in range(groups.max() + 1):
        if len(rows := np.flatnonzero(groups == group)) < 2 * FEWEST_IN_WAY:
            continue
        if len(np.unique(change[rows], axis=0)) < 0.8 * len(rows):  # counts fall into groups whatever the wear
            continue
        centred = change[rows] - change[rows].mean(axis=0)
        for along in (centred @ np.linalg.svd(centred, full_matrices=False)[2].T).T:
            along = along * np.sign(along[np.abs(along).argmax()])  # a singular vector's own sign is arbitrary
            order = np.argsort(along, kind="stable")
            below = np.arange(FEWEST_IN_WAY, len(rows) - FEWEST_IN_WAY + 1)
            sums = np.cumsum(along[order])[below - 1]
            between = sums**2 * len(rows) / (below * (len(rows) - below))
            cut = between.argmax()
            distance = -sums[cut] * len(rows) / (below[cut] * (len(rows) - below[cut]))
            apart = distance / np.sqrt(max(along @ along - between[cut], 1e-12) / (len(rows) - 2))
            if apart - 8 / np.sqrt(len(rows)) > widest:  # a few lives often fall apart by chance
                best, widest = groups.copy(), apart - 8 / np.sqrt(len(rows))
                best[rows[order[below[cut] :]]] = groups.max() + 1
    return best
