"""Joined modes and components, through the service."""

from datetime import date, timedelta

import numpy as np
import pytest

from tests.client import PUMP_COSTS, PUMP_PARAMETERS, ok, refused
from tests.engine.kinds.forest.fleets import fleet as warned
from tests.engine.rules.modes.cases import RATES

MODES = {"wear": (2.5, 500, 6000), "fatigue": (3.5, 450, 4000), "seizure": (1.8, 900, 12_000)}


def given(api, fleet, field, cases, **options):
    """The id of a policy for each mode or component."""
    return [
        api.policy(
            api.model(fleet, {"parameters": {"beta": beta, "eta": eta}, field: name}),
            {"preventive_cost": 1000, "failure_cost": cost, "inspection_interval": 25} | options,
        )["id"]
        for name, (beta, eta, cost) in cases.items()
    ]


def join(api, fleet, policies, **fields):
    return api.succeeded(api.post(f"{fleet}/policies", json={"policies": policies} | fields))


@pytest.mark.slow
def test_risks_that_are_high_only_in_sum_are_said_and_flagged(api):
    fleet = api.new_fleet()
    parts = given(api, fleet, "mode", dict.fromkeys(MODES, (1, 80, 6000)))  # each fails in 25 with a chance of 27%
    for optimise in "separately", "together":
        api.activate(fleet, join(api, fleet, parts, optimise=optimise))
        advice = api.event(fleet, optimise, "install", 0)["recommendation"]
        assert advice["failure_probability"] == pytest.approx(1 - np.exp(-3 * 25 / 80), rel=1e-3)
        assert (advice["decision"], advice["flags"]) == ("dont_replace", ["high_risk"])
        assert advice["reason"].count("61%") == advice["reason"].count("ask an engineer") == 1


@pytest.mark.slow
def test_advice_worklist_forecast_and_backtest_follow_the_one_rule(api):
    fleet = api.new_fleet()
    parts = given(api, fleet, "mode", MODES)
    apart, together = join(api, fleet, parts), join(api, fleet, parts, optimise="together")
    age, own_age = together["replacement_age"], apart["replacement_age"]
    assert together["cost_rate"] == apart["alternatives"]["together"]["cost_rate"] < 0.95 * apart["cost_rate"]
    assert sum(part["failure_share"] for part in together["parts"]) == pytest.approx(1)
    assert together["alternatives"]["run_to_failure"]["planned_cost_rate"] == 0
    assert "cover <strong>wear</strong> alone" in api.get(f"/policies/{parts[0]}").text

    rows = [("A", 100, "wear"), ("B", 130, "seizure"), ("C", 0.99 * own_age, "fatigue"), ("D", 50, "flood")]
    api.load(
        fleet,
        "events",
        "asset,meter,event,mode\n" + "".join(f"{a},0,install,\n{a},{t},failure,{m}\n" for a, t, m in rows),
    )
    test = api.succeeded(api.post(f"{together['location']}/backtests"))
    replayed = test["in_sample"]
    assert [each["failures"] for each in replayed["modes"]] == [1, 0, 1]
    assert replayed["policy"]["cost_rate"] == pytest.approx((6000 + 12_000 + 1000 + 1000) / (100 + 130 + age + 50))
    assert "failures_as_removals" in [each["code"] for each in test["warnings"]]

    today = date.today()
    for tag, meter in ("old", round((age + own_age) / 2)), ("young", 40):
        api.event(fleet, tag, "install", 0, date=str(today - timedelta(meter)))
        api.event(fleet, tag, "running", meter, date=str(today))
    for policy, decision, due in (apart, "dont_replace", own_age), (together, "replace", age):
        api.activate(fleet, policy)
        [old] = api.items(f"{fleet}/recommendations", asset="old")
        assert {each["decision"] for each in [old, *old["parts"]]} == {decision}
        assert 1 - old["failure_probability"] == pytest.approx(
            np.prod([1 - each["failure_probability"] for each in old["parts"]])
        )
        [young] = [
            each for each in api.items("/v1/worklist", fleet=fleet.rpartition("/")[2]) if each["asset"] == "young"
        ]
        assert (date.fromisoformat(young["due_date"]) - today).days == pytest.approx(due - 40, abs=1)
        ahead = api.succeeded(api.post(f"{fleet}/forecasts", json={"period": 1000, "periods": 4}))
        assert np.mean([each["cost"]["mean"] for each in ahead["periods"][1:]]) == pytest.approx(
            2000 * policy["cost_rate"], rel=0.02
        )
        shares = np.array([each["failures"] for each in ahead["modes"]]) / ahead["total"]["failures"]["mean"]
        assert shares == pytest.approx([part["failure_share"] for part in policy["parts"]], abs=0.015)
    assert (old["reason"].count("Replace now"), old["mode"]) == (1, "wear")
    here = fleet.removeprefix("/v1")
    for page, words in (
        (f"/policies/{together['id']}", "One rule for all"),
        (f"/policies/{apart['id']}/report", "Share of failures"),
        (f"{here}/forecast", "<th>seizure"),
    ):
        assert words in api.get(page).text


@pytest.mark.slow
def test_one_rule_withholds_advice_where_any_mode_lacks_its_readings(api):
    fleet = api.new_fleet()
    bearing = api.policy(api.model(fleet, {"parameters": PUMP_PARAMETERS, "mode": "bearing"}), PUMP_COSTS)
    erosion = api.policy(api.model(fleet, {"parameters": {"beta": 4, "eta": 900}, "mode": "erosion"}), PUMP_COSTS)
    together = join(api, fleet, [bearing["id"], erosion["id"]], optimise="together")
    assert (together["method"], together["cost_rate_error"] < 0.01 * together["cost_rate"]) == ("simulation", True)
    api.activate(fleet, together)

    def advice(tag, age, readings):
        api.event(fleet, tag, "install", 0)
        return api.inspect(fleet, tag, age, readings)["recommendation"]

    shaking, old = advice("shaking", 100, {"RF53H": 30, "RF54H": 0}), advice("old", 750, {"RF53H": 0, "RF54H": 0})
    assert [(each["decision"], each["mode"]) for each in (shaking, old)] == [
        ("replace", "bearing"),
        ("replace", "erosion"),
    ]
    assert "the limit" in shaking["reason"]
    assert advice("sound", 100, {"RF53H": 1, "RF54H": 1})["decision"] == "dont_replace"
    half = advice("half read", 100, {"RF53H": 1})
    assert (half["decision"], half["rul"], half["flags"]) == ("no_advice", None, ["missing_readings"])
    assert api.event(fleet, "sound", "running", 210)["recommendation"]["flags"] == ["stale_readings"]
    assert "RF53H" in api.get(f"{fleet.removeprefix('/v1')}/asset?tag=shaking").text
    ok(api.get(f"{fleet}/charts/remaining_life", params={"asset": "shaking"}))

    other = api.policy(
        api.model(fleet, {"parameters": PUMP_PARAMETERS, "mode": "seal"}), PUMP_COSTS | {"inspection_interval": 20}
    )
    assert "20 and 50" in refused(api.post(f"{fleet}/policies", json={"policies": [together["id"], other["id"]]}))


@pytest.mark.slow
def test_one_rule_overlooks_nothing_that_a_mode_alone_would_act_on(api):
    sensor = {"gamma": 1.5, "bands": [0.5, 1.5], "values": [0, 1, 2], "rates": [RATES.tolist()]}
    fleet = api.new_fleet(measurements=[{"name": "shaking", "fails_above": 9}, {"name": "heat"}, {"name": "iron"}])
    lives = [(f"A{number}", 300 + 20 * number) for number in range(12)]
    events = "".join(f"{tag},0,install,\n{tag},{end},failure,gear\n" for tag, end in lives)
    api.load(fleet, "events", "asset,meter,event,mode\n" + events)
    readings = "".join(f"{tag},25,10\n{tag},{end - 200},200\n" for tag, end in lives)
    api.load(fleet, "inspections", "asset,meter,iron\n" + readings)

    def policy(mode, covariates, **options):
        model = api.model(fleet, {"parameters": {"beta": 2, "eta": 2000, "covariates": covariates}, "mode": mode})
        return api.policy(model, {"preventive_cost": 1, "failure_cost": 9, "inspection_interval": 25} | options)["id"]

    parts = [
        policy("bearing", [sensor | {"name": "shaking"}]),
        policy("winding", [sensor | {"name": "heat", "when_unread": 0}]),
        policy("gear", [], rule="alarm", alarm={"measurement": "iron", "above": 120}),
    ]
    together = join(api, fleet, parts, optimise="together")
    assert together["mean_cycle"] <= np.mean([end - 200 for _, end in lives]) * 1.01  # the alarms are priced too
    api.activate(fleet, together)

    def advice(tag, age, **readings):
        api.event(fleet, tag, "install", 0)
        sound = {"shaking": 0, "heat": 0, "iron": 10}
        read = {name: value for name, value in (sound | readings).items() if value is not None}
        return api.inspect(fleet, tag, age, read)["recommendation"]

    assert advice("sound", 75)["decision"] == "dont_replace"
    alarmed = advice("alarmed", 75, iron=150)
    assert (alarmed["decision"], alarmed["mode"]) == ("replace", "gear")
    assert "set off its alarm, at 120" in alarmed["reason"]
    unread = advice("no heat sensor", 75, heat=None)
    assert (unread["decision"], "stale_readings" in unread["flags"]) == ("no_advice", True)
    advice("badly fitted", 0, shaking=5)
    assert api.event(fleet, "badly fitted", "running", 15)["recommendation"]["decision"] == "replace"
    broken = advice("broken", 1, shaking=9)
    assert (broken["decision"], broken["failure_probability"], broken["rul"]["mean"]) == ("replace", 1, 0)


@pytest.mark.slow
def test_a_stop_for_one_component_is_an_opportunity_for_those_that_are_worn(api):
    fleet = api.new_fleet()
    parts = given(
        api, fleet, "component", {"seal": (3, 300, 5000), "bearing": (2.5, 600, 7000), "shaft": (4, 800, 4000)}
    )
    assert "one component" in refused(api.post(f"/v1/policies/{parts[0]}/opportunities", json={"shared_cost": 600}))
    policy = join(api, fleet, parts)
    study = api.succeeded(api.post(f"{policy['location']}/opportunities", json={"shared_cost": 600}))
    assert study["cost_rate"] + study["saving"] == pytest.approx(policy["cost_rate"])
    assert study["saving"] > 0.1 * policy["cost_rate"]
    api.activate(fleet, policy)
    early = study["components"][1]["age"]
    for tag, meter, expected in ("worn", 1.03 * early, True), ("fresh", 0.9 * early, False):
        api.event(fleet, tag, "install", 0)
        api.event(fleet, tag, "failure", meter, component="seal")
        stop = ok(api.get(f"{study['location']}/advice", params={"asset": tag, "stopped_for": "Seal"}))
        assert {each["component"]: each["replace"] for each in stop["components"]} == {
            "bearing": expected,
            "shaft": False,
        }
    assert "seal, bearing, shaft" in refused(api.get(f"{study['location']}/advice?asset=worn&stopped_for=rotor"))
    assert "Replace it too" in api.get(f"{fleet.removeprefix('/v1')}/asset?tag=worn").text
    assert "From an age of" in api.get(f"/policies/{policy['id']}").text

    api.event(fleet, "new", "install", 0)
    ahead = api.succeeded(api.post(f"{fleet}/forecasts", json={"period": 3000, "periods": 2}))
    assert ahead["periods"][1]["cost"]["mean"] == pytest.approx(3000 * policy["cost_rate"], rel=0.03)
    for component in "bearing", "shaft":
        api.event(fleet, "new", "install", 10, component=component)
    test = api.succeeded(api.post(f"{policy['location']}/backtests"))
    assert [each["in_sample"]["actual"]["failures"] for each in test["components"]] == [2, 0, 0]

    # So small a stop is worth no life at all, though the seal is nearly at the age where K·h reaches its cost rate.
    trifling = api.succeeded(api.post(f"{policy['location']}/opportunities", json={"shared_cost": 0.01}))
    due = 300 * (policy["components"][0]["cost_rate"] * 300 / (4000 * 3)) ** 0.5
    api.event(fleet, "nearly due", "install", 0)
    api.event(fleet, "nearly due", "running", due - 20)
    seal = ok(api.get(f"{trifling['location']}/advice", params={"asset": "nearly due"}))["components"][0]
    assert (seal["replace"], "but plan to in 20 days" in seal["reason"]) == (False, True)


@pytest.mark.slow
def test_modes_of_other_kinds_are_priced_forecast_and_held_out_together(api):
    lives, fleet = warned(60), api.new_fleet()
    aged = 420 * np.random.default_rng(1).weibull(3, len(lives.end))
    end, modes = np.minimum(lives.end, aged), np.where(aged < lives.end, "aged", "jam")
    events = [f"A{life},0,install,\nA{life},{end[life]},failure,{mode}" for life, mode in enumerate(modes)]
    read = zip(lives.life, lives.age, lives.readings[:, 0], strict=True)
    api.load(fleet, "events", "\n".join(["asset,meter,event,mode", *events]))
    api.load(
        fleet, "inspections", "\n".join(["asset,meter,errors", *(f"A{a},{t},{x}" for a, t, x in read if t < end[a])])
    )
    costs = {"preventive_cost": 1, "failure_cost": 10, "inspection_interval": 10}
    kinds = {"kind": "forest", "mode": "jam"}, {"kind": "life", "mode": "aged", "distribution": "weibull"}
    policy = join(api, fleet, [api.policy(api.model(fleet, each), costs)["id"] for each in kinds], optimise="together")
    assert "priced_on_records" in [each["code"] for each in policy["warnings"]]
    assert policy["cost_rate"] < 0.7 * policy["alternatives"]["age"]["cost_rate"]
    unseen = api.succeeded(api.post(f"{policy['location']}/backtests", json={"folds": 2}))["held_out"]
    assert unseen["policy"]["cost_rate"] < 0.7 * unseen["actual"]["cost_rate"]
    api.activate(fleet, policy)
    api.event(fleet, "new", "install", 0)
    ahead = api.succeeded(api.post(f"{fleet}/forecasts", json={"period": 2000, "periods": 2}))
    assert ahead["periods"][1]["cost"]["mean"] == pytest.approx(2000 * policy["cost_rate"], rel=0.03)
