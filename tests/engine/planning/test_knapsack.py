"""Against trying every choice."""

from itertools import product

import numpy as np
import pytest

from engine.planning.shutdown_choice import Candidates, all_that_pays, choose, larger_budgets


def every_choice(given):
    for chosen in product([False, True], repeat=len(given.asset)):
        sets = [np.flatnonzero(np.array(chosen) & (given.asset == asset)) for asset in set(given.asset)]
        if not any(len(rows) > 1 and given.is_whole[rows].any() for rows in sets):
            cost = sum(given.own[rows].sum() + given.stop[rows].max(initial=0) for rows in sets)
            yield cost, given.saving @ chosen - cost


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.slow
def test_no_other_choice_is_better(seed):
    random, unit = np.random.default_rng(seed), 10.0 ** (seed % 4 * 4 - 4)
    asset = np.unique(random.integers(0, 3 + seed % 9, 9), return_inverse=True)[1]
    is_whole = np.isin(np.arange(9), np.unique(asset, return_index=True)[1]) & (random.random(9) < 0.3)
    own, stop = random.integers(1, 9, 9) * unit, random.integers(0, 5, 9) * unit
    given = Candidates(asset, random.uniform(0, 20, 9) * unit, own, stop, is_whole)
    costs, benefits = np.array([*every_choice(given)]).T

    budget, unlimited = seed * unit, all_that_pays(given)
    made = choose(given, budget, unlimited)
    larger = larger_budgets(given, budget, made, unlimited)
    for limit, each in [(budget, made), *((each.cost, each) for each in larger)]:
        assert each.cost <= limit * (1 + 1e-9)
        assert each.benefit == pytest.approx(benefits[costs <= limit * (1 + 1e-9)].max())
    assert all(each.cost > budget for each in larger)
    assert [made, *larger][-1].benefit == pytest.approx(benefits.max())


def test_a_budget_is_not_passed_by_a_penny():
    given = Candidates(np.arange(3), np.array([9e6, 8e6, 7e6]), np.full(3, 1e6), np.zeros(3), np.zeros(3, dtype=bool))
    assert choose(given, 2e6 - 0.01, all_that_pays(given)).chosen.tolist() == [True, False, False]
    assert choose(given, 2e6, all_that_pays(given)).chosen.tolist() == [True, True, False]
