"""What `auto` makes of services, of readings that move with age or together, and of sensors fitted late."""

import gzip
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx  # noqa: PT013

from engine.histories.moments import Moments, present
from engine.histories.usable import with_inspections
from engine.kinds.phm.evidence import gather_evidence
from engine.kinds.phm.fitting import Specification, Term, fit_model
from engine.kinds.phm.policy import hazard_policy, optimise, solve
from engine.kinds.phm.selection import select
from engine.options import Options
from engine.rules.alarm import Alarm
from engine.rules.policy import Policy
from engine.rules.pricing.single import price_alarms
from engine.rules.readings import prepare
from engine.rules.standard import AlarmRule
from tests.engine.kinds.phm.hazard.cases import histories, specify
from tests.engine.kinds.phm.selection.fleets import picked, wandering


def engines(seed=0, lives=120):
    """Iron builds up between oil changes, ever faster in the 3,000 hours before a failure.

    Each engine has its own rhythm, and is sampled twice in it. Also returns the true mean life."""
    random = np.random.default_rng(seed)
    failure = 3000 + 19000 * random.weibull(3, lives)
    end = np.minimum(failure, random.uniform(8000, 50000, lives))
    half = random.uniform(230, 280, lives)
    life, step = np.nonzero(np.arange(1, 250) * half[:, None] < end[:, None])
    age = (step + 1) * half[life]
    pace = 1 + 9 * np.clip(1 - (failure[life] - age) / 3000, 0, 1)
    iron = (6 + 5 * (1 + step % 2) * pace) * random.lognormal(0, 0.12, len(age))
    services = np.column_stack([life, age])[step % 2 == 1]
    return histories(end, failure == end, np.column_stack([life, age, iron]), ["Fe"], services), failure.mean()


def auto_fit(fleet):
    specification = select(fleet, Specification()).specification
    fitted = fit_model(fleet, specification)
    return specification, fitted, {each.code for each in gather_evidence(fitted).verdict.warnings}


@pytest.mark.parametrize("when_new", [np.nan, 6.0])
@pytest.mark.parametrize("auto", [True, False])
@pytest.mark.slow
def test_a_default_policy_counts_on_the_services_on_record(auto, when_new):
    fleet, mean_life = engines()
    fleet = replace(fleet, when_new=np.array([when_new]))
    model = (auto_fit(fleet)[1] if auto else fit_model(fleet, specify("Fe"))).model
    policy = hazard_policy(optimise(model, Options(1, 10, 255)))
    assert policy.rule.alternatives["run_to_failure"].mean_cycle == approx(mean_life, rel=0.15)
    states = policy.states(fleet, Moments(fleet.life, fleet.age + 200))
    assert not states.flags["service_unrecorded"].any()


@pytest.mark.slow
def test_the_trucks_engines_last_about_as_long_as_they_truly_do(api, shared_data):
    fleet = api.new_fleet(age_unit="hours")
    for kind in "events", "inspections":
        api.load(fleet, kind, gzip.decompress((shared_data / "wear/trucks" / f"{kind}.csv.gz").read_bytes()).decode())
    model = api.model(fleet, {"covariates": "auto"})
    costs = {"preventive_cost": 1, "failure_cost": 10, "inspection_interval": 255}
    policy = api.policy(model, costs)
    assert policy["alternatives"]["run_to_failure"]["mean_cycle"] == approx(19_900, rel=0.2)
    copied = api.policy(api.model(fleet, {"parameters": model["parameters"]}), costs)
    assert copied["cost_rate"] == approx(policy["cost_rate"])
    api.activate(fleet, policy)
    assert "no_advice" not in {each["decision"] for each in api.items(f"{fleet}/recommendations")}
    forecast = api.succeeded(api.post(f"{fleet}/forecasts", json={"period": 5400, "periods": 1}))
    assert 7 < forecast["total"]["spares"]["mean"] < 17


def test_a_stated_service_interval_goes_by_the_movement_between_services():
    model = fit_model(engines(lives=40)[0], specify("Fe")).model
    unlearnt = replace(model, chains=tuple(replace(chain, with_services=None) for chain in model.chains))
    stated = Options(1, 10, 500, service_interval=1000)
    assert solve(model, stated).cost_rate == solve(unlearnt, stated).cost_rate


def test_a_service_is_one_move_to_the_band_that_it_leaves():
    rows = [(0, 0, 1), (0, 10, 5), (0, 20, 3), (1, 0, 3), (1, 5, 3)]
    fleet = histories([25, 9], [1, 1], rows, ["z"], [(0, 12)])
    [chain] = fit_model(fleet, Specification([Term("z", [2, 4])], "hold", shape=1)).model.chains
    # Up through the bands at 2.5 and 7.5, back to the middle one at the service, and there for 8 more.
    assert chain.with_services[0] == approx(np.array([[-1, 1, 0], [0, -1, 1], [0, 1, -1]]) / [[2.5], [18], [4.5]])
    assert chain.rates[0, 2] == approx([0, 0, 0])


def drifting(seed, lives, shared, quickens):
    """Two readings that both raise the hazard. They share so much of each step, and may move faster after age 150."""
    random = np.random.default_rng(seed)
    ages = np.arange(0.0, 900.0, 10.0)
    noise = np.sqrt(shared) * random.normal(size=(lives, 90, 1)) + np.sqrt(1 - shared) * random.normal(
        size=(lives, 90, 2)
    )
    values = np.cumsum((0.04 + 0.2 * noise) * np.where(quickens & (ages < 150), 0.25, 1)[:, None], axis=1)
    hazards = np.cumsum(np.exp(values.sum(axis=2) - 6), axis=1)
    step = np.minimum((hazards < random.exponential(size=(lives, 1))).sum(axis=1), 89)
    end = ages[step] + random.uniform(2, 10, lives)
    life, at = np.nonzero(ages < end[:, None])
    fleet = histories(end, step < 89, np.column_stack([life, ages[at], values[life, at]]), ["a", "b"])
    return with_inspections(fleet, at % 7 == 0)  # too seldom for a health index


@pytest.mark.parametrize(("shared", "quickens"), [(0.7, False), (0.0, True)])
@pytest.mark.slow
def test_chains_are_joined_or_given_age_ranges_as_the_records_ask(shared, quickens):
    fleet = drifting(1, 300, shared, quickens)
    specification, fitted, warnings = auto_fit(fleet)
    assert specification.transitions.joint or not shared
    assert specification.transitions.age_breaks or not quickens
    assert "covariates_move_together" not in warnings
    assert solve(fitted.model, Options(1, 10, rule="age")).alternatives["run_to_failure"].mean_cycle == approx(
        fleet.end.sum() / fleet.failed.sum(), rel=0.12
    )


def test_readings_that_move_alike_at_all_ages_and_apart_keep_their_simple_chains():
    transitions = auto_fit(wandering(0, 150, [0.7, 0.7], 0))[0].transitions
    assert (transitions.joint, transitions.age_breaks) == ((), ())


def fitted_late(fleet, name):
    """Half the lives never had the sensor, and a tenth got it at age 60."""
    blank = (fleet.life % 10 < 5) | ((fleet.life % 10 == 5) & (fleet.age < 60))
    readings = fleet.readings.copy()
    readings[blank, fleet.names.index(name)] = np.nan
    return replace(fleet, readings=readings)


def test_a_sensor_fitted_late_is_kept_with_every_failure():
    fleet = fitted_late(wandering(1, 400, [1.0, 0.7], 2), "true0")
    _, fitted, _ = auto_fit(fleet)
    assert {each.name: each.gamma for each in fitted.model.covariates} == approx({"true0": 1, "true1": 0.7}, abs=0.22)
    assert fitted.hazard.failures == fleet.failed.sum()
    assert "sensor_fitted_late" in {each.code for each in fitted.caveats}
    for covariate, chain in zip(fitted.model.covariates, fitted.model.chains, strict=True):
        assert chain.initial @ covariate.values**2 == approx(1, abs=0.3)  # new ones spread as those that were read


def test_a_life_without_a_late_sensor_is_advised_from_its_other_readings():
    fleet = fitted_late(wandering(1, 60, [1.0, 0.7], 0), "true0")
    model = fit_model(fleet, Specification([Term("true0", band_count=2, when_unread=0.4), Term("true1")])).model
    policy = hazard_policy(optimise(model, Options(1, 10, 30)))
    rows = [(0, 9, np.nan, 1.0), (1, 9, 1.0, np.nan), (2, 9, 1.0, 1.0)]
    prepared = prepare(policy, lives := histories([10] * 4, [0] * 4, rows, fleet.names), present(lives))
    assert prepared.is_sound.tolist() == [True, False, True, False]
    assert prepared.flags["sensor_not_fitted"].tolist() == [True, False, False, False]
    assert prepared.states.condition[0].tolist() == [0.4, 1.0]

    options = replace(policy.options, rule="alarm")
    for watched, is_sound in ("true1", True), ("true0", False):  # an alarm cannot do without its own sensor
        alarms = [Alarm(watched, above=3.0)]
        alarmed = Policy(policy.predictor, AlarmRule(options, price_alarms(policy, alarms, options, fleet), alarms))
        assert prepare(alarmed, lives, present(lives)).is_sound[0] == is_sound


def test_a_late_sensor_gets_no_credit_for_the_lives_that_had_it():
    fleet = wandering(0, 300, [], 2, extra_risk=1.5 * (np.arange(300) % 10 < 5))
    assert picked(fitted_late(fleet, "noise0")) == set()


def test_an_operating_condition_is_not_taken_for_wear():
    fleet = wandering(0, 150, [1.0, 1.0], 1)
    assert picked(replace(fleet, operating=frozenset(["true0"]))) == {"true1"}
