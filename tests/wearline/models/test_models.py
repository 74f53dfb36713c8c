import copy
import math

import numpy as np
import pytest

from tests.client import PUMP_COSTS, PUMP_MODEL, PUMP_PARAMETERS, ok, refused


@pytest.fixture(scope="module")
def pumps(api):
    return api.pump_fleet()


def lifetimes(api, content, **options):
    api.load(fleet := api.new_fleet(measurements=[], age_unit="units"), "lifetimes", content, **options)
    return fleet


def estimates(model):
    return [model["parameters"]["beta"], model["parameters"]["eta"], model["log_likelihood"]]


@pytest.mark.slow
def test_published_lifetimes(api, shared_data):
    folder = shared_data / "lifetimes"
    transformers = lifetimes(api, (folder / "power_transformers.csv").read_bytes())
    assert estimates(api.model(transformers, {})) == pytest.approx([3.46597, 81.4432, -1698.2428], rel=2e-6)
    absorbers = lifetimes(api, (folder / "shock_absorbers.csv").read_bytes())
    assert estimates(api.model(absorbers, {})) == pytest.approx([3.16047, 27718.7, -123.9954], rel=3e-6)
    assert estimates(api.model(absorbers, {"mode": "Mode2"}))[:2] == pytest.approx([2.82221, 40865.9], rel=3e-6)
    days, found = np.loadtxt(folder / "turbine_cracks.csv", delimiter=",", skiprows=1).T
    rows = [f"{day},1,{sound},{count}" for day, sound, count in zip(days, [0, *days], found, strict=False)]
    cracks = lifetimes(api, "\n".join(["time,event,sound_until,count", *rows, f"{days[-1]},0,,{167 - found.sum()}"]))
    assert estimates(api.model(cracks, {})) == pytest.approx([1.48477, 2182.00, -309.631], rel=3e-6)


@pytest.mark.parametrize(
    "transitions",
    [{"method": "jump", "age_breaks": [200]}, {"method": "counts", "step": 60}, {"joint": [["RF54H", "RF53H"]]}],
)
@pytest.mark.slow
def test_a_fitted_models_parameters_can_be_posted_elsewhere(api, pumps, transitions):
    fitted = api.model(pumps, PUMP_MODEL | {"transitions": transitions})
    given = api.model(elsewhere := api.new_fleet(measurements=[]), {"parameters": fitted["parameters"]})
    assert [each["name"] for each in ok(api.get(elsewhere))["measurements"]] == ["RF53H", "RF54H"]
    assert api.policy(given, PUMP_COSTS)["cost_rate"] == pytest.approx(api.policy(fitted, PUMP_COSTS)["cost_rate"])


def changed(path, value):
    parameters = node = copy.deepcopy(PUMP_PARAMETERS)
    for step in path[:-1]:
        node = node[step]
    node[path[-1]] = value
    return {"parameters": parameters}


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ({"covariates": [{"name": "RF53H", "bands": [5, 5]}]}, "covariates.0.bands: each must be higher"),
        ({"covariates": [{"name": "x", "expression": "eval(RF53H)"}]}, "no function 'eval'"),
        ({"covariates": "all"}, "'auto'"),
        ({"parameters": PUMP_PARAMETERS, "shape": 2}, "nothing is fitted"),
        (changed(["beta"], 0), "beta"),
        (changed(["eta"], None), "either `eta` or `log_eta`"),
        (changed(["age_breaks"], [100]), "2 matrices"),
        (changed(["covariates", 0, "values", 0], 7), "inside its band"),
        (changed(["covariates", 0, "rates", 0, 0, 1], 0.5), "must sum to 0"),
        (changed(["covariates", 1, "name"], "RF53H"), "each covariate once"),
    ],
)
def test_a_request_that_makes_no_sense_is_refused(api, pumps, body, cause):
    assert cause in refused(api.post(f"{pumps}/models", json=body))


def test_a_fit_that_cannot_be_made_fails_with_its_cause(api, pumps):
    assert "'RF99'" in api.fails(api.post(f"{pumps}/models", json={"covariates": ["RF99"]}))["detail"]
    assert (
        api.fails(api.post(f"{lifetimes(api, 'time,event' + chr(10) + '5,0')}/models", json={}))["code"]
        == "no_failures"
    )
    failed = api.ended(api.post(f"{api.new_fleet()}/models", json={"covariates": ["RF53H"]}))
    assert failed["error"]["code"] == "no_failures"
    assert "'failed'" in refused(api.post(f"{failed['location']}/policies", json=PUMP_COSTS), 409)


@pytest.mark.slow
def test_auto_reports_its_steps_and_is_chosen_again_in_each_fold_of_a_backtest(api, pumps):
    model = api.model(pumps, {"covariates": "auto"})
    explained = " ".join(
        step["covariate"] or "" for step in model["selection"]
    )  # a transform is named after its reading
    assert all(each["name"] in explained for each in ok(api.get(pumps))["measurements"])
    assert [each["name"] for each in model["parameters"]["covariates"]] == ["RF53H_log"]
    assert "unproven_covariate" in [each["code"] for each in model["warnings"]]
    assert model["evidence"]["verdict"]["grade"] == model["verdict"]
    policy = api.policy(model, PUMP_COSTS)
    assert api.succeeded(api.post(f"{policy['location']}/backtests", json={"folds": 4}))["held_out"]["lives"] == 27


@pytest.mark.parametrize("name", ["RF043H", "RF044H"])
def test_an_outlier_on_the_safe_side_does_not_promise_endless_lives(api, pumps, name):
    model = api.model(pumps, {"covariates": [name]})
    assert "way_back_assumed" in [each["code"] for each in model["warnings"]]
    assert "mean_life_disagrees" not in [each["code"] for each in api.policy(model, PUMP_COSTS)["warnings"]]


def test_without_the_way_back_the_doubt_reaches_the_policy(api, pumps):
    model = api.model(pumps, {"covariates": ["RF044H"], "transitions": {"way_back_assumed": False}})
    codes = [each["code"] for each in model["warnings"]]
    assert ("no_way_back" in codes, "way_back_assumed" in codes, model["verdict"] == "sound") == (True, False, False)
    assert "no_way_back" in [each["code"] for each in api.policy(model, PUMP_COSTS | {"rule": "age"})["warnings"]]


def test_a_policy_says_when_its_models_transitions_give_another_life_than_the_records(api, pumps):
    model = api.model(pumps, {"covariates": [{"name": "RF53H", "bands": []}], "shape": 0.4})
    assert "mean_life_disagrees" in [each["code"] for each in api.policy(model, PUMP_COSTS)["warnings"]]


@pytest.mark.slow
def test_a_derived_covariate_is_the_same_in_live_advice(api):
    fleet = api.pump_fleet()
    model = api.model(fleet, {"covariates": [{"name": "level", "expression": "log(1 + average(RF53H, 2))"}]})
    api.activate(fleet, api.policy(model, PUMP_COSTS))
    api.event(fleet, "new", "install", 0)
    for meter, reading in ((50, 2), (100, 4), (150, 10)):
        advice = api.inspect(fleet, "new", meter, {"RF53H": reading})["recommendation"]
    assert advice["composite"] == pytest.approx(model["parameters"]["covariates"][0]["gamma"] * math.log(8))
    assert api.inspect(fleet, "new", 151, {"RF53H": -20})["recommendation"]["flags"] == ["implausible_reading"]
    api.activate(
        fleet,
        api.policy(
            api.model(fleet, {"covariates": [{"name": "z", "expression": "log(abs(RF53H - 7.77))"}]}), PUMP_COSTS
        ),
    )
    advice = api.inspect(fleet, "new", 190, {"RF53H": 7.77})["recommendation"]
    assert (advice["decision"], advice["flags"]) == ("no_advice", ["undefined_covariate"])


@pytest.mark.slow
def test_a_covariate_far_from_zero_still_stores_optimises_and_advises(api):
    fleet, advice = api.pump_fleet(), []
    for expression in ("RF53H", "RF53H + 20000"):
        shift = 20_000 * ("+" in expression)
        model = api.model(
            fleet, {"covariates": [{"name": "z", "expression": expression, "bands": [5 + shift, 10 + shift]}]}
        )
        api.activate(fleet, api.policy(model, PUMP_COSTS))
        advice.append([each["rul"]["mean"] for each in api.items(f"{fleet}/recommendations")])
    assert (model["parameters"]["eta"], model["parameters"]["log_eta"] > 700) == (None, True)
    assert advice[1] == pytest.approx(advice[0], rel=1e-5)


def test_a_categorical_attribute_with_a_fixed_shape_has_a_closed_form(api):
    fleet = lifetimes(api, "time,event,maker\n10,1,A\n20,1,A\n30,0,A\n2,1,B\n3,0,B\n")
    model = api.model(fleet, {"covariates": ["maker"], "shape": 1})
    [maker] = model["parameters"]["covariates"]
    assert (model["parameters"]["eta"], maker["levels"]) == (pytest.approx(60 / 2), ["A", "B"])
    assert (maker["values"][1], model["standard_errors"]["beta"]) == (pytest.approx(math.log(30 / 5)), None)
    api.activate(fleet, api.policy(model, PUMP_COSTS | {"inspection_interval": 1}))
    assert [each["rul"]["mean"] for each in api.items(f"{fleet}/recommendations")] == pytest.approx([5, 30], rel=1e-4)
    assert api.event(fleet, "unknown make", "install", 0)["recommendation"]["flags"] == ["missing_attribute"]


@pytest.mark.slow
def test_a_model_says_when_it_has_fallen_behind_and_the_check_when_it_is_contradicted(api):
    fleet = api.pump_fleet()
    model = api.model(fleet, PUMP_MODEL)
    api.activate(fleet, api.policy(model, PUMP_COSTS))
    assert model["fitted_on"]["expected_failures"] == pytest.approx(11)
    assert not ok(api.get(f"{model['location']}/freshness"))["behind"]
    assert not {"model_behind", "model_contradicted"} & set(api.succeeded(api.post(f"{fleet}/checks"))["counts"])
    api.load(fleet, "lifetimes", "time,event,count\n40,1,4")
    freshness = ok(api.get(f"{model['location']}/freshness"))
    assert (freshness["behind"], freshness["new_failures"]) == (True, 4)
    assert {"model_behind", "model_contradicted"} <= set(api.succeeded(api.post(f"{fleet}/checks"))["counts"])
