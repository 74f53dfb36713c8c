"""When a rule is expected to call, against when it does."""

from dataclasses import replace

import numpy as np
import pytest

from engine.histories.moments import moments_of
from engine.kinds.phm.model import Model
from engine.kinds.phm.policy import hazard_policy, optimise
from engine.kinds.wear.fitting import fit_wear
from engine.kinds.wear.predictor import WearPredictor
from engine.options import Options
from engine.rules import standard
from engine.rules.alarm import Alarm
from engine.rules.policy import Policy
from engine.rules.pricing.endings import stops_of
from engine.rules.pricing.single import price_alarms
from tests.engine.advising import states_of
from tests.engine.kinds.phm.policy.cases import PUMP_COSTS, pumps
from tests.engine.kinds.wear.fleets import pads


def test_pumps_are_called_for_when_their_simulated_futures_are():
    solution, runs = optimise(pumps(), Options(**PUMP_COSTS)), 1_000
    policy, ages = hazard_policy(solution), [0, 100, 400, 100]
    states = states_of(solution, ages, [(0, 0), (1, 1), (1, 1), (6, 2)], ages)
    first, failed = np.full(4 * runs, np.nan), np.zeros(4 * runs, dtype=bool)
    for ended in policy.rule.simulate(
        policy.predictor, states[np.repeat(np.arange(4), runs)], 1_500, np.random.default_rng(0)
    ):
        new = np.isnan(first[ended.rows])
        first[ended.rows[new]], failed[ended.rows[new]] = ended.time[new], ended.failed[new]
    called = np.nanmean(np.where(failed, np.nan, first).reshape(4, runs), axis=1)
    assert policy.expected_wait(states, policy.decide(states)) == pytest.approx(called, rel=0.25)


@pytest.mark.slow
def test_wear_and_its_alarm_are_foreseen_on_unseen_lives():
    seen, unseen, options = pads(0, 20), pads(1, 15), Options(1, 10, 40)
    wear, alarms = standard.optimise(WearPredictor(fit_wear(seen).model), options), [Alarm("thickness", below=5)]
    options = replace(options, rule="alarm")
    alarm = Policy(wear.predictor, standard.AlarmRule(options, price_alarms(wear, alarms, options, seen), alarms))
    for policy in wear, alarm:
        states = policy.states(unseen, moments := moments_of(unseen))
        stop = stops_of(unseen, moments, (decided := policy.decide(states)).wait)[moments.life]
        ahead = np.isfinite(stop) & (moments.age < stop)
        errors = ((moments.age + policy.expected_wait(states, decided))[ahead] - stop[ahead]) / np.median(stop)
        assert abs(errors.mean()) < 0.05
        assert np.abs(errors).mean() < 0.15


@pytest.mark.parametrize("rule", ["rul_bound", "optimal", "run_to_failure"])
def test_by_age_alone_it_is_the_first_inspection_that_calls(rule):
    solution = optimise(Model(3.0, np.log(1_000)), Options(1, 9, 50, rule=rule, replace_at="inspection"))
    policy, ages = hazard_policy(solution), np.arange(50.0, 2_000, 50)
    decided = policy.decide(states := states_of(solution, ages, [], ages))
    called = ages[decided.wait <= 0].min(initial=np.inf)
    assert 50 + policy.expected_wait(states, decided)[0] == pytest.approx(called)
