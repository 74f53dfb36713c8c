"""A kind of model that the product has never heard of gets all that the others have."""

import math

import pytest

from tests.client import PUMP_COSTS, Client, ok, refused
from tests.pages import shown
from tests.servers import Deployment


@pytest.fixture(scope="module")
def toy_api(tmp_path_factory):
    with (
        Deployment(tmp_path_factory.mktemp("toy"), "tests.wearline.kinds.constant_hazard") as deployment,
        Client(deployment.up().url) as client,
    ):
        yield client


def test_a_constant_hazard_is_fitted_priced_advised_on_replayed_forecast_and_shown(toy_api):
    api, fleet = toy_api, toy_api.pump_fleet()
    lives = api.items(f"{fleet}/histories")
    rate = 11 / sum(life["age"] for life in lives)
    model = api.model(fleet, {"kind": "constant"})
    assert (model["parameters"], model["fitted_on"]["failures"]) == ({"rate": pytest.approx(rate)}, 11)

    policy = api.policy(model, PUMP_COSTS | {"rule": "run_to_failure"})
    assert policy["cost_rate"] == pytest.approx(162_200 * rate)
    api.activate(fleet, policy)
    advice = api.inspect(fleet, "PC1232", 800, {"RF53H": 24})["recommendation"]
    assert advice["decision"] == "dont_replace"
    assert advice["failure_probability"] == pytest.approx(-math.expm1(-50 * rate))
    assert (advice["rul"]["mean"], advice["rul"]["median"]) == pytest.approx((1 / rate, math.log(2) / rate))
    curve = ok(api.get(f"/v1/recommendations/{advice['id']}/reliability"))
    assert curve["reliability"] == pytest.approx([math.exp(-rate * ahead) for ahead in curve["ahead"]])

    backtest = api.succeeded(api.post(f"{policy['location']}/backtests"))
    assert backtest["held_out"]["policy"]["failures"] == 11
    spread = api.succeeded(api.post(f"{policy['location']}/bootstraps", json={"replicates": 20}))["cost_rate"]
    assert spread["lower"] < policy["cost_rate"] < spread["upper"]
    forecast = api.succeeded(api.post(f"{fleet}/forecasts", json={"period": 500, "periods": 2}))
    assert forecast["total"]["failures"]["mean"] == pytest.approx(forecast["assets"] * 1_000 * rate, rel=0.02)

    here, page = fleet.removeprefix("/v1"), f"/policies/{policy['id']}"
    assert 'name="kind" value="constant"' in shown(api, f"{here}/models", kind="constant")
    assert "<th>rate" in shown(api, f"/models/{model['id']}")
    assert "What was really done" in shown(api, page)
    assert "Run to failure" in shown(api, f"{page}/report")
    assert "Life left" in shown(api, f"{here}/asset", tag="PC1232")
    assert "Spares" in shown(api, f"{here}/forecast")
    assert api.post(f"{here}/models", data={"kind": "constant"}).status_code == 303


def test_it_can_be_joined_with_another_kind(toy_api):
    api, fleet = toy_api, toy_api.new_fleet()
    for tag in "AB":
        api.event(fleet, tag, "install", 0)
    api.event(fleet, "A", "failure", 400, mode="shock")
    models = {"kind": "constant", "mode": "shock"}, {"parameters": {"beta": 1, "eta": 100}, "mode": "wear"}
    parts = [api.policy(api.model(fleet, each), PUMP_COSTS | {"rule": "run_to_failure"})["id"] for each in models]
    api.activate(fleet, api.succeeded(api.post(f"{fleet}/policies", json={"policies": parts})))
    assert api.event(fleet, "B", "running", 10)["recommendation"]["rul"]["mean"] == pytest.approx(80, rel=1e-3)


def test_what_it_cannot_do_is_refused_by_name(toy_api):
    model = toy_api.model(toy_api.pump_fleet(), {"kind": "constant"})
    asked = PUMP_COSTS | {"sensitivity": {}}
    assert "constant has no sensitivity" in refused(toy_api.post(f"{model['location']}/policies", json=asked))
    assert "no chart" in refused(toy_api.get(f"{model['location']}/charts/survival"), 409)
