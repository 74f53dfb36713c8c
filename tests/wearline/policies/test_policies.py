import math

import numpy as np
import pytest

from tests.client import PUMP_COSTS, PUMP_MODEL, PUMP_PARAMETERS, ok, refused

RATE = -math.log(0.4)
WU_RYAN = {
    "beta": 2,
    "eta": 1,
    "covariates": [
        {
            "name": "z",
            "gamma": 2,
            "bands": [0, 1],
            "values": [0, 1, 2],
            "rates": [[[-RATE, RATE, 0], [0, -RATE, RATE], [0, 0, 0]]],
        }
    ],
}


@pytest.fixture(scope="module")
def fleet(api):
    return api.new_fleet()


@pytest.fixture(scope="module")
def model(api, fleet):
    return api.model(fleet, {"parameters": PUMP_PARAMETERS})


def series_of(api, policy, chart):
    return {each["name"]: each for each in ok(api.get(f"{policy['location']}/charts/{chart}"))["series"]}


def weibull(api, fleet, beta, eta, **fields):
    return api.model(fleet, {"parameters": {"beta": beta, "eta": eta}} | fields)


@pytest.mark.slow
def test_the_result_has_the_line_the_curve_and_the_distance_from_the_optimum(api, model):
    policy = api.policy(model, PUMP_COSTS | {"sensitivity": {"cost_ratios": [2, 6.488, 20]}})
    assert policy["gap_to_optimal"] == pytest.approx(216.191 / 214.900 - 1, abs=2e-5)
    assert min(point["cost_rate"] for point in policy["cost_curve"]) == pytest.approx(policy["cost_rate"])
    line = policy["warning_level"]
    assert all(
        each["level"] == pytest.approx(line["delta"] - 0.46437 * math.log(each["age"])) for each in line["points"]
    )
    assert len(policy["replacement_ages"]["ages"]) == 25
    cheap, own, dear = policy["sensitivity"]
    assert (own["cost_rate"], own["regret"]) == (pytest.approx(policy["cost_rate"]), pytest.approx(0, abs=1e-9))
    assert dear["cost_rate"] == pytest.approx(api.policy(model, PUMP_COSTS | {"failure_cost": 500_000})["cost_rate"])
    assert own["age_cost_rate"] == pytest.approx(policy["alternatives"]["age"]["cost_rate"])
    assert cheap["delta"] > own["delta"] > dear["delta"]


@pytest.mark.parametrize("rule", ["optimal", "age", "block", "run_to_failure", "rul_bound"])
@pytest.mark.slow
def test_every_rule_can_be_activated_with_every_option(api, fleet, model, rule):
    options = {"minimum_age": 20, "early_failure_cost": 9e4, "service_interval": 130, "between_inspections": "held"}
    options |= {
        "preventive_downtime": 1,
        "failure_downtime": 4,
        "preventive_downtime_cost": 900,
        "failure_downtime_cost": 900,
    }
    api.activate(fleet, api.policy(model, PUMP_COSTS | options | {"rule": rule}))
    api.event(fleet, rule, "install", 0)
    young = api.inspect(fleet, rule, 25, {"RF53H": 1, "RF54H": 1})["recommendation"]
    worn = api.inspect(fleet, rule, 5000, {"RF53H": 20, "RF54H": 12})["recommendation"]
    assert (young["decision"], worn["decision"]) == (
        "dont_replace",
        "dont_replace" if rule == "run_to_failure" else "replace",
    )


def test_rul_bound_acts_when_the_lower_bound_falls_before_the_next_inspection(api, fleet, model):
    api.activate(fleet, api.policy(model, PUMP_COSTS | {"rule": "rul_bound", "rul_level": 0.7}))
    said = set()
    for reading in range(0, 16, 2):
        api.event(fleet, f"at {reading}", "install", 0)
        advice = api.inspect(fleet, f"at {reading}", 200, {"RF53H": reading, "RF54H": 3})["recommendation"]
        said.add((advice["decision"], advice["rul"]["lower"] < 50, advice["rul"]["level"]))
    assert said == {("replace", True, 0.7), ("dont_replace", False, 0.7)}


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"preventive_cost": 0}, "without pause"),
        ({"failure_cost": -1}, "failure_cost"),
        ({"failure_cost": None}, "both"),
        ({"inspection_interval": None}, "Give inspection_interval"),
        ({"inspection_interval": 0.001}, "Lengthen inspection_interval"),
        ({"early_failure_cost": 1}, "minimum_age"),
        ({"objective": "availability"}, "preventive_downtime"),
        ({"monitoring": {"inspection_cost": 1, "continuous_cost": 5}}, "interest_rate"),
    ],
)
def test_options_that_make_no_sense_are_refused_at_once(api, model, change, cause):
    assert cause in refused(api.post(f"{model['location']}/policies", json=PUMP_COSTS | change))


def test_a_failure_that_is_no_dearer_means_running_to_failure(api, model):
    policy = api.policy(model, PUMP_COSTS | {"failure_cost": 20_000})
    assert (policy["control_limit"], policy["cost_rate"]) == (None, pytest.approx(20_000 / 425.315, rel=1e-5))
    assert [warning["code"] for warning in policy["warnings"]] == ["run_to_failure_is_best"]


@pytest.mark.slow
def test_wu_and_ryans_value_of_monitoring(api):
    model = api.model(api.new_fleet(), {"parameters": WU_RYAN})
    monitoring = {"inspection_cost": 0.3, "continuous_cost": 50, "interest_rate": 0.1, "sensor_interval": 0.001}
    monitoring["intervals"] = [0.01, 0.05, 0.1, 0.2, 1, 10]
    costs = {"preventive_cost": 5, "failure_cost": 30, "inspection_interval": 0.1, "replace_at": "inspection"}
    policy = api.policy(model, costs | {"monitoring": monitoring})
    found = policy["monitoring"]
    assert found["break_even_inspection_cost"] == pytest.approx(0.6020, abs=5e-5)
    assert found["total_cost_rates"] == pytest.approx(
        {"none": 32.4929, "periodic": 30.0455, "continuous": 29.4286}, abs=1e-4
    )
    assert (found["best"], found["best_interval"]) == ("continuous", 0.1)
    assert found["break_even_continuous_cost"] * 0.1 == pytest.approx(10 * 0.3 + 2.6169, abs=2e-4)

    # Printed beside Figure 3: up to each price γ, a sensor is best while Γ′ ≤ slope × γ + intercept.
    printed = [(0.0134, 100, 0.2412), (0.1307, 20, 1.3095), (0.4875, 10, 2.6169), (0.6020, 5, 5.0543)]
    ranges = [(each["to_price"], each["frequency"], each["sensor_advantage"]) for each in found["price_ranges"]]
    assert np.array(ranges) == pytest.approx(np.array(printed), abs=1e-4)
    row = found["intervals"][2]  # of Table 2
    assert [row["mean_cycle"], row["failure_probability"]] == pytest.approx([0.3329, 0.1602], abs=1e-4)
    assert [each["interval"] for each in found["price_ranges"]] == [0.01, 0.05, 0.1, 0.2]

    gain, regions = (series_of(api, policy, chart) for chart in ("inspection_gain", "monitoring_regions"))
    corners = [0, *(price for price, _, _ in printed)]
    assert gain["At the best interval"]["x"] == pytest.approx(corners, abs=1e-4)
    assert gain["At the best interval"]["y"][::4] == pytest.approx([32.4929 - 24.6698, 0], abs=1e-4)
    assert gain["Your price"]["y"] == pytest.approx([32.4929 - 30.0455], abs=1e-4)
    sensor = regions["A sensor is best"]
    assert np.interp([0, 0.3, 0.7], sensor["x"], sensor["upper"]) * 0.1 == pytest.approx(
        [0.2412, 10 * 0.3 + 2.6169, 8.0643], abs=2e-4
    )
    assert regions["No monitoring is best"]["x"][0] == regions["Inspections are best"]["x"][-1]
    assert regions["No monitoring is best"]["x"][0] == pytest.approx(0.6020, abs=5e-5)


def test_monitoring_that_never_pays_still_has_its_charts(api):
    model = api.model(api.new_fleet(), {"parameters": WU_RYAN})
    monitoring = {"inspection_cost": 0, "intervals": [1, 10], "sensor_interval": 1}
    costs = {"preventive_cost": 5, "failure_cost": 30, "inspection_interval": 1, "replace_at": "inspection"}
    policy = api.policy(model, costs | {"monitoring": monitoring})
    assert (policy["monitoring"]["best"], policy["monitoring"]["price_ranges"]) == ("none", [])
    assert series_of(api, policy, "monitoring_regions")["No monitoring is best"]["x"][0] == 0
    assert api.get(f"{policy['location']}/charts/inspection_gain?format=svg").status_code == 200


@pytest.mark.slow
def test_the_best_interval_for_the_pumps_is_searched_for(api, model):
    found = api.policy(model, PUMP_COSTS | {"monitoring": {"inspection_cost": 500}})["monitoring"]
    totals = {each["interval"]: each["total_cost_rate"] for each in found["intervals"]}
    assert totals[50] == pytest.approx(216.191 + 10, rel=1e-4)
    assert min(totals) < found["best_interval"] == min(totals, key=totals.get) < max(totals)
    assert found["sensor_cost_rate"] < 200.587


@pytest.mark.slow
def test_monitoring_says_when_the_ages_on_record_give_a_cheaper_yardstick(api):
    model = api.model(api.pump_fleet(), PUMP_MODEL)
    asked = {"inspection_cost": 500, "intervals": [50], "sensor_interval": 50}
    policy = api.policy(model, PUMP_COSTS | {"monitoring": asked})
    assert "monitoring_flattered" in [each["code"] for each in policy["warnings"]]


def test_the_cost_is_split_and_set_beside_running_to_failure(api, model):
    policy = api.policy(model, PUMP_COSTS)
    # The pumps' Q of 0.175 and W of 226.6, and a mean life of 425.315.
    parts = [policy["planned_cost_rate"], policy["failure_cost_rate"]]
    assert parts == pytest.approx([25_000 * 0.825 / 226.6, 162_200 * 0.175 / 226.6], rel=3e-3)
    assert policy["alternatives"]["run_to_failure"]["planned_cost_rate"] == 0
    assert policy["against_run_to_failure"] == pytest.approx(
        {
            "saving_rate": 381.364 - 216.191,
            "saving": 1 - 216.191 / 381.364,
            "failures_avoided": 1 - 0.175 / 226.6 * 425.315,
            "life_given_up": 1 - 226.6 / 425.315,
        },
        rel=1e-3,
    )
    drawn = series_of(api, policy, "cost_curve")
    assert np.add(drawn["Of which planned"]["y"], drawn["Of which failures"]["y"]) == pytest.approx(
        drawn["Control limit"]["y"]
    )


def test_the_parts_of_an_age_rules_curve_count_downtime(api, fleet):
    costs = {"preventive_cost": 10, "failure_cost": 90, "preventive_downtime": 1, "failure_downtime": 5}
    costs |= {"preventive_downtime_cost": 20, "failure_downtime_cost": 30, "rule": "age"}
    for point in api.policy(weibull(api, fleet, 2, 100), costs)["cost_curve"]:
        lasting = math.exp(-((point["age"] / 100) ** 2))
        cycle = 50 * math.sqrt(math.pi) * math.erf(point["age"] / 100) + lasting + 5 * (1 - lasting)
        parts = [point["planned_cost_rate"], point["failure_cost_rate"]]
        assert parts == pytest.approx([30 * lasting / cycle, 240 * (1 - lasting) / cycle], rel=1e-4)


@pytest.mark.slow
def test_the_best_service_interval_is_that_of_the_cheapest_policy(api, fleet, model):
    policy = api.policy(model, PUMP_COSTS | {"servicing": {"service_cost": 3000, "intervals": [75, 150, 400]}})
    found = policy["servicing"]
    rows = {row["interval"]: row for row in found["intervals"]}
    assert [found["unserviced_cost_rate"], rows[150]["cost_rate"]] == pytest.approx([216.191, 194.543], rel=3e-5)
    assert found["best_interval"] == min(rows, key=lambda interval: rows[interval]["total_cost_rate"])
    assert "service_effect_assumed" in [each["code"] for each in policy["warnings"]]
    assert series_of(api, policy, "service_interval")["With the services"]["x"] == [75, 150, 400]

    asked = PUMP_COSTS | {"servicing": {"service_cost": 1}}
    assert "resets none" in refused(api.post(f"{weibull(api, fleet, 2, 100)['location']}/policies", json=asked))
    assert "no further studies" in refused(api.post(f"{fleet}/analyses", json=asked))


def test_transition_probabilities_over_an_interval(api, fleet):
    model = api.model(api.new_fleet(), {"parameters": WU_RYAN})
    api.policy(model, {"preventive_cost": 5, "failure_cost": 30, "inspection_interval": 0.5})
    for asked, interval in (({}, 0.5), ({"interval": 2}, 2)):
        found = ok(api.get(f"{model['location']}/transitions", params=asked))
        [table] = found["tables"]
        stay, once = 0.4**interval, RATE * interval * 0.4**interval  # Poisson's chances of no move and of one
        exact = [[stay, once, 1 - stay - once], [0, stay, 1 - stay], [0, 0, 1]]
        assert (found["interval"], np.array(table["probabilities"])) == (interval, pytest.approx(np.array(exact)))
    assert table["states"] == [["up to 0"], ["0 to 1"], ["above 1"]]
    assert "interval" in refused(api.get(f"{model['location']}/transitions", params={"interval": 0}))
    assert ok(api.get(f"{weibull(api, fleet, 2, 100)['location']}/transitions"))["tables"] == []


def test_counted_transitions_are_given_exactly_over_whole_steps(api):
    young, old = [[0.1, 0.9], [0.8, 0.2]], [[0.5, 0.5], [0, 1]]  # no rates give the first
    covariate = {"name": "z", "gamma": 1, "bands": [0], "values": [0, 1], "probabilities": [young, old], "step": 10}
    model = api.model(api.new_fleet(), {"parameters": WU_RYAN | {"covariates": [covariate], "age_breaks": [40]}})
    twice, between = (ok(api.get(f"{model['location']}/transitions?interval={each}")) for each in (20, 15))
    assert [(each["from_age"], each["to_age"]) for each in twice["tables"]] == [(0, 40), (40, None)]
    assert np.array([each["probabilities"] for each in twice["tables"]]) == pytest.approx(
        np.array([[[0.73, 0.27], [0.24, 0.76]], [[0.25, 0.75], [0, 1]]])
    )
    assert (twice["warnings"], [each["code"] for each in between["warnings"]]) == ([], ["rates_approximated"])


@pytest.mark.parametrize("beta", [0.7, 3])
def test_the_density_of_remaining_life(api, beta):
    fleet = api.new_fleet()
    api.activate(fleet, api.policy(weibull(api, fleet, beta, 100), PUMP_COSTS | {"rule": "run_to_failure"}))
    api.event(fleet, "A", "install", 0)
    advice = api.inspect(fleet, "A", 60, {"RF53H": 1})["recommendation"]
    curve = ok(api.get(f"/v1/recommendations/{advice['id']}/reliability"))
    age = (60 + np.array(curve["ahead"])) / 100
    exact = beta / 100 * age ** (beta - 1) * np.exp(0.6**beta - age**beta)
    assert curve["density"][1:-1] == pytest.approx(exact[1:-1], rel=5e-3)
    assert np.trapezoid(curve["density"], curve["ahead"]) == pytest.approx(1 - curve["reliability"][-1])
    [drawn] = ok(api.get(f"{fleet}/charts/density?asset=A"))["series"]
    assert drawn["y"] == curve["density"][: len(drawn["y"])]


def test_vloks_minimal_repair(api, fleet):
    model = weibull(api, fleet, 1.7, 0.0015 ** (-1 / 1.7))
    costs = {"preventive_cost": 8000, "failure_cost": 8000, "rule": "age", "minimal_repair": {"repair_cost": 500}}
    repair = api.policy(model, costs)["minimal_repair"]
    assert [repair["by_age"][name] for name in ("mean_cycle", "cost_rate", "repairs")] == pytest.approx(
        [288.77, 67.28, 22.86], abs=0.03
    )

    def by_count(n):
        return (8000 + 500 * (n - 1)) / (0.0015 ** (-1 / 1.7) * math.gamma(n + 1 / 1.7) / math.gamma(n))

    best = min(range(1, 60), key=by_count)
    assert (repair["by_count"]["repairs"], repair["by_count"]["cost_rate"]) == (
        best - 1,
        pytest.approx(by_count(best), rel=1e-4),
    )


def test_a_forecast_of_lives_that_do_not_age_is_poisson(api):
    fleet = api.new_fleet()
    assert "Activate one" in refused(api.post(f"{fleet}/forecasts", json={"period": 10}), 409)
    api.load(fleet, "lifetimes", "time,event,count\n5,0,20")
    api.activate(
        fleet, api.policy(weibull(api, fleet, 1, 50), {"preventive_cost": 1, "failure_cost": 7, "rule": "age"})
    )
    forecast = api.succeeded(api.post(f"{fleet}/forecasts", json={"period": 10, "periods": 3}))
    for period in forecast["periods"]:
        assert period["failures"] == pytest.approx({"mean": 4, "lower": 1, "upper": 8}, abs=0.08)
    total = forecast["total"]
    assert (total["planned"]["mean"], total["cost"]["mean"]) == (0, pytest.approx(7 * total["spares"]["mean"]))


@pytest.mark.slow
def test_modes_are_joined_into_one_recommendation_that_names_the_one_at_risk(api):
    fleet = api.new_fleet()
    wear = api.policy(api.model(fleet, {"parameters": PUMP_PARAMETERS, "mode": "bearing"}), PUMP_COSTS)
    ageing = api.policy(weibull(api, fleet, 4, 900, mode="erosion"), PUMP_COSTS)
    assert "same failures" in refused(api.post(f"{fleet}/policies", json={"policies": [wear["id"]] * 2}))
    joined = api.succeeded(api.post(f"{fleet}/policies", json={"policies": [wear["id"], ageing["id"]]}))
    api.event(fleet, "gone", "install", 0)
    api.event(fleet, "gone", "failure", 9, mode="seal")
    assert "seal" in api.activate(fleet, joined)["warnings"][0]["message"]

    def advice(tag, age, reading):
        api.event(fleet, tag, "install", 0)
        return api.inspect(fleet, tag, age, {"RF53H": reading, "RF54H": 0})["recommendation"]

    shaking, old, sound = advice("shaking", 100, 30), advice("old", 600, 0), advice("sound", 300, 0)
    assert [(each["decision"], each["mode"]) for each in (shaking, old)] == [
        ("replace", "bearing"),
        ("replace", "erosion"),
    ]
    assert old["reason"].startswith("erosion: Replace now")
    assert 1 - sound["failure_probability"] == pytest.approx(
        math.prod(1 - each["failure_probability"] for each in sound["parts"])
    )
    both = ok(api.get(f"/v1/recommendations/{sound['id']}/reliability"))
    assert sound["rul"]["mean"] == pytest.approx(np.trapezoid(both["reliability"], both["ahead"]), rel=1e-3)
    api.activate(fleet, wear)
    [alone] = api.items(f"{fleet}/recommendations", asset="sound")
    curve, ahead = ok(api.get(f"/v1/recommendations/{alone['id']}/reliability")), np.array(both["ahead"])
    erosion = np.exp((300 / 900) ** 4 - ((300 + ahead) / 900) ** 4)
    assert both["reliability"] == pytest.approx(
        np.interp(ahead, curve["ahead"], curve["reliability"]) * erosion, abs=1e-3
    )


def test_components_have_ages_of_their_own(api):
    fleet = api.new_fleet()
    costs = {"preventive_cost": 5000, "failure_cost": 20_000, "rule": "age"}
    parts = [
        api.policy(weibull(api, fleet, 2.5, eta, component=name), costs)
        for name, eta in (("seal", 200), ("shaft", 2000))
    ]
    joined = api.succeeded(api.post(f"{fleet}/policies", json={"policies": [part["id"] for part in parts]}))
    assert joined["cost_rate"] == pytest.approx(77.51 * 1.1, abs=0.01)
    api.activate(fleet, joined)
    api.event(fleet, "A", "install", 0)
    due = api.event(fleet, "A", "running", 120)["recommendation"]
    assert (due["decision"], due["component"]) == ("replace", "seal")
    renewed = api.event(fleet, "A", "install", 120, component="seal")["recommendation"]
    assert (renewed["decision"], {part["component"]: part["age"] for part in renewed["parts"]}) == (
        "dont_replace",
        {"seal": 0, "shaft": 120},
    )


@pytest.mark.slow
def test_a_doubt_about_a_model_travels_with_every_figure(api):
    fleet = api.new_fleet()
    rows = "".join(
        f"{tag},0,install\n{tag},{age},failure\n{tag},{age},install\n" for tag, age in enumerate((90, 200, 310))
    )
    api.load(fleet, "events", f"asset,meter,event\n{rows}")
    policy = api.policy(api.model(fleet, {}), PUMP_COSTS)
    made = [
        policy,
        api.activate(fleet, policy),
        advice := api.event(fleet, "0", "running", 100)["recommendation"],
        api.items(f"{fleet}/recommendations/changes")[-1],
        api.succeeded(api.post(f"{fleet}/forecasts", json={"period": 30})),
        api.succeeded(api.post(f"{policy['location']}/backtests")),
    ]
    for each in made:
        assert {"doubtful_model", "few_failures"} <= {warning["code"] for warning in each["warnings"]}
    assert ("doubtful_model" in advice["flags"], "doubtful" in advice["reason"]) == (True, True)
    here = fleet.removeprefix("/v1")
    for page in here, f"{here}/asset?tag=0", f"{here}/forecast", f"/policies/{policy['id']}/report":
        assert "is doubtful" in api.get(page).text, page
