"""The wear model's likelihood, against the same distribution written out in full."""

import numpy as np
import pytest
from scipy.stats import multivariate_t

from engine.histories.moments import Moments
from engine.kinds.wear.likelihood import FINEST, FREEDOM, Likelihood
from engine.kinds.wear.mechanism import Levels
from engine.kinds.wear.objective import Objective, Sample
from engine.kinds.wear.priors import prior_of
from engine.kinds.wear.segments import MOST, Track, segments_of


def sample_and_mechanism(count, starts_late):
    random, end = np.random.default_rng(0), np.array([0.8, 1.0, 1.3, 0.9])
    life = np.repeat(np.arange(4), count)
    age = (np.sort(random.random((4, count))) * end[:, None]).ravel()
    values = np.outer((age / end[life]) ** 2, [1.0, 0.4]) + 0.05 * random.standard_normal((len(age), 2))
    segments = segments_of(Track(life, age, values, values, np.ones(len(age))), Moments(np.arange(4), end))
    sample = Sample(segments, np.array([0, 0, 0.2, 0]), end, np.arange(4) < 2, np.ones(4), random.random((4, 1)))
    prior = prior_of(sample, False, starts_late)
    return sample, prior.centre.at(prior.centre.vector() + 0.3 * prior.spread * random.normal(size=len(prior.spread)))


def test_it_is_the_density_of_a_multivariate_t():
    sample, mechanism = sample_and_mechanism(8, False)
    segments, life = sample.segments.rows(slice(0, 1)), 1.1
    age, curve = segments.age[0], mechanism.curve
    steepness = curve.steepness * life**curve.steepness_by_lead
    share = np.expm1(steepness * (age / life) ** np.exp(curve.log_power)) / np.expm1(steepness)
    bend, expected = -np.e * share * np.log(share), 8 * np.log(abs(np.linalg.det(mechanism.mixing)))
    for values, each in zip(
        mechanism.mixing @ segments.values[0], map(Levels._make, np.transpose(mechanism.levels)), strict=True
    ):
        times, memory = np.append(age, life)[:, None], np.exp(each.log_memory)
        wander = np.exp(-abs(times - times.T) / memory) - np.exp(-(times + times.T) / memory)
        wander *= np.exp(2 * each.log_wander) / (1 - np.exp(-2 / memory))
        wander -= np.outer(wander[-1], wander[-1]) / wander[-1, -1] / (1 + np.exp(-each.real_wander))
        spreads = np.exp([each.log_start_spread, each.log_end_spread, each.log_bend_spread])
        own = np.column_stack([1 - share + each.carried * share, share, bend]) * spreads
        covariance = own @ own.T + wander[:-1, :-1] + (np.exp(2 * each.log_noise) + FINEST**2) * np.eye(8)
        start, end = each.start + each.start_by_life * np.log(life), each.end + each.end_by_lead * np.log(life)
        mean = start * (1 - share) + end * share + each.bend * bend + each.drift * age
        expected += multivariate_t(mean, covariance, df=FREEDOM).logpdf(values)
    assert Likelihood(mechanism, segments).at(np.array([[life]]))[0].item() == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("starts_late", [False, True])
def test_its_derivatives_are_those_of_finite_differences(starts_late):
    sample, mechanism = sample_and_mechanism(40, starts_late)
    objective, vector = Objective(mechanism, sample), mechanism.vector()
    above, below = (
        np.array([objective.evaluate(mechanism.at(vector + step), False)[0] for step in size * np.eye(len(vector))])
        for size in (1e-6, -1e-6)
    )
    assert objective.evaluate(mechanism)[2] == pytest.approx((above - below).T / 2e-6, rel=1e-3, abs=1e-3)


def test_segments_hold_every_reading_up_to_the_moment_once():
    age = np.arange(1.0, 501.0)
    track = Track(np.zeros(500, dtype=int), age, age[:, None] ** 2, age[:, None] ** 2, np.ones(500))
    found = segments_of(track, Moments(np.zeros(500, dtype=int), age))
    assert (found.weight * found.values[:, 0]).sum(axis=1) == pytest.approx(np.cumsum(age**2))
    assert ((found.weight > 0).sum(axis=1) == np.minimum(age, MOST)).all()
    assert (found.first[:, 0] == age).all()
