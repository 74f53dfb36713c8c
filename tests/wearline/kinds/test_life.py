"""Life distributions, from an import to advice and pages."""

import math

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from tests.client import PUMP_COSTS, ok, refused
from tests.pages import shown

COSTS = {"preventive_cost": 1_000, "failure_cost": 10_000}


def fleet_of(api, header, rows):
    fleet = api.new_fleet(measurements=[])
    api.load(fleet, "lifetimes", "\n".join([header, *(",".join(map(str, row)) for row in rows)]))
    return fleet


def codes(job):
    return {each["code"] for each in job["warnings"]}


@pytest.mark.slow
def test_a_lognormal_is_chosen_priced_and_advised_on(api):
    ages = np.exp(stats.norm.ppf(np.arange(0.5, 200) / 200, 6, 0.4)).round(2)
    fleet = fleet_of(api, "time,event", [(age, 1) for age in ages])
    model = api.model(fleet, {"kind": "life", "prefer": "weibull", "ages": [300], "percents": [2.5]})
    mu, sigma = np.log(ages).mean(), np.log(ages).std()
    truth = stats.lognorm(sigma, scale=math.exp(mu))
    assert model["distribution"] == model["ranking"][0]["distribution"] == "lognormal"
    assert model["parameters"] == pytest.approx({"mu": mu, "sigma": sigma})
    assert (model["log_likelihood"], model["mean_life"]) == pytest.approx((truth.logpdf(ages).sum(), truth.mean()))
    assert [each["percent"] for each in model["b_lives"]] == [1, 2.5, 5, 10, 50]
    for each in model["b_lives"]:
        assert each["lower"] < each["age"] == pytest.approx(truth.ppf(each["percent"] / 100))
    [at] = model["reliabilities"]
    assert at["upper"] > at["reliability"] == pytest.approx(truth.sf(300))
    assert model["verdict"] == "sound"

    named = api.model(fleet, {"kind": "life", "distribution": "exponential"})
    assert named["parameters"] == pytest.approx({"rate": 1 / ages.mean()})
    assert (named["verdict"], codes(named)) == ("doubtful", {"poor_fit", "better_distribution"})
    assert {"doubtful_model", "poor_fit"} <= codes(api.policy(named, COSTS))

    def cost(age):
        return (1_000 + 9_000 * truth.cdf(age)) / integrate.quad(truth.sf, 0, age)[0]

    policy, best = api.policy(model, COSTS | {"sensitivity": {}}), optimize.minimize_scalar(cost, bounds=(50, 500))
    assert policy["rule"] == "age"
    assert [each["cost_ratio"] for each in policy["sensitivity"] if each["regret"] < 1e-9] == [10]
    assert (policy["replacement_age"], policy["cost_rate"]) == pytest.approx((best.x, best.fun), rel=1e-5)
    api.activate(fleet, policy)
    api.event(fleet, "A", "install", 0)
    young = api.event(fleet, "A", "running", 100)["recommendation"]
    assert young["decision"] == "dont_replace"
    assert young["rul"]["median"] == pytest.approx(truth.isf(truth.sf(100) / 2) - 100)
    assert young["rul"]["mean"] == pytest.approx(integrate.quad(truth.sf, 100, 1e4)[0] / truth.sf(100))
    ancient = api.event(fleet, "A", "running", 1e6)["recommendation"]
    assert ancient["decision"] == "replace"
    assert "age_beyond_data" in ancient["flags"]


@pytest.mark.slow
def test_the_pumps_get_all_that_a_kind_has(api):
    fleet = api.pump_fleet()
    here = fleet.removeprefix("/v1")
    assert 'name="distribution"' in shown(api, f"{here}/models", kind="life")
    form = {"kind": "life", "distribution": "weibull", "ages": "100 200", "confidence": "0.9"}
    page = api.post(f"{here}/models", data=form).headers["location"]
    model = api.end_of(f"/v1{page}")
    assert model["parameters"] == pytest.approx({"beta": 1.98366, "eta": 468.817}, rel=1e-5)
    assert model["fitted_on"]["expected_failures"] == pytest.approx(11)
    assert all(text in shown(api, page) for text in ("B10 life", "Reliability at 200", "90% range", "Log-logistic"))

    plain = api.model(fleet, {})
    for asked in {"rule": "block"}, {"rule": "rul_bound"}, {"replace_at": "inspection"}, {"minimum_age": 250}:
        own, other = (api.policy(each, PUMP_COSTS | {"rule": "age"} | asked) for each in (model, plain))
        assert own["cost_rate"] == pytest.approx(other["cost_rate"], rel=1e-4)

    policy = api.policy(model, PUMP_COSTS)
    api.activate(fleet, policy)
    assert api.succeeded(api.post(f"{policy['location']}/backtests"))["held_out"]["policy"]["failures"] < 11
    spread = api.succeeded(api.post(f"{policy['location']}/bootstraps", json={"replicates": 20}))
    assert spread["beta"]["lower"] < 1.98 < spread["beta"]["upper"]
    forecast = api.succeeded(api.post(f"{fleet}/forecasts", json={"period": 5_000, "periods": 2}))
    in_the_long_run = forecast["assets"] * 10_000 * policy["failure_probability"] / policy["mean_cycle"]
    assert forecast["total"]["failures"]["mean"] == pytest.approx(in_the_long_run, rel=0.05)
    assert "B10 life" in shown(api, f"/policies/{policy['id']}/report")
    assert "Life left" in shown(api, f"{here}/asset", tag="PC1232")


@pytest.mark.slow
def test_weibayes_needs_no_failures_and_can_be_joined(api):
    fleet = fleet_of(api, "time,event,count", [(300, 0, 4), (400, 0, 4)])
    assert "Weibayes" in api.fails(api.post(f"{fleet}/models", json={"kind": "life"}))["detail"]
    model = api.model(fleet, {"kind": "life", "distribution": "weibull", "shape": 2})
    assert model["parameters"] == pytest.approx({"beta": 2, "eta": 1_000})
    b10 = 1_000 * math.sqrt(-math.log(0.9))
    expected = {"percent": 10, "age": b10, "lower": b10 / math.sqrt(-math.log(0.05)), "upper": None}
    assert pytest.approx(expected) in model["b_lives"]
    assert "at least" in shown(api, f"/models/{model['id']}")
    policy = api.policy(model, COSTS)
    assert "weibayes" in codes(policy)

    other = api.policy(api.model(fleet, {"parameters": {"beta": 2, "eta": 500}, "component": "seal"}), PUMP_COSTS)
    api.activate(fleet, api.succeeded(api.post(f"{fleet}/policies", json={"policies": [policy["id"], other["id"]]})))
    api.event(fleet, "A", "install", 0)
    assert api.event(fleet, "A", "running", 450)["recommendation"]["decision"] == "replace"


def test_windows_late_entry_and_counts_reach_the_fit(api):
    rows = [(200, 1, 0, 0, 3), (400, 1, 100, 200, 9), (350, 1, 50, "", 1), (600, 1, 0, 400, 12), (600, 0, 300, "", 9)]
    fleet = fleet_of(api, "time,event,entry,sound_until,count", rows)
    model, plain = (api.model(fleet, each) for each in ({"kind": "life", "distribution": "weibull"}, {}))
    assert model["fitted_on"]["failures"] == 25
    assert model["log_likelihood"] == pytest.approx(plain["log_likelihood"])
    assert model["evidence"]["estimates"]["beta"]["value"] == pytest.approx(plain["parameters"]["beta"])
    assert ok(api.get(f"{model['location']}/charts/probability"))["log_x"]


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"distribution": "gamma", "shape": 2}, "fixes the β"),
        ({"distribution": "gamma", "prefer": "weibull"}, "nothing is chosen"),
        ({"distribution": "normal"}, "lognormal"),
        ({"percents": [100]}, "percents"),
    ],
)
def test_requests_that_make_no_sense_are_refused(api, fields, cause):
    assert cause in refused(api.post(f"{api.new_fleet()}/models", json={"kind": "life"} | fields))
