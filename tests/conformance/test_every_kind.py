"""Every registered kind of model under every rule, alone and joined with another failure mode.

Each policy is made and stored by the service, and then loaded as advice loads it. A new kind joins by being registered.
"""

import json
from dataclasses import replace
from functools import cache
from types import SimpleNamespace
from typing import get_args

import numpy as np
import pytest

from engine.histories.histories import Limits
from engine.histories.moments import Moments, moments_of
from engine.options import RuleName
from engine.planning.forecast import forecast
from engine.prediction.remaining_life import life_figures
from engine.rules.readings import prepare
from tests.client import refused
from wearline.kinds.registry import BY_AGE_KIND, KINDS
from wearline.policies.stored import load_joined, load_policy
from wearline.records.histories import load_histories

pytestmark = pytest.mark.slow

INTERVAL, RUN_IN = 25, 40
COSTS = {"preventive_cost": 1, "failure_cost": 8, "inspection_interval": INTERVAL, "minimum_age": RUN_IN}
JOININGS = "separately", "together"


def takes(kind, rule):
    return rule in kind.rules or (rule == "alarm" and kind.renews)


CASES = [
    (name, rule, joining)
    for name, kind in KINDS.items()
    for rule in get_args(RuleName)
    for joining in ("alone", *JOININGS * kind.renews)
    if takes(kind, rule)
]


def records():
    """Iron climbs from 2 to about 10 as a life of some 300 days wears out. A quarter end sooner, in a shock."""
    random, events, inspections = np.random.default_rng(0), ["asset,event,meter,mode"], ["asset,meter,iron"]
    for asset in range(10):
        meter = 0
        for number in range(5):
            worn, shock = round(300 * np.exp(0.25 * random.standard_normal())), round(500 * random.weibull(2)) + 1
            end = min(worn, shock) if number < 4 else 20 + 15 * asset
            ending = f"failure,{meter + end},{'wear' if worn <= shock else 'shock'}"
            events += [f"A{asset},install,{meter},", f"A{asset},{ending if number < 4 else f'running,{meter + end},'}"]
            for age in range(INTERVAL, end, INTERVAL):
                inspections.append(f"A{asset},{meter + age},{2 + 8 * (age / worn) ** 2 + random.normal(0, 0.3):.2f}")
            meter += end
    return {"events": "\n".join(events), "inspections": "\n".join(inspections)}


@pytest.fixture(scope="module")
def plant(api, deployment):
    """The fleet, its lives, and its models and policies, each made once when first asked for."""
    fleet = api.new_fleet(measurements=[{"name": "iron", "when_new": 2}])
    for kind, content in records().items():
        api.load(fleet, kind, content)
    with deployment.database.read() as session:
        lives = load_histories(session, int(fleet.rpartition("/")[2]), None)[0]

    @cache
    def model(name, mode="wear"):
        kind = KINDS[name]
        return api.model(fleet, {"kind": name} | kind.automatic | ({"mode": mode} if kind.renews else {}))

    @cache
    def policy(name, rule, mode="wear"):
        return api.policy(model(name, mode), COSTS | {"rule": rule})

    def join(name, rule, joining):
        parts = [policy(name, rule)["id"], policy(BY_AGE_KIND, "age", "shock")["id"]]
        return api.post(f"{fleet}/policies", json={"policies": parts, "optimise": joining})

    with (
        pytest.MonkeyPatch.context() as patch
    ):  # fewer simulated lives, of which there are still enough for these checks
        patch.setattr("engine.rules.pricing.trial._MOST_LIVES", 2_000)
        patch.setattr("engine.kinds.phm.samples._MOST_LIVES", 2_000)
        patch.setattr("engine.planning.forecast.MOST_RUNS", 100)
        yield SimpleNamespace(fleet=fleet, lives=lives, model=model, policy=policy, join=join)


@pytest.fixture(scope="module", params=CASES, ids="-".join)
def case(request, api, deployment, plant):
    """A stored policy's answer and the policy in use, with its states at each moment of three assets' first lives."""
    name, rule, joining = request.param
    answer = plant.policy(name, rule) if joining == "alone" else api.succeeded(plant.join(name, rule, joining))
    with deployment.database.read() as session:
        policy = load_policy(session, answer["id"]) if joining == "alone" else load_joined(session, answer["id"], None)
    lives = plant.lives.lives(np.array([0, 5, 10]))
    moments = moments_of(lives)
    states = prepare(policy, lives, moments).states
    return SimpleNamespace(rule=rule, answer=answer, policy=policy, lives=lives, moments=moments, states=states)


def figures(policy, states):
    """The wait, the chance of failing within an interval, and the mean, median and bounds of the life left."""
    wait, life = policy.plan(states)
    return np.column_stack([wait, life_figures(life, np.full(len(wait), float(INTERVAL)), 0.9)])


def test_the_life_left_is_a_distribution(case):
    _, chance, mean, median, lower, upper = figures(case.policy, case.states).T
    assert ((chance >= 0) & (chance <= 1) & (lower > 0) & (lower < median) & (median < upper) & (mean > 0)).all()
    life, quantiles = case.policy.plan(case.states).life, np.column_stack([lower, median, upper])
    assert (life.failure_probability(0.98 * quantiles) <= [0.05, 0.5, 0.95]).all()
    assert (life.failure_probability(1.02 * quantiles) >= [0.05, 0.5, 0.95]).all()


def test_a_decision_uses_no_later_record_and_no_other_life(case):
    replayed = figures(case.policy, case.states)
    for row in range(0, len(replayed), 7):
        so_far = case.lives.until(case.moments.life[[row]], age := case.moments.age[[row]])
        live = prepare(case.policy, so_far, Moments(np.zeros(1, dtype=int), age)).states
        assert figures(case.policy, live)[0] == pytest.approx(replayed[row], rel=1e-4)


def test_a_stored_state_gives_the_same_figures(case):
    stored = json.loads(json.dumps(case.policy.dump(case.states)))
    assert figures(case.policy, case.policy.load(stored)) == pytest.approx(figures(case.policy, case.states), rel=1e-9)


def test_nothing_is_replaced_within_the_run_in(case):
    assert (case.states.age + case.policy.decide(case.states).wait >= RUN_IN * (1 - 1e-6)).all()


def test_a_replacement_is_expected_when_it_is_planned_and_otherwise_no_sooner_than_an_inspection(case):
    decided, window = case.policy.decide(case.states), case.policy.rule.window(case.states)
    expected, is_planned = case.policy.expected_wait(case.states, decided), decided.wait < window
    assert np.array_equal(expected[is_planned], decided.wait[is_planned])
    assert (expected[~is_planned] >= window[~is_planned] * (1 - 1e-9)).all()


def test_a_reading_past_a_limit_of_failure_calls_for_replacement(case):
    limited = replace(case.lives, limits={"iron": Limits(fails_above=4.0)})
    prepared = prepare(case.policy, limited, case.moments)
    assert prepared.flags["past_limit"].any()
    assert (prepared.overrule(case.policy.decide(prepared.states).wait)[prepared.flags["past_limit"]] <= 0).all()


def test_a_forecast_costs_what_the_policy_says(case):
    """In the long run, which is some twenty lives; or over the horizon of a kind whose lives do not begin alike."""
    answer, policy = case.answer, case.policy
    if answer["cost_rate"] is None:
        # An unpriced bound on a repairable system; or a joined mode whose lives end by the asset's meter.
        assert case.rule == ("block" if policy.predictor.renews else "rul_bound")
    elif policy.predictor.renews:
        found = forecast([(policy, case.states[np.arange(4)])], 5_000, 2, 0.9)
        assert found.cost.mean[1] / 4 / 5_000 == pytest.approx(answer["cost_rate"], rel=0.06)
    else:
        fleet, horizon = policy.rule.fleet.sample.states, answer["horizon"]["length"]
        found = forecast([(policy, policy.predictor.gather(fleet))], horizon, 1, 0.9)
        assert found.cost.mean[0] / len(fleet) / horizon == pytest.approx(answer["cost_rate"], rel=0.06)


def test_the_service_gives_the_policys_own_decision(case, api, plant):
    api.activate(plant.fleet, case.answer)
    running = np.flatnonzero(plant.lives.running)
    states = prepare(case.policy, plant.lives, Moments(running, plant.lives.end[running])).states
    advice = {each["asset"]: each for each in api.items(f"{plant.fleet}/recommendations")}
    for life, (wait, _, mean, *_) in zip(running, figures(case.policy, states), strict=True):
        given = advice[plant.lives.tags[plant.lives.asset[life]]]
        assert given["decision"] == ("replace" if wait <= 0 else "dont_replace")
        assert given["rul"]["mean"] == pytest.approx(mean, rel=1e-4)


@pytest.mark.parametrize("name", KINDS)
def test_for_availability_a_replacement_keeps_to_the_inspections(name, api, deployment, plant):
    downtimes = {"objective": "availability", "preventive_downtime": 1, "failure_downtime": 8}
    answer = api.policy(plant.model(name), downtimes | {"inspection_interval": INTERVAL, "replace_at": "inspection"})
    with deployment.database.read() as session:
        policy = load_policy(session, answer["id"])
    states = prepare(policy, plant.lives, moments_of(plant.lives)).states
    ages = states.age + np.maximum(policy.decide(states).wait, 0.0)
    assert (inspections := ages[np.isfinite(ages)] / INTERVAL) == pytest.approx(inspections.round())
    _, medians = policy.predictor.remaining_life(states).summarise(np.array([0.5]))
    if not np.allclose(medians, medians[0]):  # under a constant hazard, it never pays to replace
        assert len(inspections)
        assert answer["alternatives"]["run_to_failure"]["availability"] < answer["availability"] < 1


@pytest.mark.parametrize("name", KINDS)
def test_what_a_kind_cannot_do_is_refused(name, api, plant):
    kind, policies = KINDS[name], f"{plant.model(name)['location']}/policies"
    for rule in get_args(RuleName):
        if not takes(kind, rule):
            assert "rule" in refused(api.post(policies, json=COSTS | {"rule": rule}))
    if not kind.renews:
        assert refused(plant.join(name, kind.rules[0], "separately"))
