"""A forest through the API and the pages."""

import subprocess
import sys

import pytest

from tests.client import ok
from tests.engine.kinds.forest.fleets import INTERVAL, fleet
from tests.pages import shown
from tests.servers import ROOT

COSTS = {"preventive_cost": 1, "failure_cost": 10, "inspection_interval": INTERVAL}


@pytest.mark.slow
def test_it_is_fitted_priced_advised_on_replayed_forecast_and_shown(api):
    path, lives = api.new_fleet(), fleet(40)
    events = [f"A{life},0,install\nA{life},{end},failure" for life, end in enumerate(lives.end)]
    rows = [f"A{life},{age},{a},{b}" for life, age, (a, b) in zip(lives.life, lives.age, lives.readings, strict=True)]
    api.load(path, "events", "\n".join(["asset,meter,event", *events]))
    api.load(path, "inspections", "\n".join(["asset,meter,errors,noise", *rows]))
    model = api.model(path, {"kind": "forest"})
    assert (model["verdict"], model["parameters"]["covariates"]) == ("sound", [{"name": "errors"}])
    assert "forest" not in model
    policy = api.policy(model, COSTS)
    assert policy["cost_rate"] < 0.6 * policy["alternatives"]["age"]["cost_rate"]

    api.activate(path, policy)
    for tag in "XY":
        assert api.event(path, tag, "install", 0)["recommendation"]["decision"] == "dont_replace"
        for age in range(10, 100, 10):
            calm = api.inspect(path, tag, age, {"errors": 1, "noise": 0})["recommendation"]
    assert (calm["decision"], calm["replace_in"]) == ("dont_replace", None)
    assert ok(api.get(f"/v1/recommendations/{calm['id']}/reliability"))["reliability"][-1] < 0.001
    api.inspect(path, "X", 100, {"errors": 12})
    alarmed = api.inspect(path, "X", 110, {"errors": 13})["recommendation"]
    assert (alarmed["decision"], alarmed["driver"]) == ("replace", "errors")
    assert alarmed["rul"]["median"] < 25 < calm["rul"]["median"]

    backtest = api.succeeded(api.post(f"{policy['location']}/backtests", json={"folds": 3}))["held_out"]
    assert backtest["policy"]["cost_rate"] < 0.6 * backtest["age"]["cost_rate"]
    spread = api.succeeded(api.post(f"{policy['location']}/bootstraps", json={"replicates": 20}))
    assert spread["saving_on_age"]["lower"] > 0.2
    assert (
        api.succeeded(api.post(f"{path}/forecasts", json={"period": 50, "periods": 2}))["total"]["spares"]["mean"] >= 1
    )

    here = path.removeprefix("/v1")
    assert "Failures expected in that time" in shown(api, f"/models/{model['id']}")
    assert "<th>errors" in shown(api, f"/policies/{policy['id']}/report")
    assert "Life left" in shown(api, f"{here}/asset", tag="X")
    assert 'name="kind" value="forest"' in shown(api, f"{here}/models", kind="forest")
    assert api.post(f"{here}/models", data={"kind": "forest"}).status_code == 303


def test_the_listed_readings_alone_are_read(api):
    model = api.model(api.pump_fleet(), {"kind": "forest", "readings": ["RF53H", "RF54H", "RF53H"]})
    assert model["evidence"]["importance"].keys() == {"RF53H", "RF54H"}
    assert "few_failures" in [each["code"] for each in model["warnings"]]


def test_only_fitting_imports_scikit_learn():
    code = "import sys, wearline.kinds.registry; sys.exit('sklearn' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=False).returncode == 0
