import numpy as np
import pytest
from scipy.stats import spearmanr

from engine.evidence.trend import (
    duane,
    laplace,
    mean_cumulative,
    rates_by_period,
    renewal_trend,
    serial_correlation,
    trend_caveats,
)
from tests.engine.kinds.intensity.cases import from_event_ages
from tests.engine.kinds.phm.hazard.cases import histories


def fleet_of(draw, random, assets=10):
    """`draw` gives an asset's ages at failure. Its records end at a random age."""
    ends = random.uniform(4, 8, assets)
    return from_event_ages({asset: [*(ages := draw(random))[ages < end], end] for asset, end in enumerate(ends)})


def poisson(random):
    return np.cumsum(random.exponential(size=40))


def wearing_parts(random):
    return np.cumsum(2 * random.weibull(3, 40))


def ageing_assets(random):
    return 2 * poisson(random) ** 0.5


def alarms(test, draw, runs=300):
    random = np.random.default_rng(0)
    return np.mean([test(fleet_of(draw, random)).p_value < 0.05 for _ in range(runs)])


def test_false_alarms_are_as_rare_as_stated():
    assert 0.02 < alarms(lambda fleet: laplace(fleet)[1], poisson) < 0.08
    assert 0.02 < alarms(renewal_trend, poisson) < 0.08
    assert 0.02 < alarms(renewal_trend, wearing_parts) < 0.08
    assert 0.02 < alarms(lambda fleet: serial_correlation(fleet)[1], poisson) < 0.08


def test_a_real_trend_is_found():
    assert alarms(lambda fleet: laplace(fleet)[1], ageing_assets, 40) > 0.9
    assert alarms(renewal_trend, ageing_assets, 40) > 0.9
    assert "shorter" in trend_caveats(fleet_of(ageing_assets, np.random.default_rng(0)))[0].message


def test_wear_in_first_lives_is_no_trend():
    lives = np.random.default_rng(0).weibull(4, 200)
    fleet = histories(np.minimum(lives, 1), lives < 1)
    assert renewal_trend(fleet) is None
    assert trend_caveats(fleet) == []


def test_serial_correlation_is_spearmans():
    lives = np.random.default_rng(0).integers(1, 9, 30).astype(float)
    correlation, score = serial_correlation(from_event_ages({0: [*np.cumsum(lives), 999]}))
    assert (correlation, score.count) == (pytest.approx(spearmanr(lives[:-1], lives[1:]).statistic), 29)


@pytest.mark.slow
def test_the_mean_cumulative_bounds_hold_the_truth_though_assets_differ():
    random, held = np.random.default_rng(0), []
    for _ in range(150):
        curve = mean_cumulative(fleet_of(lambda random: poisson(random) / random.gamma(2, 0.5), random, 50), 0.9)
        at = np.searchsorted(curve.age, 5.0)
        held.append(curve.lower[at] < curve.age[at] < curve.upper[at])
    assert 0.83 < np.mean(held) < 0.96


def test_one_asset_has_a_curve_but_no_bounds():
    curve = mean_cumulative(from_event_ages({0: [1, 3, 3, 7]}))
    assert (curve.age.tolist(), curve.mean.tolist()) == ([1, 3], [1, 3])
    assert np.isnan(curve.lower).all()


def test_no_failures_give_no_tests():
    fleet = histories([3, 4], [0, 0])
    assert (laplace(fleet), renewal_trend(fleet), serial_correlation(fleet)) == (({}, None), None, None)
    assert not len(mean_cumulative(fleet).age)


def test_duanes_slope_is_one_less_the_shape_of_a_power_law():
    histories = from_event_ages({"A": [*(10 * np.arange(1, 31) ** (1 / 2.5)), 40]})
    found = duane(histories, mean_cumulative(histories))
    assert found.slope == pytest.approx(1 - 2.5)
    assert found.mtbf[[0, -1]] == pytest.approx([10, 10 * 30 ** (1 / 2.5) / 30])


def test_rates_by_period_are_failures_over_time_at_risk():
    histories = from_event_ages({"A": [4, 10, 18, 25], "B": [12, 15]})
    rates = rates_by_period(histories, 10)
    assert [(each.start, each.failures, each.time_at_risk) for each in rates] == [(0, 2, 20), (10, 2, 15), (20, 0, 5)]
    # Garwood's limits for 2 events and for none, as they are printed.
    assert (rates[0].rate, rates[0].lower, rates[0].upper) == pytest.approx((0.1, 0.242 / 20, 7.225 / 20), rel=1e-3)
    assert (rates[2].lower, rates[2].upper) == pytest.approx((0, 3.689 / 5), rel=1e-3)
