"""The likelihood of a life's segments, given the age T at which it wears out, and its derivatives.

Each signal's means have the covariance V = N + Z·S·Z′. N holds noise and wander, and does not depend on T. The columns
of Z are the life's own start, end and bend, and a fourth that takes away the wander which is known to end at 0, so
S = diag(1, 1, 1, −1). Woodbury's identity then needs only A = S + Z′N⁻¹Z for each T.

The means have a multivariate t distribution: a life that fits badly is taken to be noisy, and its readings count less.
Arrays are moment × signal × candidate × column × segment, less the axes that they do not need.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, exprel, gammaln

from engine.arrays import Floats
from engine.kinds.wear.mechanism import Levels, Mechanism, Shape, curve_scores, mean_of, shape_of
from engine.kinds.wear.segments import Segments

FREEDOM = 12.0  # of the t distribution; with fewer, a life that fits badly is sooner taken to be noisy
FINEST = 1e-3  # no reading is taken to be more exact than this share of a life's change
SIGNS = np.array([1.0, 1.0, 1.0, -1.0])  # the diagonal of S
_SHORT = 1e-4  # of ℓ: over a shorter segment the closed form of the wander loses its digits, and a series is used
_STEP = 1e-6  # of a finite difference


class Terms(NamedTuple):
    """The likelihood at some candidates, and what its derivatives need. A candidate is a T and a lead."""

    log_likelihood: Floats  # moment × candidate
    distance: Floats  # Q = r′V⁻¹r, for each signal
    life: Floats
    lead_score: Floats
    shape: Shape
    columns: Floats  # Z, and the residual r
    white: Floats  # those, times L⁻¹
    swept: Floats  # column × column × …: [[−A⁻¹, θ], [θ′, Q]], with θ = A⁻¹Z′N⁻¹r


class Likelihood:
    def __init__(self, mechanism: Mechanism, segments: Segments) -> None:
        self.mechanism, self.segments = mechanism, segments
        is_read = segments.weight > 0
        self.count = is_read.sum(axis=1)
        self.values = mechanism.mixing @ segments.values
        self.wander = wander_of(mechanism.levels, segments)
        root = np.linalg.cholesky(self.wander + noise_of(mechanism.levels, segments))
        self.whitener = _inverse_of_lower(root) * is_read[:, None, None, :]  # L⁻¹, where N = LL′
        per_signal = (
            gammaln((FREEDOM + self.count) / 2) - gammaln(FREEDOM / 2) - self.count / 2 * np.log(FREEDOM * np.pi)
        )
        self._constant = len(mechanism.mixing) * per_signal + self.count * np.linalg.slogdet(mechanism.mixing)[1]
        self._constant -= np.log(np.diagonal(root, axis1=2, axis2=3)).sum(axis=(1, 2))

    def terms(self, life: Floats, lead_score: Floats) -> Terms:
        """The likelihood at these candidates, with a row for each moment."""
        mechanism = self.mechanism
        shape = shape_of(mechanism, self.segments.age[:, None], life[..., None], lead_score[..., None])
        columns = columns_of(mechanism.levels, self.segments, life, shape)
        columns[..., 4, :] = self.values[:, :, None] - columns[..., 4, :]
        flat = columns.reshape(*columns.shape[:2], 5 * life.shape[1], columns.shape[-1])
        white = (flat @ self.whitener.swapaxes(2, 3)).reshape(columns.shape)
        swept = (white @ white.swapaxes(3, 4).copy()).transpose(3, 4, 0, 1, 2).copy()
        determinant = np.ones(swept.shape[2:])
        for pivot, sign in enumerate(SIGNS):
            diagonal = sign * np.maximum(sign * swept[pivot, pivot] + 1, 1e-12)
            row = swept[pivot] / diagonal
            swept -= swept[pivot, :, None] * row
            swept[pivot], swept[:, pivot], swept[pivot, pivot] = row, row, -1 / diagonal
            determinant *= sign * diagonal
        distance = np.maximum(swept[4, 4], 0.0)
        deviance = np.log(determinant) + (FREEDOM + self.count)[:, None, None] * np.log1p(distance / FREEDOM)
        found = self._constant[:, None] - deviance.sum(axis=1) / 2
        return Terms(found, distance, life, lead_score, shape, columns, white, swept)

    def by_lead(self, lives: Floats) -> tuple[Floats, Floats]:
        """For each T and each possible lead: the log likelihood with the lead's chance, and the greatest Q."""
        scores, chances = self.mechanism.leads
        terms = self.terms(np.repeat(lives, len(scores), axis=1), np.tile(scores, lives.shape[1]))
        shape = *lives.shape, len(scores)
        return terms.log_likelihood.reshape(shape) + np.log(chances), terms.distance.max(axis=1, initial=0.0).reshape(
            shape
        )

    def at(self, lives: Floats) -> tuple[Floats, Floats]:
        """For each T: the log likelihood summed over the leads, and the Q of the lead that fits best."""
        if not self.mechanism.starts_late:
            terms = self.terms(lives, np.zeros(1))
            return terms.log_likelihood, terms.distance.max(axis=1, initial=0.0)
        log_likelihood, distance = self.by_lead(lives)
        return np.logaddexp.reduce(log_likelihood, axis=2), distance.min(axis=2)

    def scores(self, terms: Terms, weights: Floats) -> tuple[Floats, Floats, Floats]:
        """Each moment's derivatives by the curve, the levels and the mixing, with its candidates so weighted.

        With α = V⁻¹r and ω = (ν + n)/(ν + Q), they are ωα by the mean, ωαθ′ − N⁻¹ZA⁻¹ by Z, and ½(ωαα′ − V⁻¹) by N.
        """
        levels, segments, weights = self.mechanism.levels, self.segments, weights[:, None]
        moments, signals, candidates, _, size = terms.white.shape
        solved = (terms.white.reshape(moments, signals, 5 * candidates, size) @ self.whitener).reshape(
            terms.white.shape
        )
        swept = terms.swept.transpose(2, 3, 4, 0, 1)
        combined = np.ascontiguousarray(swept[..., :4]) @ solved[..., :4, :]
        alpha = solved[..., 4, :] - combined[..., 4, :]
        by_mean = alpha * (weights * (FREEDOM + self.count[:, None, None]) / (FREEDOM + terms.distance))[..., None]
        by_inverse = combined[..., :4, :] * weights[..., None, None]
        by_column = by_mean[..., None, :] * swept[..., 4, :4, None] + by_inverse
        flat = moments, signals, 4 * candidates, size
        by_noise = by_mean.swapaxes(2, 3) @ alpha - by_inverse.reshape(flat).swapaxes(2, 3) @ solved[
            ..., :4, :
        ].reshape(flat)
        by_noise -= weights.sum(axis=2)[..., None, None] * (self.whitener.swapaxes(2, 3) @ self.whitener)

        share, log_life, log_lead_ratio = (
            terms.shape.share,
            np.log(terms.life)[:, None],
            terms.shape.log_lead_ratio[:, None, :, 0],
        )
        start_spread, end_spread, bend_spread = spreads_of(levels)
        by_scale = np.einsum("msckb,msckb->kms", by_column, terms.columns[..., :4, :])
        by_end, by_segment = np.einsum("mscb,mcb->msc", by_mean, share), by_mean.sum(axis=2)
        by_start = by_mean.sum(axis=3) - by_end
        found = {
            "start": by_start.sum(axis=2),
            "end": by_end.sum(axis=2),
            "bend": np.einsum("mscb,mcb->ms", by_mean, terms.shape.bend),
            "drift": np.einsum("msb,mb->ms", by_segment, segments.age),
            "start_by_life": (by_start * log_life).sum(axis=2),
            "end_by_lead": (by_end * log_lead_ratio).sum(axis=2),
            "carried": np.einsum("mscb,mcb->ms", by_column[..., 0, :], share) * start_spread,
            "log_start_spread": by_scale[0],
            "log_end_spread": by_scale[1],
            "log_bend_spread": by_scale[2],
            "real_wander": by_scale[3] * expit(-levels.real_wander) / 2,
        }
        white = np.exp(2 * levels.log_noise)[:, None] / np.maximum(segments.weight[:, None], 1e-12)
        is_read, by_white = segments.weight[:, None] > 0, np.diagonal(by_noise, axis1=2, axis2=3)
        found["log_noise"] = (by_white * white * is_read).sum(axis=2)
        found["log_wander"] = (by_noise * self.wander).sum(axis=(2, 3)) + by_scale[3]
        moved = levels._replace(log_memory=levels.log_memory + _STEP)
        found["log_memory"] = (by_noise * (wander_of(moved, segments) - self.wander)).sum(axis=(2, 3)) / (2 * _STEP)
        change = _ending_wander(moved, segments, terms.life) - terms.columns[..., 3, :]
        found["log_memory"] += (by_column[..., 3, :] * change).sum(axis=(2, 3)) / _STEP

        start = levels.start[:, None] + levels.start_by_life[:, None] * log_life
        rise = levels.end[:, None] + levels.end_by_lead[:, None] * log_lead_ratio - start
        by_share = np.einsum("mscb,msc->mcb", by_mean, rise)
        by_share += np.einsum("msckb,ks->mcb", by_column[..., :2, :], [start_spread * (levels.carried - 1), end_spread])
        by_bend = np.einsum("mscb,s->mcb", by_mean, levels.bend) + np.einsum(
            "mscb,s->mcb", by_column[..., 2, :], bend_spread
        )
        by_log_ratio = (levels.end_by_lead @ by_end)[..., None]
        candidate = terms.life[..., None], terms.lead_score[..., None]
        by_curve = curve_scores(self.mechanism, terms.shape, *candidate, (by_share, by_bend, by_log_ratio))

        by_mixing = -by_segment @ segments.values.swapaxes(1, 2)
        by_mixing += (weights.sum(axis=2) * self.count[:, None])[..., None] * np.linalg.inv(self.mechanism.mixing).T
        return (
            by_curve,
            np.concatenate([found[name] for name in Levels._fields], axis=1),
            by_mixing.reshape(moments, signals**2),
        )


def spreads_of(levels: Levels) -> Floats:
    return np.asarray(np.exp([levels.log_start_spread, levels.log_end_spread, levels.log_bend_spread]))


def columns_of(levels: Levels, segments: Segments, life: Floats, shape: Shape) -> Floats:
    """The four columns of Z, and then the mean."""
    moments, candidates, size = shape.share.shape
    columns = np.empty((moments, len(levels.start), candidates, 5, size))
    by_signal, shape = Levels(*np.array(levels)[..., None, None]), Shape(*(array[:, None] for array in shape))
    start_spread, end_spread, bend_spread = spreads_of(by_signal)
    columns[..., 0, :] = start_spread + start_spread * (by_signal.carried - 1) * shape.share
    columns[..., 1, :] = end_spread * shape.share
    columns[..., 2, :] = bend_spread * shape.bend
    columns[..., 3, :] = _ending_wander(levels, segments, life)
    columns[..., 4, :] = mean_of(by_signal, shape, segments.age[:, None, None], life[:, None, :, None])
    return columns


def wander_of(levels: Levels, segments: Segments) -> Floats:
    """The wander's covariance σ²(exp(−|t − t′|/ℓ) − exp(−(t + t′)/ℓ)), averaged over each pair of segments."""
    variance, first, last = _wander_in(levels, segments)
    length, is_read = last - first, segments.weight[:, None] > 0
    averaged = exprel(-length) * is_read
    since_new = averaged * np.exp(-first)
    gap = first[..., :, None] - last[..., None, :]
    wander = np.exp(-np.maximum(np.maximum(gap, gap.swapaxes(2, 3)), 0.0))
    wander *= averaged[..., :, None] * averaged[..., None, :]
    diagonal = np.arange(length.shape[2])
    within = np.where(length > _SHORT, 2 * (1 - averaged) / np.maximum(length, _SHORT), 1 - length / 3)
    wander[..., diagonal, diagonal] = within * is_read
    wander -= since_new[..., :, None] * since_new[..., None, :]
    return np.asarray(variance[..., None] * wander)


def noise_of(levels: Levels, segments: Segments) -> Floats:
    """The noise's covariance. A segment with no reading gets a variance of 1, and so adds nothing to a determinant."""
    weight = segments.weight[:, None]
    variance = np.where(weight > 0, np.exp(2 * levels.log_noise)[:, None] / np.maximum(weight, 1e-12) + FINEST**2, 1.0)
    return np.asarray(variance[..., None] * np.eye(weight.shape[2]))


def _inverse_of_lower(root: np.ndarray) -> Floats:
    """By forward substitution, which on many small matrices is several times as quick as numpy's general inverse."""
    reciprocal = 1 / np.diagonal(root, axis1=-2, axis2=-1)[..., None]
    inverse, scaled = np.eye(root.shape[-1]) * reciprocal, root * -reciprocal
    for row in range(1, root.shape[-1]):
        inverse[..., row, None, :row] = scaled[..., row, None, :row] @ inverse[..., :row, :row]
    return np.asarray(inverse)


def _ending_wander(levels: Levels, segments: Segments, life: Floats) -> Floats:
    """Each segment's covariance with the wander at T, over that wander's standard deviation."""
    variance, first, last = _wander_in(levels, segments)
    latest = last.max(axis=2, keepdims=True)
    at_latest = exprel(first - last) * np.exp(last - latest) * -np.expm1(-first - last)
    end = life[:, None] / np.exp(levels.log_memory)[:, None]
    fading = np.sqrt(expit(levels.real_wander)[:, None] * variance / -np.expm1(-2 * end)) * np.exp(
        np.minimum(latest - end, 0)
    )
    return np.asarray(fading[..., None] * at_latest[:, :, None])


def _wander_in(levels: Levels, segments: Segments) -> tuple[Floats, Floats, Floats]:
    """σ², and the segments' first and last ages over ℓ."""
    memory = np.exp(levels.log_memory)[:, None]
    variance = np.exp(2 * levels.log_wander)[:, None] / -np.expm1(-2 / memory)
    return variance, segments.first[:, None] / memory, segments.last[:, None] / memory
