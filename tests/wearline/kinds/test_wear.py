"""The wear model through the service, on pads of which none has failed."""

import numpy as np
import pytest

from tests.client import ok, refused
from tests.engine.kinds.phm.selection.fleets import upload
from tests.engine.kinds.wear.fleets import pads, removed_at
from tests.pages import shown

COSTS = {"preventive_cost": 1, "failure_cost": 10, "inspection_interval": 40}


@pytest.fixture(scope="module")
def worn(api):
    lives = pads(0, 15)
    fleet = upload(api, removed_at(lives, 0.8 * lives.end))
    assert api.fails(api.post(f"{fleet}/models", json={"kind": "wear"}))["code"] == "no_failures"
    form = {"name:0": "thickness", "unit:0": "mm", "fails_below:0": "2", "name:1": "speed", "operating:1": "on"}
    assert api.post(f"{fleet.removeprefix('/v1')}/measurements", data=form).status_code == 303
    model = api.model(fleet, {"kind": "wear"})
    api.activate(fleet, policy := api.policy(model, COSTS))
    return api, fleet, model, policy


def follow(api, fleet, tag, ages, thicknesses):
    api.event(fleet, tag, "install", 0)
    return [
        api.inspect(fleet, tag, float(age), {"thickness": float(thickness)})["recommendation"]
        for age, thickness in zip(ages, thicknesses, strict=True)
    ]


@pytest.mark.slow
def test_a_limit_is_enough_for_a_model_and_a_policy(worn):
    api, fleet, model, policy = worn
    assert [(each["fails_below"], each["operating"]) for each in ok(api.get(fleet))["measurements"]] == [
        (2, False),
        (None, True),
    ]
    [way] = model["parameters"]["ways"]
    assert way["median_life"]["lower"] < 1000 < way["median_life"]["upper"]
    assert (way["when_new"]["thickness"], way["at_failure"]["thickness"]) == pytest.approx((12, 2), abs=0.3)
    assert (model["verdict"], model["fitted_on"]["failures"]) == ("use_with_care", 0)
    costs = {rule: each["cost_rate"] for rule, each in policy["alternatives"].items() if each}
    assert 0.9e-3 < policy["cost_rate"] < 1.3e-3 < costs["age"] < costs["block"] < costs["run_to_failure"]
    [own] = [point for point in policy["cost_curve"] if point["control_limit"] == policy["control_limit"]]
    assert own["planned_cost_rate"] + own["failure_cost_rate"] == pytest.approx(policy["cost_rate"])


@pytest.mark.slow
def test_monitoring_is_valued_by_the_policy_at_each_interval(worn):
    api, _, model, policy = worn
    own = COSTS["inspection_interval"]
    asked = {"inspection_cost": 0.002, "intervals": [own, 600], "sensor_interval": own}
    studied = api.policy(model, COSTS | {"monitoring": asked})
    often, seldom = studied["monitoring"]["intervals"]
    assert often["total_cost_rate"] == pytest.approx(policy["cost_rate"] + 0.002 / own)
    assert (often["cost_rate"] < seldom["cost_rate"], studied["monitoring"]["best"]) == (True, "periodic")
    assert ok(api.get(f"{studied['location']}/charts/monitoring_regions"))["series"]


def test_a_pad_is_replaced_just_before_it_wears_out(worn):
    api, fleet, *_ = worn
    ages = np.arange(40, 800, 40)
    advice = follow(api, fleet, "quick", ages, 12 - ages / 78)
    assert advice[10]["rul"]["lower"] < 780 - ages[10] < advice[10]["rul"]["upper"]
    plans = [age + each["replace_in"] for age, each in zip(ages, advice, strict=True) if each["replace_in"] is not None]
    assert 720 < plans[0] < 775
    curve = ok(api.get(f"/v1/recommendations/{advice[10]['id']}/reliability"))
    assert np.interp(advice[10]["rul"]["median"], curve["ahead"], curve["reliability"]) == pytest.approx(0.5, abs=0.02)
    mean = np.trapezoid(np.multiply(curve["ahead"], curve["density"]), curve["ahead"])
    assert mean == pytest.approx(advice[10]["rul"]["mean"], rel=0.01)


@pytest.mark.slow
def test_its_chart_shows_the_readings_the_fan_the_limit_and_when_to_replace(worn):
    api, fleet, *_ = worn
    ages = np.arange(40, 601, 40)
    [*_, advice] = follow(api, fleet, "steady", ages, 12 - ages / 100)
    series = {each["name"]: each for each in ok(api.get(f"{fleet}/charts/wear", params={"asset": "steady"}))["series"]}
    assert series["Readings"]["y"] == pytest.approx(12 - ages / 100)
    assert series["Limit"]["y"] == [2, 2]
    # The edges of the fan meet the limit at the ends of the range of life left.
    fan = series["90% range"]
    meets = [np.interp(-2, -np.array(fan[edge]), fan["x"]) - 600 for edge in ("y", "upper")]
    assert meets == pytest.approx([advice["rul"]["lower"], advice["rul"]["upper"]], rel=0.08)
    assert 600 < series["Replace, as now known"]["x"][0] < 600 + advice["rul"]["median"]
    assert "thickness alone" in refused(api.get(f"{fleet}/charts/wear?asset=steady&measurement=speed"))
    assert "/charts/wear" in shown(api, f"{fleet.removeprefix('/v1')}/asset", tag="steady")


@pytest.mark.slow
def test_readings_that_do_not_fit_are_said_not_to_and_shorten_the_life(worn):
    api, fleet, *_ = worn
    ages = np.arange(40, 401, 40)
    usual = follow(api, fleet, "usual", ages, 12 - ages / 100)[-1]
    odd = follow(api, fleet, "odd", ages, 12 - ages / 100 - 2.5 * (ages // 80 % 2 == 0))[-1]
    assert "readings_misfit" in set(odd["flags"]) - set(usual["flags"])
    assert odd["rul"]["lower"] < 0.7 * usual["rul"]["lower"]


@pytest.mark.slow
def test_it_is_replayed_forecast_and_shown(worn):
    api, fleet, model, policy = worn
    backtest = api.succeeded(api.post(f"{policy['location']}/backtests", json={"folds": 2}))
    assert backtest["held_out"]["policy"]["failures"] == 0
    forecast = api.succeeded(api.post(f"{fleet}/forecasts", json={"period": 5000, "periods": 2}))
    assert forecast["periods"][1]["cost"]["mean"] == pytest.approx(
        forecast["assets"] * 5000 * policy["cost_rate"], rel=0.05
    )
    assert "Until thickness reaches 2" in shown(api, f"/models/{model['id']}")
    assert "Median life" in shown(api, f"/policies/{policy['id']}/report")
    assert "thickness" in shown(api, f"{fleet.removeprefix('/v1')}/models", kind="wear")
    for chart in "wear_paths", "predicted_life":
        assert api.get(f"{model['location']}/charts/{chart}?format=svg").text.startswith("<?xml")


def test_what_cannot_apply_is_refused_by_name(worn):
    api, fleet, model, _ = worn
    policies = f"{model['location']}/policies"
    assert "between_inspections" in refused(api.post(policies, json=COSTS | {"between_inspections": "held"}))
    assert "sensitivity" in refused(api.post(policies, json=COSTS | {"sensitivity": {}}))
    assert "'depth'" in api.fails(api.post(f"{fleet}/models", json={"kind": "wear", "readings": ["depth"]}))["detail"]
