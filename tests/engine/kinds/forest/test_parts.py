"""The forest's parts, each against something worked out another way."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad

from engine import fit_weibull_phm
from engine.histories.moments import Moments
from engine.kinds.forest.features import Source, features_of
from engine.kinds.forest.landmarks import landmarks_of
from engine.kinds.forest.life import SteppedLife, fit_by_age
from engine.kinds.forest.trees import Grower
from tests.engine.kinds.forest.fleets import fleet


def one_life(values, **fields):
    lives = fleet(1)
    readings = np.column_stack([values, values])
    age = 10.0 * np.arange(1, len(values) + 1)
    return replace(lives, life=np.zeros(len(age), int), age=age, readings=readings, end=age[-1:] + 5, **fields)


def test_features_pass_over_blanks_and_know_the_oils_age():
    lives = one_life([2.0, 4.0, np.nan, 9.0, 99.0], service_life=np.zeros(2, int), service_age=np.array([25.0, 40.0]))
    source = Source("errors", is_serviced=True, limits=(16.0, -np.inf))
    unread, row = features_of((source,), lives, Moments(np.zeros(2, int), np.array([5.0, 40.0])))
    assert np.isnan(unread[2:]).all()
    assert dict(zip(("age", "oil", *source.features), row, strict=True)) == pytest.approx(
        {
            "age": 40,
            "oil": 15,
            "level": 9,
            "level_before": 4,
            "recent_mean": 17 / 4,
            "last_change": 5,
            "recent_change": 9 - 10 / 4,
            "change_since_first": 9 - 24 / 4,
            "ratio_to_first": 1.5,
            "recent_less_long_mean": 17 / 4 - 41 / 16,
            "rate_since_service": 9 / 15,
            "pace_to_limit": 7 / 30 / 7,
        }
    )


def test_the_arrays_sort_rows_as_scikit_learn_did():
    random = np.random.default_rng(0)
    table = np.column_stack([random.lognormal(size=500), random.integers(3, size=500)]).astype(np.float32)
    table[::5, 0] = np.nan
    target = np.nan_to_num(table[:, 0], nan=9.0) + table[:, 1]
    trees, means = Grower(table, target[:, None]).grow(np.arange(500), np.ones(500), 0)
    leaf = trees.leaves(table)[:, 0]
    assert np.bincount(leaf, target) / np.bincount(leaf) == pytest.approx(means[trees.is_leaf])
    assert trees.contributions(means, np.arange(2), 2).sum(axis=1) + means[0] == pytest.approx(
        means[trees.is_leaf], abs=1e-4
    )


def test_a_stepped_life_agrees_with_its_integral():
    life = SteppedLife(np.array([0.0, 2, 5, 10]), np.array([[0.4, 0.3, 1.0]]), np.array([3.0]))

    def reliability(ahead):
        return np.exp(-0.1 * min(ahead, 2) - 0.2 * max(ahead - 2, 0))

    mean, quantiles = life.summarise(np.array([0.05, 0.5, 0.99]))
    assert mean[0] == pytest.approx(quad(reliability, 0, 200, points=[2])[0])
    assert [*map(reliability, quantiles[0])] == pytest.approx([0.95, 0.5, 0.01])
    assert life.failure_probability(quantiles)[0] == pytest.approx([0.05, 0.5, 0.99])


def test_age_alone_is_the_weibull_fit_with_late_entry_and_counts():
    lives = fleet(200, cut=True)
    count = np.where(lives.failed, 1, 3)
    whole = lives.lives(np.repeat(np.arange(len(count)), count))
    found, known = fit_by_age(replace(lives, count=count * 1.0)), fit_weibull_phm(whole.entry, whole.end, whole.failed)
    assert (found.beta, found.eta) == pytest.approx((known.beta, known.eta), rel=0.015)


@pytest.mark.parametrize("count", [150, 5000])
def test_a_sample_of_rows_stands_for_all_the_time_and_failures(count):
    lives = fleet(count, cut=True)
    rows = landmarks_of(lives, most := 8 * count // 3 + 500, np.random.default_rng(0))
    assert len(rows.span) < 1.3 * most
    assert rows.weight @ rows.span == pytest.approx((lives.end - lives.entry).sum(), rel=0.1)
    assert rows.weight @ rows.fails_next == pytest.approx(lives.failed.sum(), rel=0.1)
