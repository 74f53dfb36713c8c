"""Choosing the form of one part: whether wear starts late, which attributes matter, and how many mechanisms there are.

Each addition is kept only if it raises the log likelihood by more than Schwarz's penalty on its parameters.
"""

from dataclasses import replace

import numpy as np
from scipy.special import logsumexp

from engine.arrays import Floats, Progress, stage
from engine.histories import Histories
from engine.kinds.wear.attributes import Term, design_of, significant_terms
from engine.kinds.wear.estimation import MechanismFit, estimate
from engine.kinds.wear.mechanism import Mechanism
from engine.kinds.wear.objective import Objective, Sample
from engine.kinds.wear.priors import prior_of

MOST_MECHANISMS = 3  # each has a whole set of parameters
FEWEST_IN_MECHANISM = 4  # failed lives, to estimate those from
_FEWEST_FOR_ONSET = 6  # readings in some life; fewer cannot show a quiet time before wear starts
_END_SEGMENTS = 3  # the newest ones, whose mean is a life's last level when lives are grouped
_LEAST_DISTINCT = 0.8  # the share of the changes that must differ; counts fall into groups whatever the wear
_LEAST_MEMBERSHIP = 0.02  # a life less likely than this to be of a mechanism is left out of its fit, to save work
_TRIAL = 3  # rounds of estimation, after which the forms are compared
FEWEST_TO_LEARN = 3  # lives, to show the curve up to a limit, or a level short of it at which lives end
_MOSTLY_SEEN = 0.1  # with more than this share of the way to a limit unseen, the curve may not level off
_LATE = 0.75  # the greatest share of a typical life that wear can take, and be said to start late
_APART = 2.7  # standard deviations between two groups' changes, for them to be tried as two mechanisms
_APART_BY_CHANCE = 8.0  # over √lives, is taken off that distance, since a few lives often fall apart by chance


def choose_form(
    sample: Sample, lives: Histories, has_limit: bool, progress: Progress
) -> tuple[list[MechanismFit], tuple[Term, ...]]:
    best = estimate(prior_of(sample, has_limit, starts_late=False), sample, stage(progress, 0.0, 0.2), rounds=_TRIAL)
    if (sample.segments.weight > 0).sum(axis=1).max() >= _FEWEST_FOR_ONSET:
        late = estimate(prior_of(sample, has_limit, starts_late=True), sample, stage(progress, 0.2, 0.4), rounds=_TRIAL)
        curve, life = late.mechanism.curve, late.mechanism.ages.log_life
        if curve.log_lead + (curve.lead_by_life - 1) * life < np.log(_LATE):
            best = max(best, late, key=lambda fit: _schwarz_score([fit]))
    best = estimate(best.prior, sample, stage(progress, 0.4, 0.6), best.mechanism)

    # A curve that levels off beyond the records would promise life that nothing has shown. A power slows far less.
    as_power = has_limit and best.mechanism.curve.steepness < 0 and unseen_share(best) > _MOSTLY_SEEN
    if as_power:
        best = estimate(
            prior_of(sample, has_limit, best.mechanism.starts_late, as_power), sample, stage(progress, 0.6, 0.6)
        )

    terms = significant_terms(lives, best.scores[:, len(best.mechanism.curve)])
    if terms:
        sample = sample._replace(attributes=design_of(terms, lives))
        prior = prior_of(sample, has_limit, best.mechanism.starts_late, as_power)
        best = estimate(prior, sample, stage(progress, 0.6, 0.7), replace(best.mechanism, effects=prior.centre.effects))

    found, groups = [best], np.zeros(len(sample.end), dtype=np.int64)
    while len(found) < MOST_MECHANISMS and not has_limit and (groups := _split(sample, groups)).max() == len(found):
        shares = np.where((groups < 0)[:, None], 0.0, np.eye(len(found) + 1)[groups])
        more = _mixture([best.mechanism] * (len(found) + 1), shares, sample, stage(progress, 0.7, 1.0))
        if not more or _schwarz_score(more, sample) <= _schwarz_score(found, sample):
            break
        found = more
    return found, terms


def unseen_share(found: MechanismFit) -> float:
    """The share of the way to a limit that lies beyond the few lives that went furthest."""
    reached = np.maximum(found.sample.segments.values[:, 0, 0], found.worn_out)
    return float(np.clip(1 - np.sort(reached)[-FEWEST_TO_LEARN:].mean(), 0.0, 1.0))


def memberships(mechanisms: list[Mechanism], sample: Sample) -> tuple[Floats, Floats, Floats]:
    """Each life's log likelihood, its chance of being of each mechanism, and its chance of having worn out."""
    by_mechanism = np.array(
        [Objective(mechanism, sample).evaluate(mechanism, with_scores=False)[:2] for mechanism in mechanisms]
    )
    joint = by_mechanism[:, 0].T + np.log([mechanism.share for mechanism in mechanisms])
    total = logsumexp(joint, axis=1)
    shares = np.exp(joint - total[:, None])
    return total, shares, (shares * by_mechanism[:, 1].T).sum(axis=1)


def _schwarz_score(found: list[MechanismFit], sample: Sample | None = None) -> float:
    fit = found[0].log_likelihood
    if sample and len(found) > 1:
        fit = float(sample.weight @ memberships([fit.mechanism for fit in found], sample)[0])
    return float(fit - sum(fit.parameters * np.log(1 + fit.sample.weight.sum()) / 2 for fit in found))


def _mixture(mechanisms: list[Mechanism], shares: Floats, sample: Sample, progress: Progress) -> list[MechanismFit]:
    """Two steps of expectation and maximisation, from groups that are already well apart."""
    found: list[MechanismFit] = []
    for step in range(2):
        if step:
            mechanisms = [fit.mechanism for fit in found]
            shares, found = memberships(mechanisms, sample)[1], []
        if (shares[sample.failed].sum(axis=0) < FEWEST_IN_MECHANISM - 0.5).any():
            return []
        for mechanism, share in zip(mechanisms, shares.T, strict=True):
            own = sample._replace(weight=sample.weight * share).rows(share > _LEAST_MEMBERSHIP)
            prior = prior_of(own, False, mechanism.starts_late)
            fit = estimate(prior, own, lambda _: progress(0.5), mechanism if step else None, _TRIAL)
            found.append(
                replace(
                    fit, mechanism=replace(fit.mechanism, share=own.weight.sum() / (sample.weight @ shares.sum(axis=1)))
                )
            )
    return found


def _split(sample: Sample, groups: np.ndarray) -> np.ndarray:
    """Cuts in two the group whose failed lives fall furthest apart in how they changed. Other lives get −1."""
    segments = sample.segments
    count = (segments.weight > 0).sum(axis=1)
    groups = np.where(sample.failed & (count >= _END_SEGMENTS), groups, -1)
    change = segments.values[:, :, :_END_SEGMENTS].mean(axis=2) - segments.values[np.arange(len(count)), :, count - 1]
    best, widest = groups, _APART
    for group in range(groups.max() + 1):
        if len(rows := np.flatnonzero(groups == group)) < 2 * FEWEST_IN_MECHANISM:
            continue
        if len(np.unique(change[rows], axis=0)) < _LEAST_DISTINCT * len(rows):
            continue
        centred = change[rows] - change[rows].mean(axis=0)
        for along in (centred @ np.linalg.svd(centred, full_matrices=False)[2].T).T:
            along = along * np.sign(along[np.abs(along).argmax()])  # a singular vector's own sign is arbitrary
            order = np.argsort(along, kind="stable")
            below = np.arange(FEWEST_IN_MECHANISM, len(rows) - FEWEST_IN_MECHANISM + 1)
            sums = np.cumsum(along[order])[below - 1]
            between = sums**2 * len(rows) / (below * (len(rows) - below))
            cut = between.argmax()
            distance = -sums[cut] * len(rows) / (below[cut] * (len(rows) - below[cut]))
            apart = distance / np.sqrt(max(along @ along - between[cut], 1e-12) / (len(rows) - 2))
            apart -= _APART_BY_CHANCE / np.sqrt(len(rows))
            if apart > widest:
                best, widest = groups.copy(), apart
                best[rows[order[below[cut] :]]] = groups.max() + 1
    return best
