from datetime import timedelta
from itertools import combinations

import numpy as np
import pytest

from tests.client import PUMP_COSTS, Client, ok, refused
from tests.engine.kinds.phm.selection.fleets import upload
from tests.engine.kinds.wear.fleets import pads
from tests.pages import shown
from wearline.core.fields import utc_now

COSTS = {"preventive_cost": 1000, "failure_cost": 9000, "rule": "age"}


def day(ahead):
    return (utc_now() + timedelta(ahead)).date().isoformat()


def by_age(api, fleet, beta=3, eta=1000, costs=COSTS, **part):
    return api.policy(api.model(fleet, {"parameters": {"beta": beta, "eta": eta}} | part), costs)


def aged_fleet(api, ages, costs=COSTS, **fields):
    """`ages` gives each tag's age today and its use in a day."""
    fleet = api.new_fleet(**fields)
    api.activate(fleet, by_age(api, fleet, costs=costs))
    for tag, (age, rate) in ages.items():
        api.event(fleet, tag, "install", 0, date=day(-age // rate))
        api.event(fleet, tag, "running", age, date=day(0))
    return fleet


def asked(*fleets, **fields):
    return {"fleets": [int(each.split("/")[-1]) for each in fleets], "date": day(10), "next_date": day(110)} | fields


def planned(api, *fleets, **fields):
    plan = api.succeeded(api.post("/v1/shutdowns", json=asked(*fleets, **fields)))
    return plan, {each["asset"]: each for each in plan["items"]}


@pytest.mark.on("sqlite", "postgresql")
@pytest.mark.slow
def test_the_budget_buys_the_best_across_fleets_and_clocks(api):
    trucks = aged_fleet(api, {"slow": (600, 1), "fast": (600, 3), "young": (60, 1)}, age_unit="km", currency="$")
    fans = aged_fleet(api, {"fan": (600, 1), "old": (900, 1)}, clock="calendar", currency="USD")
    dear = aged_fleet(
        api, {"mill": (800, 2)}, COSTS | {"preventive_cost": 2500, "failure_cost": 20_000}, age_unit="hours"
    )
    api.load(trucks, "events", "asset,meter,event\nundated,0,install\nundated,900,running\n")
    plan, items = planned(api, trucks, fans, dear, budget=3600)

    # Past its best age, it would be replaced at the next shutdown. A new one loses nothing, so this is K·F(T) − ρ∫R.
    ahead, rate = np.linspace(0, 100, 1001), ok(api.get(f"/v1/policies/{plan['fleets'][0]['policy']}"))["cost_rate"]
    reliability = np.exp(0.61**3 - ((610 + ahead) / 1000) ** 3)
    expected = 8000 * (1 - reliability[-1]) - rate * np.trapezoid(reliability, ahead)
    assert items["slow"]["benefit"] == items["fan"]["benefit"] == pytest.approx(expected, rel=0.01)
    assert items["fast"]["fails_before"] == pytest.approx(1 - np.exp(0.6**3 - 0.63**3), rel=1e-3)
    assert items["young"]["benefit"] < 0 < items["slow"]["benefit"] < items["fast"]["benefit"]
    assert (items["undated"]["benefit"], items["undated"]["flags"], plan["unknown"]) == (None, ["no_rate_of_use"], 1)
    assert {"benefit_unknown", "due_but_left"} <= {each["code"] for each in plan["warnings"]}

    known = [each for each in plan["items"] if each["benefit"] is not None]
    sets = [each for size in range(len(known) + 1) for each in combinations(known, size)]
    for step in {"budget": 3600, "benefit": plan["benefit"]}, *plan["larger_budgets"]:
        within = [each for each in sets if sum(item["cost"] for item in each) <= step["budget"]]
        assert step["benefit"] == pytest.approx(max(sum(item["benefit"] for item in each) for each in within))
    assert plan["cost"] == sum(each["cost"] for each in known if each["replace"]) <= 3600
    assert plan["larger_budgets"][-1]["budget"] == 6500
    assert "Cannot be told" in shown(api, f"/shutdowns/{plan['id']}")


@pytest.mark.slow
def test_parts_share_a_stop_and_modes_share_a_part(api):
    fleet = api.new_fleet()
    costs = COSTS | {"preventive_downtime": 1, "preventive_downtime_cost": 500}
    parts = [{"component": "seal", "mode": "leak"}, {"component": "seal", "mode": "tear"}, {"component": "shaft"}]
    policies = [by_age(api, fleet, 3, 1000 * 2 ** (("mode" in each) / 3), costs, **each)["id"] for each in parts]
    api.activate(fleet, api.succeeded(api.post(f"{fleet}/policies", json={"policies": policies})))
    for tag in "both", "one", "broken":
        api.event(fleet, tag, "install", 0, date=day(-900))
        api.event(fleet, tag, "running", 900, date=day(0))
    api.event(fleet, "one", "install", 900, date=day(0), component="seal")
    api.event(fleet, "broken", "failure", 900, date=day(0), component="seal")

    plan, items = planned(api, fleet, shared_cost=200)
    seal, shaft = items["both"]["parts"]
    assert seal["saving"] == pytest.approx(shaft["saving"], rel=2e-3)  # two modes, each with half the hazard
    assert (items["both"]["cost"], items["one"]["cost"]) == (2300, 1500)
    assert items["both"]["benefit"] == pytest.approx(seal["saving"] + shaft["saving"] - 2300)
    assert [each["replace"] for each in items["one"]["parts"]] == [False, True]
    assert "seal cannot be told" in items["broken"]["note"]
    assert plan["unknown"] == 1
    assert planned(api, fleet, count_downtime=False)[1]["both"]["cost"] == 2000


@pytest.mark.parametrize(
    ("model", "rule"),
    [
        ({"covariates": ["RF53H", "RF54H"]}, {}),
        ({"covariates": ["RF53H"]}, {"rule": "alarm", "alarm": {"measurement": "RF53H", "above": 15}}),
        ({"kind": "intensity", "covariates": ["RF53H"], "clock": "life"}, {"rule": "rul_bound"}),
    ],
)
@pytest.mark.slow
def test_a_high_reading_is_worth_more_and_none_is_not_safe(api, model, rule):
    fleet = api.pump_fleet()
    api.activate(fleet, api.policy(api.model(fleet, model), PUMP_COSTS | rule))
    for tag, reading in ("calm", 1), ("shaking", 25), ("unread", None):
        api.event(fleet, tag, "install", 0, date=day(-200))
        api.event(fleet, tag, "running", 200, date=day(0))
        if reading:
            api.inspect(fleet, tag, 200, {"RF53H": reading, "RF54H": reading / 2}, date=day(0))
    _, items = planned(api, fleet, date=day(1))
    assert 162_200 > items["shaking"]["benefit"] > max(items["calm"]["benefit"], 0)
    unread = items["unread"]
    assert (unread["flags"], unread["replace"], unread["benefit"] is None, unread["cost"]) == (
        (["readings_lacking"], True, False, 25_000) if "kind" in model else (["no_figures"], False, True, 25_000)
    )
    assert "long_unheard" in items["PC1131"]["flags"]
    assert items["PC1131"]["benefit"] > 0
    if not rule:  # it is due, and outliving its model does not make it the healthier
        assert items["PC1131"]["benefit"] > items["PC1132"]["benefit"]


@pytest.mark.parametrize("kind", ["wear", "forest"])
@pytest.mark.slow
def test_a_worn_pad_is_replaced_and_a_thick_one_is_not(api, kind):
    fleet = upload(api, pads(0, 30))
    ok(api.patch(fleet, json={"measurements": [{"name": "thickness", "fails_below": 2}]}))
    costs = {"preventive_cost": 1, "failure_cost": 10, "inspection_interval": 40}
    api.activate(fleet, api.policy(api.model(fleet, {"kind": kind}), costs))
    for tag, age, last in ("thick", 120, 11), ("worn", 880, 2.8), ("gone", 880, 1.9):
        api.event(fleet, tag, "install", 0, date=day(-age))
        for share in 1 / 4, 2 / 4, 3 / 4, 1:
            api.inspect(fleet, tag, age * share, {"thickness": 12 - (12 - last) * share}, date=day(age * (share - 1)))
    _, items = planned(api, fleet, next_date=day(210))
    assert items["thick"]["benefit"] < 0 < items["worn"]["benefit"] < items["gone"]["benefit"] == 9
    [advice] = api.items(f"{fleet}/recommendations", asset="worn")
    curve = ok(api.get(f"/v1/recommendations/{advice['id']}/reliability"))
    first, then = np.interp([10, 210], curve["ahead"], curve["reliability"])
    assert items["worn"]["fails_between"] == pytest.approx(1 - then / first, abs=0.01)


def test_a_key_needs_every_fleet_of_a_shutdown(api):
    own, other = (aged_fleet(api, {"A": (600, 1)}) for _ in range(2))
    both, _ = planned(api, own, other)
    key = ok(api.post("/v1/keys", json={"name": "planner", "role": "engineer", "fleets": asked(own)["fleets"]}))
    with Client(api.base_url, key["key"]) as client:
        refused(client.post("/v1/shutdowns", json=asked(own, other)), 403)
        for path in both["location"], f"/v1/jobs/{both['id']}", f"/shutdowns/{both['id']}":
            assert client.get(path).status_code == 403
        refused(client.post(f"/v1/jobs/{both['id']}/cancel"), 403)
        mine = client.succeeded(client.post("/v1/shutdowns", json=asked() | {"fleets": None}))
        assert len(mine["items"]) == 1
        for listed in client.items("/v1/shutdowns"), client.items("/v1/jobs", job="shutdown"):
            assert [each["id"] for each in listed] == [mine["id"]]
    ok(api.delete(other), 204)
    refused(api.get(both["location"]), 404)


def test_what_cannot_be_planned_is_refused_with_its_cause(api):
    dollars, euros = (aged_fleet(api, {}, currency=each) for each in "$€")
    for body, status, cause in (
        (asked(dollars, next_date=day(10)), 422, "later than this one"),
        (asked(dollars, date=day(-5)), 422, "has passed"),
        (asked(dollars, date="1 Feb"), 422, "write the day"),
        (asked(dollars, budget=-1), 422, "budget"),
        (asked(dollars, euros), 422, "One budget"),
        (asked() | {"fleets": ["no such fleet"]}, 422, "no such fleet"),
        (asked(api.new_fleet()), 409, "no active policy"),
    ):
        assert cause in refused(api.post("/v1/shutdowns", json=body), status)
    assert planned(api, dollars, budget=0)[0]["items"] == []
