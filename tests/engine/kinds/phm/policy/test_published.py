"""Printed tables, and the pumps' values from a separate implementation."""

import math

import numpy as np
import pytest

from engine.kinds.phm.model import Model
from engine.kinds.phm.policy import optimise, solve
from engine.options import Options
from tests.engine.advising import advise
from tests.engine.kinds.phm.policy.cases import PUMP_COSTS, WU_RYAN_COSTS, pumps, wu_ryan


@pytest.mark.parametrize(
    ("options", "run_to_failure", "control_limit", "optimal"),
    [
        ({}, 381.364, 216.191, 214.900),
        ({"replace_at": "inspection"}, 381.364, 215.279, 215.274),
        ({"between_inspections": "held"}, 368.672, 187.873, 187.672),
        ({"between_inspections": "held", "replace_at": "inspection"}, 368.672, 187.673, 187.672),
        ({"inspection_interval": 25}, 381.364, 206.182, 205.286),
        ({"inspection_interval": 10}, 381.364, 200.587, 200.233),
        ({"minimum_age": 100, "early_failure_cost": 25_000}, 362.966, 185.252, None),
        ({"service_interval": 150}, 255.741, 194.543, 192.329),
    ],
)
@pytest.mark.slow
def test_pump_costs(options, run_to_failure, control_limit, optimal):
    policy = solve(pumps(), Options(**PUMP_COSTS | options))
    assert policy.alternatives["run_to_failure"].cost_rate == pytest.approx(run_to_failure, rel=3e-5)
    assert policy.cost_rate == pytest.approx(control_limit, rel=3e-5)
    if optimal:
        assert policy.alternatives["optimal"].cost_rate == pytest.approx(optimal, rel=3e-5)
        assert policy.gap_to_optimal == pytest.approx(control_limit / optimal - 1, abs=2e-5)


def test_pump_cycle_and_remaining_life():
    model = pumps()
    policy = optimise(model, Options(**PUMP_COSTS))
    assert policy.control_limit == pytest.approx(178, abs=0.5)
    assert policy.mean_cycle == pytest.approx(226.6, abs=0.05)
    assert policy.failure_probability == pytest.approx(0.175, abs=0.0005)
    assert policy.alternatives["run_to_failure"].mean_cycle == pytest.approx(425.315, abs=0.001)

    ages, bands = [0, 200, 200, 400], np.array([[0, 1, 2, 3], [0, 1, 2, 2]])
    readings = np.column_stack(
        [covariate.values[band] for covariate, band in zip(model.covariates, bands, strict=True)]
    )
    advice = advise(policy, ages, readings, ages)
    assert advice.rul_mean == pytest.approx([425.32, 231.48, 116.66, 46.45], abs=0.03)
    assert advice.rul_lower == pytest.approx([93.6, 18.9, 6.6, 1.6], abs=0.06)
    assert advice.rul_median == pytest.approx([360.4, 150.5, 58.4, 21.3], abs=0.06)
    assert advice.rul_upper == pytest.approx([977.9, 718.8, 452.0, 163.7], abs=0.06)
    assert advice.failure_probability == pytest.approx([0.01505, 0.16087, 0.44508, 0.76784], rel=3e-4)


@pytest.mark.parametrize(
    ("interval", "failure_cost", "inspections", "cycle", "failing", "cost", "best_age", "age_cost"),
    [
        (0.001, 30, [487, 66, 9], 0.3690, 0.1606, 24.4286, 285, 32.4929),
        (0.01, 30, [48, 6, 1], 0.3664, 0.1616, 24.6698, 29, 32.4972),
        (0.05, 30, [9, 1, 1], 0.3553, 0.1658, 25.7381, 6, 32.5318),
        (0.1, 30, [4, 1, 1], 0.3329, 0.1602, 27.0455, 3, 32.5318),
        (0.2, 30, [2, 1, 1], 0.3444, 0.2062, 29.4829, 2, 34.0449),
        (1, 30, [1, 1, 1], 0.5943, 0.8410, 43.7905, 1, 43.7905),
        # Table 4. Its first row contradicts Table 2, and is left out.
        (0.01, 55, [33, 4, 1], 0.2773, 0.0879, 33.8817, 20, 43.6787),
        (0.01, 105, [23, 3, 1], 0.2052, 0.0465, 47.0403, 15, 58.4512),
    ],
)
def test_wu_and_ryan_tables_1_2_and_4(interval, failure_cost, inspections, cycle, failing, cost, best_age, age_cost):
    policy = solve(wu_ryan(), Options(**WU_RYAN_COSTS | {"failure_cost": failure_cost}, inspection_interval=interval))
    by_age = policy.alternatives["age"]
    assert policy.replacement_ages / interval == pytest.approx(inspections)
    assert by_age.age / interval == pytest.approx(best_age)
    found = [policy.mean_cycle, policy.failure_probability, policy.cost_rate, by_age.cost_rate]
    assert found == pytest.approx([cycle, failing, cost, age_cost], abs=1e-4)
    assert policy.method == "fixed_point"
    assert policy.control_limit == pytest.approx(policy.cost_rate, rel=1e-6)


@pytest.mark.parametrize(
    ("interval", "inspections", "cycle", "failing", "cost"),
    [
        (0.001, [488, 66, 9], 0.3695, 0.1606, 24.3967),
        (0.01, [49, 7, 1], 0.3720, 0.1624, 24.3503),
        (0.05, [10, 1, 1], 0.3821, 0.1692, 24.1569),
        (0.1, [5, 1, 1], 0.3907, 0.1734, 23.8946),
        (0.2, [2, 1, 1], 0.3491, 0.1297, 23.6061),  # Q is misprinted as 0.1819
        (1, [1, 1, 1], 0.7468, 0.6321, 27.8553),
    ],
)
def test_wu_and_ryan_table_3(interval, inspections, cycle, failing, cost):
    options = Options(**WU_RYAN_COSTS, inspection_interval=interval, between_inspections="held")
    policy = solve(wu_ryan(step=interval), options)
    assert policy.replacement_ages / interval == pytest.approx(inspections)
    found = [policy.mean_cycle, policy.failure_probability, policy.cost_rate]
    assert found == pytest.approx([cycle, failing, cost], abs=1e-4)


@pytest.mark.parametrize(("between", "life", "cost"), [("continuous", 0.6399, 46.8840), ("held", 0.8862, 33.8514)])
def test_wu_and_ryan_with_inspections_too_rare_to_matter(between, life, cost):
    policy = solve(wu_ryan(), Options(**WU_RYAN_COSTS, inspection_interval=10, between_inspections=between))
    found = [policy.mean_cycle, policy.failure_probability, policy.cost_rate]
    assert found == pytest.approx([life, 1, cost], abs=1e-4)


def test_vlok_age_replacement():
    policy = solve(Model(2.5, math.log(200)), Options(5_000, 20_000, rule="age"))
    assert [policy.rule.age, policy.cost_rate] == pytest.approx([110.99, 77.51], abs=0.005)
