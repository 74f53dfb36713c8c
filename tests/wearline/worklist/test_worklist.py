"""The worklist, its actions and the spares, through the service."""

import json
import math
from datetime import date, timedelta

import pytest
from scipy.stats import poisson

from tests.client import Client, ok, refused
from tests.compatibility.opening import receiving
from wearline.core.fields import utc_now
from wearline.worklist.statuses import cause_to_reopen
from wearline.worklist.tables import Action

WEIBULL = {"parameters": {"beta": 3.0, "eta": 10_000.0}}
COSTS = {"preventive_cost": 1_000, "failure_cost": 9_000}
HEALTHY, WORN, WORSE = ({"RF53H": level, "RF54H": level} for level in (1, 12, 18))


def day(ahead):
    return (utc_now().date() + timedelta(ahead)).isoformat()


def worklist(api, fleet, **filters):
    return {item["asset"]: item for item in api.items("/v1/worklist", fleet=fleet.rpartition("/")[2], **filters)}


def act(api, fleet, asset, status, **fields):
    return api.post(f"{fleet}/actions", json={"asset": asset, "status": status} | fields)


def in_use(api, fleet, asset, meter, days):
    api.event(fleet, asset, "install", 0, date=day(-days))
    api.event(fleet, asset, "running", meter, date=day(0))


def pumps(api, **readings):
    fleet = api.advised_fleet()
    for asset, own in readings.items():
        api.event(fleet, asset, "install", 0, date=day(-100))
        api.inspect(fleet, asset, 100, own, date=day(0))
    return fleet


@pytest.mark.parametrize("rule", ["age", "control_limit"])
@pytest.mark.on("sqlite", "postgresql")
@pytest.mark.slow
def test_due_dates_follow_each_assets_own_rate_of_use(api, rule):
    fleet = api.new_fleet(age_unit="km", measurements=[], currency="$", lead_time_days=30)
    policy = api.policy(api.model(fleet, WEIBULL), COSTS | {"rule": rule, "inspection_interval": 100})
    api.activate(fleet, policy)
    for asset, meter, days in ("slow", 1_000, 1_000), ("fast", 1_000, 50), ("due", 9_000, 90), ("idle", 0, 9):
        in_use(api, fleet, asset, meter, days)
    api.event(fleet, "undated", "install", 0)
    api.event(fleet, "undated", "running", 500)

    items, left = worklist(api, fleet, limit=2), policy["alternatives"]["age"]["age"] - 1_000
    assert list(items)[:3] == ["due", "fast", "slow"]
    assert [items[asset]["due_date"] for asset in ("due", "idle", "undated")] == [day(0), None, None]
    for asset, per_day in ("fast", 20), ("slow", 1):
        due, order_by = (date.fromisoformat(items[asset][name]) for name in ("due_date", "order_by"))
        assert (due - utc_now().date()).days == pytest.approx(left / per_day, rel=0.01, abs=1)
        assert ((due - order_by).days, items[asset]["cost_of_waiting"]) == (30, 0)

    lasting = [math.exp(0.9**3 - ((9_000 + km + 0.5) / 10_000) ** 3) for km in range(700)]
    expected = 8_000 * (1 - lasting[-1]) - policy["cost_rate"] * sum(lasting)
    assert items["due"]["cost_of_waiting"] == pytest.approx(expected, rel=0.01)

    # The undated asset is taken to work as much as the others.
    demand = (1 + 20 + 100 + 0) * 5 / 4 * 400 / policy["mean_cycle"]
    spares = ok(api.get(f"{fleet}/spares", params={"lead_time_days": 400, "service_level": 0.99}))
    assert spares["parts"][0]["usual_demand"] == pytest.approx(demand)
    assert (spares["parts"][0]["hold"], spares["due"]) == (poisson.ppf(0.99, demand), 2)


def test_assets_without_advice_are_listed_ahead_of_the_safe_and_keys_see_their_own(api):
    fleet, bare = pumps(api, safe=HEALTHY, worn=WORN), api.new_fleet()
    in_use(api, fleet, "unread", 400, 400)
    api.load(bare, "events", b"asset,event,meter\nrunning,install,0\ngone,install,0\ngone,failure,9\n")
    assert "policy" in refused(api.get(f"{bare}/spares"), 409)
    ids = [int(each.rpartition("/")[2]) for each in (fleet, bare)]
    key = ok(api.post("/v1/keys", json={"name": "planner of two", "role": "read", "fleets": ids}))
    with Client(str(api.base_url), key["key"]) as reader:
        items = reader.items("/v1/worklist", limit=1)
        refused(act(reader, fleet, "worn", "ordered"), 403)
    assert [(each["asset"], each["decision"], each["due_date"] is None) for each in items] == [
        ("worn", "replace", False),
        ("unread", "no_advice", True),
        ("running", "no_advice", True),
        ("safe", "dont_replace", False),
    ]
    assert list(worklist(api, fleet, decision="no_advice")) == list(worklist(api, fleet, search="READ")) == ["unread"]


@pytest.mark.on("sqlite", "postgresql")
@pytest.mark.slow
def test_an_order_stands_until_a_new_life_and_only_those_who_asked_are_told(api, deployment):
    fleet = pumps(api, P1=WORN)
    with receiving() as (url, messages):
        ok(api.post(f"{fleet}/webhooks", json={"url": url, "events": ["status.changed"]}))
        earlier = ok(api.post(f"{fleet}/webhooks", json={"url": url}))
        first = ok(act(api, fleet, "P1", "ordered", work_order="WO-17", note="Friday"), 201)
        assert ok(act(api, fleet, "P1", "ordered", work_order="WO-17"), 200) == first
        assert api.items(f"{fleet}/webhooks/{earlier['id']}/deliveries") == []
        ok(api.delete(f"{fleet}/webhooks/{earlier['id']}"))
        api.inspect(fleet, "P1", 110, WORSE)
        item = worklist(api, fleet, status="ordered")["P1"]
        assert (item["work_order"], item["by"], item["note"]) == ("WO-17", "operator", "Friday")
        api.event(fleet, "P1", "install", 120)
        item = worklist(api, fleet)["P1"]
        assert (item["status"], item["work_order"]) == ("open", None)
        deployment.wait_for(lambda: len(messages) == 2)
    told = [json.loads(body)["data"] for _, body in messages]
    assert told == api.items(f"{fleet}/actions", asset="P1")[::-1]
    assert [(each["status"], each["cause"]) for each in told] == [("ordered", None), ("open", "life_ended")]


def test_a_second_call_keeps_the_first_date_and_a_silent_asset_has_no_cost(api):
    fleet = api.advised_fleet()
    for asset, installed in ("worn", -120), ("silent", -2_000):
        api.event(fleet, asset, "install", 0, date=day(installed))
    api.inspect(fleet, "silent", 100, HEALTHY, date=day(-1_900))
    for meter in 100, 110:
        api.inspect(fleet, "worn", meter, WORN, date=day(meter - 120))
    worn, silent = worklist(api, fleet).values()
    assert (worn["due_date"], silent["due_date"] < day(0), silent["cost_of_waiting"]) == (day(-20), True, None)


def test_a_deferral_ends_on_its_day_or_when_the_risk_rises(api):
    fleet = pumps(api, steady=WORN, rising=WORN, turning=HEALTHY, today=WORN)
    for asset in "steady", "rising", "turning", "today":
        ok(act(api, fleet, asset, "deferred", until=day(0 if asset == "today" else 30)), 201)
    for asset, readings in ("steady", WORN), ("rising", WORSE), ("turning", WORN):
        api.inspect(fleet, asset, 105, readings)
    assert {asset: (item["status"], item["cause"]) for asset, item in worklist(api, fleet).items()} == {
        "steady": ("deferred", None),
        "rising": ("open", "risk_rose"),
        "turning": ("open", "risk_rose"),
        "today": ("open", "deferral_ended"),
    }


def test_an_action_that_makes_no_sense_is_refused(api):
    fleet = api.new_fleet()
    in_use(api, fleet, "P1", 10, 10)
    assert "needs `until`" in refused(act(api, fleet, "P1", "deferred"))
    assert "has passed" in refused(act(api, fleet, "P1", "deferred", until=day(-1)))
    assert "belongs to" in refused(act(api, fleet, "P1", "open", until=day(1)))
    assert "no asset 'P2'" in refused(act(api, fleet, "P2", "open"))
    api.event(fleet, "P1", "failure", 20)
    assert "no component in service" in refused(act(api, fleet, "P1", "ordered"), 409)


def test_a_joined_policy_is_due_with_its_first_part(api):
    fleet = api.new_fleet(age_unit="km", measurements=[])
    parts = [
        api.policy(api.model(fleet, WEIBULL | {"component": name}), COSTS | {"rule": "age"})
        for name in ("seal", "gear")
    ]
    api.activate(fleet, api.succeeded(api.post(f"{fleet}/policies", json={"policies": [each["id"] for each in parts]})))
    in_use(api, fleet, "A", 2_000, 200)
    api.event(fleet, "A", "install", 1_500, component="seal", date=day(-50))
    ok(act(api, fleet, "A", "ordered"))
    api.event(fleet, "A", "install", 1_900, component="lamp", date=day(-10))
    item = worklist(api, fleet)["A"]
    assert (item["due_date"], item["status"]) == (
        day(int((parts[1]["alternatives"]["age"]["age"] - 2_000) / 10)),
        "ordered",
    )
    api.event(fleet, "A", "install", 2_000, component="gear", date=day(0))
    assert worklist(api, fleet)["A"]["status"] == "open"


def by_age(api, **options):
    fleet = api.new_fleet(age_unit="km", measurements=[])
    policy = api.policy(api.model(fleet, WEIBULL), COSTS | {"rule": "age", "inspection_interval": 100} | options)
    api.activate(fleet, policy)
    return fleet, policy["alternatives"]["age"]["age"]


def test_a_call_before_the_next_inspection_leads_though_it_has_no_date(api):
    fleet, age = by_age(api)
    in_use(api, fleet, "dated", 1_000, 50)
    for asset, meter in ("young", 500), ("nearly", age - 20):
        api.event(fleet, asset, "install", 0)
        api.event(fleet, asset, "running", meter)
    items = worklist(api, fleet, decision="dont_replace")
    assert (list(items), items["nearly"]["due_date"]) == (["nearly", "dated", "young"], None)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({}, None),
        ({"risk": 0.1}, "risk_rose"),
        ({"past_limit": True}, "risk_rose"),
        ({"called": ["seal/", "gear/"]}, "risk_rose"),
        ({"risk": 0.001, "decision": "dont_replace", "called": []}, None),
    ],
)
def test_a_deferral_at_an_unknown_risk_ends_on_bad_news(change, cause):
    then = {"lives": {"": 1}, "decision": "replace", "risk": None, "called": ["seal/"], "past_limit": False}
    assert cause_to_reopen(Action(until=date.max, basis=then), then | change, []) == cause


def test_an_echo_changes_nothing(api):
    fleet = api.new_fleet()
    in_use(api, fleet, "P1", 10, 10)
    ok(act(api, fleet, "P1", "open"), 200)
    ok(act(api, fleet, "P1", "deferred", until=day(0)), 201)
    for told in api.items(f"{fleet}/actions")[1::-1]:
        ok(act(api, fleet, "P1", told["status"], until=told["until"], note=told["note"]), 200)
    ok(act(api, fleet, "P1", "ordered"), 201)
    api.event(fleet, "P1", "install", 20)
    ok(act(api, fleet, "P1", "open"), 200)
    assert len(api.items(f"{fleet}/actions")) == 5


@pytest.mark.parametrize("mistake", ["install", "failure"])
@pytest.mark.on("sqlite", "postgresql")
def test_an_order_comes_back_when_the_end_of_its_life_is_undone(api, mistake):
    fleet = pumps(api, P1=WORN)
    ok(act(api, fleet, "P1", "ordered", work_order="WO-17"))
    event = api.event(fleet, "P1", mistake, 120)
    assert worklist(api, fleet, status="ordered") == {}
    ok(api.delete(f"{fleet}/events/{event['id']}"), 204)
    item = worklist(api, fleet, status="ordered")["P1"]
    assert (item["work_order"], item["by"], item["cause"]) == ("WO-17", "operator", "record_undone")


def test_a_worn_fleet_needs_more_spares_now_than_in_the_long_run(api):
    fleet, age = by_age(api, failure_cost=1_500)
    meter = round(age) - 1_500
    for number in range(8):
        in_use(api, fleet, f"A{number}", meter, 100)
    spares = ok(api.get(f"{fleet}/spares", params={"lead_time_days": 15, "service_level": 0.99}))
    hazard = (((meter + 100) / 10_000) ** 3 - (meter / 10_000) ** 3) / 100
    [part] = spares["parts"]
    assert spares["due"] == 0
    assert part["needed_now"] == poisson.ppf(0.99, 8 * meter / 100 * 15 * hazard) > part["hold"]


def test_a_deferral_comes_back_when_a_slip_is_undone_but_not_when_the_risk_falls(api):
    fleet, read = pumps(api, slip=HEALTHY, fell=HEALTHY), {}
    for asset in "slip", "fell":
        ok(act(api, fleet, asset, "deferred", until=day(30)))
        read[asset] = api.inspect(fleet, asset, 101, WORN)
    ok(api.delete(f"{fleet}/inspections/{read['slip']['id']}"), 204)
    api.inspect(fleet, "fell", 102, HEALTHY)
    assert {asset: item["status"] for asset, item in worklist(api, fleet).items()} == {
        "slip": "deferred",
        "fell": "open",
    }


def test_an_asset_that_wakes_has_its_new_rate_and_one_that_falls_silent_is_flagged(api):
    fleet = api.advised_fleet()
    for asset in "woken", "silent":
        api.event(fleet, asset, "install", 0, date=day(-400))
        api.inspect(fleet, asset, 100, HEALTHY, date=day(-300))
    for meter, ago in (100, -10), (110, 0):
        api.inspect(fleet, "woken", meter, HEALTHY, date=day(ago))
    items = worklist(api, fleet)
    assert items["woken"]["use_per_day"] == pytest.approx(1)
    assert ["long_unheard" in items[asset]["flags"] for asset in ("woken", "silent")] == [False, True]


def test_a_quiet_asset_on_a_calendar_keeps_the_day_on_which_it_was_due(api):
    fleet = api.new_fleet(age_unit="days", clock="calendar", measurements=[])
    model = api.model(fleet, {"parameters": {"beta": 3.0, "eta": 400.0}})
    api.activate(fleet, policy := api.policy(model, COSTS | {"rule": "age", "inspection_interval": 30}))
    age = int(policy["alternatives"]["age"]["age"])
    for asset in "quiet", "called":
        api.event(fleet, asset, "install", date=day(-400))
    api.event(fleet, "called", "running", date=day(age - 410))
    assert {asset: (item["decision"], item["due_date"]) for asset, item in worklist(api, fleet).items()} == {
        "called": ("replace", day(age - 400)),
        "quiet": ("no_advice", day(age - 400)),
    }
