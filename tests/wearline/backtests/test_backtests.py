import pytest

from tests.client import PUMP_COSTS, PUMP_MODEL, PUMP_PARAMETERS, ok, refused


@pytest.fixture(scope="module")
def policy(api):
    return api.policy(api.model(api.pump_fleet(), PUMP_MODEL), PUMP_COSTS)


@pytest.mark.slow
def test_the_pumps_replay_as_computed_elsewhere(api, policy):
    backtest = api.succeeded(api.post(f"{policy['location']}/backtests", json={"folds": 8}))
    own, unseen = backtest["in_sample"], backtest["held_out"]
    assert [own["policy"][count] for count in ("failures", "planned", "undecided")] == [4, 12, 11]
    assert [own["policy"]["cost_rate"], own["policy"]["cost_rate_decided"]] == pytest.approx([204.3, 246.9], abs=0.06)
    assert own["actual"]["cost_rate"] == pytest.approx(313.6, abs=0.05)
    assert [own["run_to_failure"][count] for count in ("failures", "planned", "undecided")] == [11, 0, 16]
    assert (unseen["lives"], unseen["actual"]) == (27, pytest.approx(own["actual"]))
    assert unseen["remaining_life"]["rmse"] > own["remaining_life"]["rmse"]
    assert "few_failures" in [warning["code"] for warning in backtest["warnings"]]
    assert api.items(f"{policy['location']}/backtests") == [backtest]


@pytest.mark.slow
def test_a_bootstrap_runs_in_shares_and_does_not_sell_11_failures_as_certainty(api, policy):
    bootstrap = api.succeeded(api.post(f"{policy['location']}/bootstraps", json={"replicates": 20}))
    cost, saving = bootstrap["cost_rate"], bootstrap["saving_on_run_to_failure"]
    assert cost["estimate"] == policy["cost_rate"]
    assert cost["lower"] < 0.9 * cost["estimate"] < 1.1 * cost["estimate"] < cost["upper"]
    assert saving["lower"] < saving["estimate"] == pytest.approx(1 - 216.191 / 381.364, abs=1e-4)
    assert len(api.items("/v1/jobs", fleet=policy["fleet"], job="bootstrap_share", status="succeeded")) == 2


@pytest.mark.on("sqlite", "postgresql")
@pytest.mark.slow
def test_cancelling_a_bootstrap_cancels_its_shares(api, policy):
    bootstrap = ok(api.post(f"{policy['location']}/bootstraps", json={"replicates": 5000}), 202)
    ok(api.post(f"/v1/jobs/{bootstrap['id']}/cancel"))
    assert len(api.items("/v1/jobs", fleet=policy["fleet"], job="bootstrap_share", status="cancelled")) == 16


def test_a_model_made_elsewhere_is_replayed_but_not_fitted_again(api):
    policy = api.policy(api.model(api.pump_fleet(), {"parameters": PUMP_PARAMETERS}), PUMP_COSTS)
    backtest = api.succeeded(api.post(f"{policy['location']}/backtests"))
    assert (backtest["in_sample"]["policy"]["failures"], backtest["held_out"]) == (4, None)
    assert "fitted to the fleet's records" in refused(api.post(f"{policy['location']}/bootstraps"))


@pytest.mark.parametrize(
    ("readings", "serviced"), [({"RF53H": 24, "RF54H": 9}, True), ({"RF53H": 25, "RF54H": -999}, False)]
)
def test_a_replay_acts_where_live_advice_did(api, readings, serviced):
    fleet = api.advised_fleet()
    api.event(fleet, "A", "install", 0)
    advice = api.inspect(fleet, "A", 200, readings)["recommendation"]
    if serviced:
        api.event(fleet, "A", "service", 200)
    api.event(fleet, "A", "failure", 230)
    replayed = api.succeeded(api.post(f"/v1/policies/{advice['policy']}/backtests"))["in_sample"]["policy"]
    assert (advice["decision"], replayed["failures"], replayed["running_time"]) == ("replace", 0, 200)
