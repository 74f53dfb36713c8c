"""What must hold for any model, tried on seeded random ones with random options."""

import math
from dataclasses import replace

import numpy as np
import pytest

from engine.kinds.phm.policy import optimise, solve
from engine.kinds.phm.policy.control_limit import evaluate, measure_risks
from engine.kinds.phm.policy.interval_tables import plan, tabulate_intervals
from engine.kinds.phm.remaining_life import timeline
from engine.options import Options
from tests.engine.advising import advise
from tests.engine.kinds.phm.policy.cases import PUMP_COSTS, pumps, random_model, random_options
from tests.engine.kinds.phm.policy.simulation import control_limit, simulate


def case(seed, **options):
    random = np.random.default_rng(seed)
    return random_model(random), Options(**random_options(random) | options)


def loss(options, outcome):
    return outcome.cost_rate if options.objective == "cost" else 1 - outcome.availability


def following(policy):
    """The rule of a plant that does as it is advised."""

    def rule(age, readings):
        distinct, which = np.unique(readings @ policy.model.gamma, return_index=True, return_inverse=True)[1:]
        ages = np.full(len(distinct), age)
        return age + np.nan_to_num(advise(policy, ages, readings[distinct], ages).replace_in, nan=np.inf)[which]

    return rule


@pytest.mark.slow
def test_the_pumps_cost_agrees_with_simulation():
    model, options = pumps(), Options(**PUMP_COSTS)
    policy = solve(model, options)
    lives = simulate(model, options, control_limit(model, policy.control_limit, 162_200 - 25_000), 300_000)
    rate, error = lives.rate(options)
    assert error < 0.003 * rate
    assert policy.cost_rate == pytest.approx(rate, abs=3 * error)
    assert policy.mean_cycle == pytest.approx(lives.lengths.mean(), rel=0.003)
    assert policy.failure_probability == pytest.approx(lives.failed.mean(), abs=0.002)


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.slow
def test_following_the_advice_costs_what_was_promised(seed):
    model, options = case(seed, rule=["control_limit", "optimal", "control_limit", "optimal", "age"][seed % 5])
    policy = optimise(model, options)
    lives = simulate(model, options, following(policy), 30_000, seed)
    rate, error = lives.rate(options)
    assert loss(options, policy) == pytest.approx(rate, abs=4 * error)
    assert policy.mean_cycle == pytest.approx(lives.lengths.mean(), abs=4.5 * lives.lengths.std() / math.sqrt(30_000))


@pytest.mark.parametrize("seed", range(100, 125))
@pytest.mark.slow
def test_no_rule_beats_the_optimal_one(seed):
    model, options = case(seed)
    losses = {rule: loss(options, outcome) for rule, outcome in solve(model, options).alternatives.items()}
    assert losses["optimal"] <= losses["control_limit"] * (1 + 1e-6)
    assert losses["control_limit"] <= losses["run_to_failure"]
    assert losses["optimal"] <= losses["age"] * (1 + 1e-6)
    assert losses["age"] <= losses["run_to_failure"]


@pytest.mark.parametrize("seed", range(200, 208))
@pytest.mark.slow
def test_inspecting_twice_as_often_never_costs_more(seed):
    model, options = case(seed, rule="optimal", between_inspections="continuous")
    twice = replace(options, inspection_interval=options.inspection_interval / 2)
    assert loss(options, solve(model, twice)) <= loss(options, solve(model, options)) * (1 + 1e-5)


@pytest.mark.parametrize(("seed", "unit"), [(300, 86_400.0), (301, 1 / 365), (302, 1e9), (303, 1e-6), (304, 24.0)])
@pytest.mark.slow
def test_the_unit_of_time_changes_nothing_but_units(seed, unit):
    model, options = case(seed, rule=["control_limit", "optimal"][seed % 2])
    chains = tuple(replace(chain, rates=chain.rates / unit) for chain in model.chains)
    rescaled = replace(model, log_eta=model.log_eta + math.log(unit), chains=chains, age_breaks=model.age_breaks * unit)
    times = ("inspection_interval", "minimum_age", "service_interval", "preventive_downtime", "failure_downtime")
    changes = {name: getattr(options, name) * unit for name in times if getattr(options, name)}
    changes |= {name: getattr(options, name) / unit for name in ("preventive_downtime_cost", "failure_downtime_cost")}
    before, after = optimise(model, options), optimise(rescaled, replace(options, **changes))
    assert after.cost_rate * unit == pytest.approx(before.cost_rate, rel=1e-6)
    assert after.availability == pytest.approx(before.availability, rel=1e-7)
    assert after.replacement_ages / unit == pytest.approx(before.replacement_ages, rel=1e-3)

    random = np.random.default_rng(seed)
    age, readings = random.uniform(0, 150, 50), random.uniform(-1, 4, (50, len(model.covariates)))
    seen = age * random.uniform(0.8, 1, 50)
    old, new = advise(before, age, readings, seen), advise(after, age * unit, readings, seen * unit)
    assert new.replace.tolist() == old.replace.tolist()
    assert new.rul_mean / unit == pytest.approx(old.rul_mean, rel=1e-4)
    assert new.failure_probability == pytest.approx(old.failure_probability, rel=1e-4)


@pytest.mark.parametrize("seed", range(400, 410))
@pytest.mark.slow
def test_the_search_finds_the_global_minimum(seed):
    """Against a fine grid of limits, and both sides of every jump of Φ near the best."""
    model, options = case(seed)
    policy = solve(model, options)
    tables = tabulate_intervals(plan(model, options), lambda fraction: None)
    risks = measure_risks(tables, options.replace_at == "any_time")
    centre = math.log(options.losses.break_even(loss(options, policy)))
    jumps = risks.levels[np.abs(risks.levels - centre) < 1.5]
    limits = np.unique(np.concatenate([centre + np.linspace(-6, 6, 1500), jumps - 1e-7, jumps + 1e-7]))
    least = options.losses.rate(*evaluate(tables, risks, limits).T, tables.early).min()
    assert loss(options, policy) <= least * (1 + 2e-6)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow
def test_the_substeps_saved_on_many_states_change_no_cost(seed):
    random = np.random.default_rng(seed)
    model, options = (
        random_model(random, [5, 4, 4]),
        Options(**random_options(random) | {"between_inspections": "continuous"}),
    )
    policy = solve(model, options)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(timeline, "DENSE_STATES", 80)  # a matrix for each interval, in which every state is wanted
        unsaved = solve(model, options)
    for rule in ("control_limit", "optimal"):
        assert loss(options, policy.alternatives[rule]) == pytest.approx(
            loss(options, unsaved.alternatives[rule]), rel=1e-6
        )
