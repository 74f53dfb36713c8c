import math
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta

import pytest

from tests.client import PUMP_COSTS, PUMP_PARAMETERS, ok, refused

LOW = {"RF53H": 1, "RF54H": 1}
HIGH = {"RF53H": 25, "RF54H": 12}


@pytest.fixture(scope="module")
def fleet(api):
    return api.advised_fleet()


@pytest.fixture
def asset(api, fleet, request):
    """An asset installed at meter 0, and the steps that a test takes with it."""

    class Asset:
        tag = request.node.name

        def event(self, event, meter, **fields):
            return api.event(fleet, self.tag, event, meter, **fields)

        def inspect(self, meter, readings, **fields):
            return api.inspect(fleet, self.tag, meter, readings, **fields)

        def advice(self):
            [advice] = api.items(f"{fleet}/recommendations", asset=self.tag)
            return advice

        def verdict(self):
            return self.advice()["decision"], self.advice()["flags"]

    asset = Asset()
    asset.event("install", 0, date="2020-01-01")
    return asset


@pytest.mark.on("sqlite", "postgresql")
def test_without_a_policy_there_is_no_advice(api):
    fleet = api.new_fleet()
    api.event(fleet, "A", "install", 0)
    assert api.inspect(fleet, "A", 5, LOW)["recommendation"] is None
    assert api.items(f"{fleet}/recommendations") == []


def test_the_decision_uses_the_reading_and_not_its_band(asset):
    g = asset.inspect(137, LOW)["recommendation"]["warning_level"]
    on_the_line = (g - 0.141371) / 0.127129
    assert 5 < on_the_line - 0.01 < on_the_line + 0.01 < 10
    below = asset.inspect(137, {"RF53H": on_the_line - 0.01})["recommendation"]
    above = asset.inspect(137, {"RF53H": on_the_line + 0.01})["recommendation"]
    assert (below["decision"], above["decision"]) == ("dont_replace", "replace")
    assert below["replace_in"] == pytest.approx(137 * math.expm1(0.01 * 0.127129 / 0.46437), rel=1e-3)
    assert above["hazard"] == pytest.approx(
        1.46437 / 1431.64 * (137 / 1431.64) ** 0.46437 * math.exp(above["composite"])
    )
    assert "RF53H is" in above["reason"]


@pytest.mark.on("sqlite", "postgresql")
def test_advice_follows_a_correction_a_removal_and_an_exclusion(api, fleet, asset):
    asset.inspect(50, LOW)
    path = f"{fleet}/inspections/{asset.inspect(100, HIGH)['id']}"
    assert asset.verdict() == ("replace", [])
    ok(api.put(f"{path}/exclusion", json={"reason": "A loose sensor."}))
    assert (asset.advice()["age"], *asset.verdict()) == (50, "dont_replace", [])
    ok(api.delete(f"{path}/exclusion"))
    ok(api.patch(path, json={"readings": {"RF53H": 2.5, "RF54H": 1.2}}))
    assert (asset.advice()["age"], *asset.verdict()) == (100, "dont_replace", [])
    ok(api.delete(path), 204)
    earlier = api.items(f"{fleet}/recommendations/history", asset=asset.tag)
    assert [each["age"] for each in earlier] == [50, 100, 100, 50, 100, 50, 0]


def test_a_late_healthy_sample_does_not_undo_a_replace(asset):
    replace = asset.inspect(100, HIGH)["recommendation"]
    late = asset.inspect(60, LOW)
    assert late["recommendation"] == replace
    assert late["warnings"][0]["code"] == "not_latest"


def test_a_new_component_is_taken_for_new_only_for_a_while(asset):
    assert asset.verdict() == ("dont_replace", ["assumed_new"])
    asset.event("running", 101)
    assert asset.verdict() == ("no_advice", ["assumed_new", "stale_readings"])


def test_readings_that_are_named_for_their_points_are_not_passed_over(api):
    fleet = api.advised_fleet()
    rows = ["asset,meter,Point,RF53H,RF54H"]
    for tag, level in ("quiet", 1), ("rough", 25):
        api.event(fleet, tag, "install", 0)
        rows += [f"{tag},40,DE,{level},{level}", f"{tag},40,NDE,1,1"]
    api.load(fleet, "inspections", "\n".join(rows))
    for tag, decision in ("quiet", "dont_replace"), ("rough", "no_advice"):
        [advice] = api.items(f"{fleet}/recommendations", asset=tag)
        assert (advice["decision"], advice["flags"]) == (decision, ["assumed_new", "readings_of_parts"])


def test_a_missing_reading_withholds_dont_replace_but_not_replace(api, asset):
    withheld = asset.inspect(50, {"RF53H": 1})["recommendation"]
    assert asset.verdict() == ("no_advice", ["missing_readings"])
    assert "no reading of RF54H" in withheld["reason"]
    assert withheld["rul"] is withheld["failure_probability"] is None
    refused(api.get(f"/v1/recommendations/{withheld['id']}/reliability"), 409)
    asset.inspect(60, {"RF53H": 40})
    assert asset.verdict() == ("replace", ["missing_readings"])


def test_an_earlier_reading_stands_in_until_it_is_stale(asset):
    asset.inspect(50, {"RF53H": 1, "RF54H": 2})
    partial = asset.inspect(100, {"RF53H": 3})["recommendation"]
    assert asset.verdict() == ("dont_replace", ["carried_forward"])
    assert partial["composite"] == pytest.approx(3 * 0.127129 + 2 * 0.141371)
    assert "RF54H are too old" in asset.inspect(151, {"RF53H": 3})["recommendation"]["reason"]
    assert asset.verdict() == ("no_advice", ["stale_readings"])


def test_a_service_does_not_pass_for_a_healthy_reading(asset):
    asset.inspect(100, HIGH)
    asset.event("service", 101)
    assert "serviced_since" in asset.advice()["flags"]


def test_a_rollover_withholds_advice_until_it_is_recorded(asset):
    asset.inspect(90, LOW, date="2020-04-01")
    asset.inspect(20, HIGH, date="2020-05-01")
    assert asset.verdict() == ("no_advice", ["meter_backward"])
    asset.event("meter_change", 100, date="2020-04-11")
    assert (asset.advice()["age"], *asset.verdict()) == (120, "replace", [])


def test_an_inspection_with_a_date_alone_has_an_estimated_age(asset):
    asset.inspect(30, LOW, date="2020-03-01")
    asset.inspect(None, LOW, date="2020-04-30")
    assert (asset.advice()["age"], *asset.verdict()) == (pytest.approx(60), "dont_replace", ["age_estimated"])


@pytest.mark.parametrize(
    ("meter", "readings", "flag"),
    [(1e6, LOW, "age_beyond_data"), (100, {"RF53H": 1e9, "RF54H": 1}, "readings_beyond_data")],
)
def test_far_beyond_the_data_advice_is_finite_and_flagged(asset, meter, readings, flag):
    advice = asset.inspect(meter, readings)["recommendation"]
    assert (advice["decision"], advice["flags"]) == ("replace", [flag])
    assert 0 <= advice["rul"]["lower"] <= advice["rul"]["median"] <= advice["rul"]["upper"] < 200


@pytest.mark.on("sqlite", "postgresql")
def test_an_ending_takes_the_asset_off_the_list_and_the_feed_says_so(api, fleet, asset):
    assert asset.event("failure", 80)["recommendation"] is None
    assert api.items(f"{fleet}/recommendations", asset=asset.tag) == []
    assert api.items(f"{fleet}/recommendations/changes")[-1]["flags"] == ["out_of_service"]
    assert asset.event("install", 80)["recommendation"]["age"] == 0


def test_advice_on_a_calendar_is_flagged_once_the_asset_has_been_silent(api):
    fleet = api.advised_fleet(clock="calendar")
    for tag, days_ago in (("recent", 10), ("silent", 110)):
        api.event(fleet, tag, "install", date=str(date.today() - timedelta(days_ago + 50)))
        api.inspect(fleet, tag, None, LOW, date=str(date.today() - timedelta(days_ago)))
    flags = {each["asset"]: each["flags"] for each in api.items(f"{fleet}/recommendations")}
    assert flags == {"recent": [], "silent": ["overdue"]}


@pytest.mark.on("sqlite", "postgresql")
def test_a_policy_of_another_fleet_or_none_at_all_is_refused(api, fleet):
    other = api.new_fleet()
    assert "another fleet" in refused(api.put(f"{other}/policy", json={"policy": ok(api.get(fleet))["policy"]}))
    assert "no policy 999999" in refused(api.put(f"{other}/policy", json={"policy": 999999}))


@pytest.mark.on("sqlite", "production")
def test_the_feed_skips_nothing_while_many_write_and_a_policy_is_activated(api):
    fleet = api.advised_fleet()
    dearer = api.policy(api.model(fleet, {"parameters": PUMP_PARAMETERS}), PUMP_COSTS | {"failure_cost": 500_000})
    written = threading.Event()

    def write(tag):
        api.event(fleet, tag, "install", 0)
        for meter in range(1, 13):
            api.inspect(fleet, tag, meter, LOW)

    def follow():
        seen, page = [], {"cursor": "0", "next": None}
        while True:
            finished = written.is_set()
            page = ok(api.get(f"{fleet}/recommendations/changes", params={"cursor": page["cursor"], "limit": 7}))
            seen += [each["id"] for each in page["items"]]
            if finished and not page["next"]:
                return seen

    tags = [f"P{number}" for number in range(8)]
    with ThreadPoolExecutor(11) as pool:
        followers = [pool.submit(follow) for _ in range(2)]
        try:
            for done in [*(pool.submit(write, tag) for tag in tags), pool.submit(api.activate, fleet, dearer)]:
                done.result()
        finally:
            written.set()
    made = [each["id"] for tag in tags for each in api.items(f"{fleet}/recommendations/history", asset=tag)]
    assert followers[0].result() == followers[1].result()
    assert sorted(followers[0].result()) == sorted(made)
    assert {(each["policy"], each["age"]) for each in api.items(f"{fleet}/recommendations")} == {(dearer["id"], 12)}


@pytest.mark.on("sqlite", "postgresql")
@pytest.mark.slow
def test_posts_that_arrive_together_each_get_their_own_answer(api):
    fleet, stranger = api.advised_fleet(), ok(api.get(api.new_fleet()))
    key = ok(api.post("/v1/keys", json={"name": "elsewhere", "role": "report", "fleets": [stranger["id"]]}))["key"]
    api.load(fleet, "events", "asset,meter,event\n" + "".join(f"{tag},0,install\n" for tag in range(8)))

    def post(number):
        tag, kind = number % 8, number % 5
        body = {"asset": "unknown" if kind == 0 else str(tag), "meter": number, "readings": [LOW, HIGH][tag % 2]}
        return api.post(
            f"{fleet}/inspections", json=body, headers={"Authorization": f"Bearer {key}"} if kind == 1 else {}
        )

    with ThreadPoolExecutor(16) as pool:
        answers = list(pool.map(post, range(20, 100)))
    assert [each.status_code for each in answers] == [422, 403, 201, 201, 201] * 16
    for stored in (each.json() for each in answers if each.is_success):
        advice = stored["recommendation"]
        assert (advice["asset"], advice["decision"]) == (
            stored["asset"],
            ["dont_replace", "replace"][int(stored["asset"]) % 2],
        )
    assert len(api.items(f"{fleet}/inspections")) == 48
