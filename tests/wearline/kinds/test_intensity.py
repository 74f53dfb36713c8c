"""Repairable systems through HTTP."""

import numpy as np
import pytest

from tests.client import PUMP_COSTS, PUMP_MODEL, ok, refused
from tests.engine.kinds.intensity.cases import event_ages

READINGS = ["RF53H", "RF54H"]
MULTIPLICATIVE = {"kind": "intensity", "baseline": "log_linear", "covariates": READINGS}
BOUND = PUMP_COSTS | {"rule": "rul_bound"}


@pytest.fixture(scope="module")
def pumps(api):
    return api.pump_fleet()


@pytest.fixture(scope="module")
def model(api, pumps):
    return api.model(pumps, MULTIPLICATIVE)


def codes(job):
    return [warning["code"] for warning in job["warnings"]]


def fleet_of(api, ages):
    """From each asset's total ages at its failures, and last the end of its records."""
    fleet, rows = api.new_fleet(measurements=[]), ["asset,meter,event"]
    for asset, (*failures, end) in ages.items():
        rows += [f"{asset},0,install", *(f"{asset},{age},failure" for age in failures), f"{asset},{end},running"]
    api.load(fleet, "events", "\n".join(rows).encode())
    return fleet


def test_kind_and_baseline_alone_fit_the_total_age(api, pumps):
    model = api.model(pumps, {"kind": "intensity", "baseline": "log_linear"})
    estimates = {"intercept": pytest.approx(-8.16918, rel=1e-5), "slope": pytest.approx(0.00372928, rel=1e-5)}
    assert model["parameters"] == {"baseline": "log_linear", "clock": "asset"} | estimates
    assert model["log_likelihood"] == pytest.approx(-77.62011, abs=1e-5)
    assert set(model["standard_errors"]) == {"intercept", "slope"}
    assert model["id"] in [each["id"] for each in api.items(f"{pumps}/models")]
    assert not ok(api.get(f"{model['location']}/freshness"))["behind"]


def test_strata_and_derived_covariates_are_answered_by_name(api, pumps):
    covariates = [{"name": "rough", "expression": "log(1 + RF53H)"}]
    model = api.model(pumps, {"kind": "intensity", "preset": "stratified_hazards", "covariates": covariates})
    for found in model["parameters"], model["standard_errors"]:
        assert set(found["strata"]) == {"failure_number=1", "failure_number=2+"}
        assert found["strata"]["failure_number=1"]["beta"] > 0 < found["gamma"]["rough"]


def test_halfbeak_is_past_its_economic_life(api, shared_data):
    fleet = fleet_of(api, event_ages(shared_data / "repairable" / "halfbeak.csv"))
    model = api.model(fleet, {"kind": "intensity", "baseline": "power_law"})
    beta, eta = model["parameters"]["beta"], model["parameters"]["eta"]
    assert (beta, eta) == pytest.approx((2.76031, 5.44726), abs=1e-5)
    costs = {
        "preventive_cost": 40,
        "failure_cost": 40,
        "inspection_interval": 0.1,
        "minimal_repair": {"repair_cost": 1},
    }
    policy = api.policy(model, costs | {"rule": "rul_bound"})
    assert policy["minimal_repair"]["by_age"]["mean_cycle"] == pytest.approx(
        eta * (40 / (beta - 1)) ** (1 / beta), 1e-3
    )
    api.activate(fleet, policy)
    assert "past_economic_life" in api.items(f"{fleet}/recommendations")[0]["flags"]


@pytest.mark.slow
def test_the_rule_advises_at_each_inspection(api):
    fleet = api.pump_fleet()
    model = api.model(fleet, MULTIPLICATIVE | {"clock": "life", "frailty": True})
    assert sum(api.activate(fleet, api.policy(model, BOUND))["decisions"].values()) == 8
    api.event(fleet, "new", "install", 0)
    calm = api.inspect(fleet, "new", 30, {"RF53H": 0.2, "RF54H": 0.2})["recommendation"]
    rough = api.inspect(fleet, "new", 60, {"RF53H": 25, "RF54H": 4})["recommendation"]
    assert (calm["decision"], rough["decision"], rough["driver"]) == ("dont_replace", "replace", "RF53H")
    assert calm["rul"]["lower"] > 50 > rough["rul"]["lower"]
    assert rough["composite"] == pytest.approx(np.dot([25, 4], list(model["parameters"]["gamma"].values())))
    assert "next inspection" in rough["reason"]

    curve = ok(api.get(f"/v1/recommendations/{calm['id']}/reliability"))
    at = np.interp([50, calm["rul"]["lower"], calm["rul"]["median"]], curve["ahead"], curve["reliability"])
    assert at == pytest.approx([1 - calm["failure_probability"], 0.95, 0.5], abs=2e-3)

    api.event(fleet, "new", "running", 109.999)  # too little time is left to fail in, but the finding stands
    assert api.items(f"{fleet}/recommendations", asset="new")[0]["decision"] == "replace"

    wild = api.inspect(fleet, "new", 1e6, {"RF53H": 1e9, "RF54H": 4})["recommendation"]
    assert wild["decision"] == "replace"
    assert {"age_beyond_data", "readings_beyond_data"} <= set(wild["flags"])


def test_advice_is_withheld_from_what_the_model_does_not_know(api):
    fleet = fleet_of(api, {"A": [30, 70, 95, 100], "B": [50, 120, 160, 165]})
    model = api.model(fleet, {"kind": "intensity", "clock": "life", "strata": {"eta": "asset"}})
    assert set(model["parameters"]["strata"]) == {"asset=A", "asset=B"}
    policy = api.policy(model, BOUND | {"inspection_interval": 1})
    api.activate(fleet, policy)
    api.event(fleet, "C", "install", 0)
    advice = {each["asset"]: each for each in api.items(f"{fleet}/recommendations")}
    assert [advice[tag]["decision"] for tag in "ABC"] == ["dont_replace", "dont_replace", "no_advice"]
    assert advice["C"]["flags"] == ["asset_not_in_model"]
    backtest = api.succeeded(api.post(f"{policy['location']}/backtests", json={}))
    assert (backtest["held_out"], "folds_left_out" in codes(backtest)) == (None, True)


def test_the_rule_is_backtested(api, model):
    policy = api.policy(model, BOUND)
    assert {"no_long_run_cost", "replacement_does_not_renew"} <= set(codes(policy))
    backtest = api.succeeded(api.post(f"{policy['location']}/backtests", json={"folds": 2}))
    own = backtest["in_sample"]
    assert own["policy"]["failures"] < own["actual"]["failures"] == 11
    assert backtest["held_out"]["remaining_life"]["rmse"] != own["remaining_life"]["rmse"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (PUMP_COSTS | {"rule": "optimal"}, "takes the rules control_limit"),
        (PUMP_COSTS | {"rule": "alarm"}, "begin alike"),
        (PUMP_COSTS | {"horizon": 1e6}, "about 200 lives"),
        (BOUND | {"inspection_interval": None}, "inspection_interval"),
        (BOUND | {"service_interval": 100}, "service_interval"),
        (BOUND | {"sensitivity": {}}, "sensitivity"),
        (BOUND | {"minimal_repair": {"repair_cost": 5}}, "plain power law"),
    ],
)
def test_what_needs_another_model_is_refused(api, model, options, words):
    assert words in refused(api.post(f"{model['location']}/policies", json=options))


@pytest.mark.parametrize(
    ("asked", "words"),
    [
        ({"kind": "cox"}, "'weibull_phm' or 'intensity'"),
        ({"baseline": "cubic"}, "baseline"),
        ({"shape": 2}, "shape"),
        ({"strata": {"slope": "asset"}}, "This model has beta, eta"),
        ({"setback": "age_reduction", "clock": "life"}, "clock 'asset'"),
        ({"covariates": [{"name": "RF53H", "effect": "odds"}]}, "log_logistic"),
        ({"covariates": ["RF53H", "RF53H"]}, "twice"),
        ({"covariates": [{"name": "RF53H", "curve": "wavy"}]}, "hyperbolic"),
    ],
)
def test_a_senseless_model_is_refused_at_once(api, pumps, asked, words):
    assert words in refused(api.post(f"{pumps}/models", json={"kind": "intensity"} | asked))


def test_the_pumps_have_a_trend_and_a_renewal_fit_says_so(api, pumps):
    trend = api.succeeded(api.post(f"{pumps}/trends", json={"events": "endings"}))
    statistics = {each["asset"]: each["statistic"] for each in trend["assets"]}
    assert statistics == pytest.approx({"PC1131": 1.8043, "PC1132": 1.6663, "PC2131": 1.0444}, abs=1e-4)
    trend = api.succeeded(api.post(f"{pumps}/trends"))
    assert (trend["verdict"], trend["mean_cumulative"][-1]["mean"]) == ("deteriorating", 11 / 8)
    assert "trend" in codes(api.model(pumps, PUMP_MODEL))
    assert api.succeeded(api.post(f"{pumps}/checks"))["counts"]["trend"] == 1
    assert api.ended(api.post(f"{api.new_fleet()}/trends"))["error"]["code"] == "no_histories"


def test_candidates_are_ranked_and_the_refused_come_last(api, pumps):
    candidates = [{"baseline": "log_linear", "setback": "shift"}, {"name": "plain"}, MULTIPLICATIVE | {"name": "read"}]
    job = api.succeeded(api.post(f"{pumps}/comparisons", json={"candidates": candidates, "folds": 2}))
    read, plain, shifted = job["candidates"]
    assert [(each["name"], each["aic_rank"]) for each in (read, plain)] == [("read", 1), ("plain", 2)]
    assert read["aic"] == pytest.approx(2 * 65.43752 + 8)
    assert (plain["in_sample"]["endings"], plain["held_out"]["endings"]) == (19, 19)
    assert "intercept and tau" in shifted["error"]["detail"]

    unlike = {"candidates": [{}, {"events": "endings"}], "folds": 0}
    job = api.succeeded(api.post(f"{pumps}/comparisons", json=unlike))
    assert (codes(job), job["candidates"][0]["aic_rank"]) == (["aic_not_comparable"], None)


def test_the_chart_of_life_left_shows_the_advice_that_was_given(api):
    fleet = api.pump_fleet()
    api.activate(fleet, api.policy(api.model(fleet, {"kind": "intensity", "preset": "age_reduction"}), BOUND))
    for event, meter in ("install", 0), ("failure", 300), ("install", 300):
        api.event(fleet, "new", event, meter)
    given = [api.inspect(fleet, "new", meter, {"RF53H": 1})["recommendation"]["rul"]["mean"] for meter in (350, 400)]
    chart = ok(api.get(f"{fleet}/charts/remaining_life", params={"asset": "new"}))
    assert chart["series"][1]["y"] == pytest.approx(given)


def test_a_model_has_evidence_and_charts_of_its_residuals(api, model):
    evidence = model["evidence"]
    assert model["verdict"] == evidence["verdict"]["grade"] != "sound"  # on 11 failures
    assert {each["code"] for each in evidence["verdict"]["warnings"]} <= set(codes(model))
    residuals = evidence["plots"]["residuals"]["in_order"]
    expected = sum(residuals["residual"]) - residuals["failed"].count(False)
    assert expected == pytest.approx(model["fitted_on"]["expected_failures"])
    assert set(evidence["estimates"]["covariates"]) == set(READINGS)
    chart = ok(api.get(f"{model['location']}/charts/residuals"))
    assert len(chart["series"][0]["x"]) == 11


@pytest.mark.slow
def test_an_optimised_rule_is_priced_advises_and_is_forecast_and_bootstrapped(api):
    fleet = api.pump_fleet()
    model = api.model(fleet, {"kind": "intensity", "preset": "age_reduction"})
    policy = api.policy(model, PUMP_COSTS | {"horizon": 600})
    over, rules = policy["horizon"], policy["alternatives"]
    assert policy["cost_rate"] * 600 == pytest.approx(over["cost"])
    assert over["cost"] == pytest.approx(25_000 * over["planned"] + 162_200 * over["failures"])
    assert policy["cost_rate"] < rules["run_to_failure"]["cost_rate"]
    assert ok(api.get(f"{policy['location']}/charts/cost_curve"))["title"] == "Each setting over 600 days"

    api.activate(fleet, policy)
    total = api.succeeded(api.post(f"{fleet}/forecasts", json={"period": 300, "periods": 2}))["total"]
    assert total["cost"]["mean"] == pytest.approx(8 * over["cost"], rel=0.05)

    api.activate(fleet, api.policy(model, PUMP_COSTS | {"horizon": 100}))
    assert "short_horizon" in api.event(fleet, "spare", "install", 0)["recommendation"]["flags"]

    bound = api.policy(api.model(fleet, {"kind": "intensity"}), BOUND)
    spread = api.succeeded(api.post(f"{bound['location']}/bootstraps", json={"replicates": 20}))
    assert spread["horizon"] > 0
    for found in spread["cost_rate"], spread["parameters"]["eta"], spread["beta"]:
        assert found["lower"] < found["estimate"] < found["upper"]


@pytest.mark.slow
def test_a_curve_that_is_chosen_by_hand_forecasts_its_covariate(api):
    fleet, ages = api.pump_fleet(), [0, 20, 40, 60, 80, 100]
    api.event(fleet, "new", "install", 0)
    for age in ages:
        api.inspect(fleet, "new", age, {"RF53H": 0.5 * 1.02**age})
    charts = {}
    for curve in None, "linear":
        covariate = {"name": "twice", "expression": "2 * RF53H", "curve": curve}
        api.activate(fleet, api.policy(api.model(fleet, MULTIPLICATIVE | {"covariates": [covariate]}), BOUND))
        charts[curve] = {each["name"]: each for each in ok(api.get(f"{fleet}/charts/wear?asset=new"))["series"]}
    readings = 1.02 ** np.array(ages)
    assert charts[None]["Exponential curve, R 1.00"]["y"] == pytest.approx(readings)
    line = charts["linear"][f"Linear curve, R {np.corrcoef(ages, readings)[0, 1]:.2f}"]
    assert line["y"] == pytest.approx(np.polyval(np.polyfit(ages, readings, 1), ages))
    by_line, by_best = (
        np.interp(140, each["Heading"]["x"], each["Heading"]["y"]) for each in map(charts.get, ("linear", None))
    )
    assert by_line < by_best == pytest.approx(1.02**140, rel=0.01)


def test_covariates_are_chosen_for_a_model_and_for_a_candidate(api, pumps):
    asked = {"kind": "intensity", "baseline": "log_linear", "covariates": "auto"}
    model = api.model(pumps, asked)
    selected = [step["covariate"] for step in model["selection"] if step["action"] == "selected"]
    assert [each["name"] for each in model["parameters"]["covariates"]] == selected
    job = api.succeeded(api.post(f"{pumps}/comparisons", json={"candidates": [asked], "folds": 0}))
    assert (job["candidates"][0]["aic"], job["candidates"][0]["verdict"]) == (model["aic"], model["verdict"])


def test_a_trend_has_duanes_plot_and_its_rates(api, pumps):
    trend = api.succeeded(api.post(f"{pumps}/trends", json={"period": 400}))
    assert sum(each["failures"] for each in trend["rates"]) == 11
    assert trend["rates"][0]["rate"] < trend["rates"][1]["rate"]
    assert trend["duane"]["slope"] < 0
    assert ok(api.get(f"{trend['location']}/charts/duane"))["series"][0]["y"] == trend["duane"]["mtbf"]
    assert api.ended(api.post(f"{pumps}/trends", json={"period": 0.001}))["error"]["code"] == "too_many_periods"


def test_models_are_compared_from_the_page(api, pumps):
    page = f"{pumps.removeprefix('/v1')}/models"
    assert "Tick the models" in api.post(f"{page}/comparison", data={"choice": "auto"}).text
    assert api.post(f"{page}/comparison", data={"preset": ["log_linear"], "covariate": READINGS}).status_code == 303
    api.end_of(api.items(f"{pumps}/comparisons")[0]["location"])
    assert "138.9" in api.get(page).text  # its AIC
