import numpy as np
import pytest

from engine.planning.cost_rates import cost_rate, difference


@pytest.mark.parametrize(("count", "bounds"), [(0, (0, 3.689)), (1, (0.0253, 5.572)), (10, (4.795, 18.39))])
def test_one_sort_of_ending_has_the_exact_poisson_limits(count, bounds):
    found = cost_rate(np.array([count]), np.array([50.0]), 0.95)
    assert found == pytest.approx([50 * each for each in (count, *bounds)], rel=2e-3)


@pytest.mark.parametrize("years", [0.2, 1, 30])
def test_the_interval_of_a_saving_holds_the_truth_as_often_as_it_says(years):
    random, costs = np.random.default_rng(0), np.array([10.0, 1.0])
    before, after = np.array([4.0, 2.0]), np.array([1.0, 6.0])
    found = [
        difference(
            *(cost_rate(random.poisson(rate * time), costs / time, 0.9) for rate, time in ((before, 5), (after, years)))
        )
        for _ in range(1000)
    ]
    assert 0.89 < np.mean([each.lower <= costs @ (before - after) <= each.upper for each in found]) < 0.995
