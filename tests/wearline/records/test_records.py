from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.client import ok, refused

pytestmark = pytest.mark.on("sqlite", "postgresql")


def lives(api, fleet):
    return [(life["entry_age"], life["age"], life["ending"]) for life in api.items(f"{fleet}/histories")]


def test_a_fleet_is_found_by_id_and_by_name(api):
    fleet = ok(api.get(api.new_fleet()))
    assert ok(api.get(f"/v1/fleets/{fleet['name']}")) == fleet
    assert "already" in refused(api.post("/v1/fleets", json={"name": fleet["name"], "age_unit": "h"}), 409)
    assert "no fleet 'nope'" in refused(api.get("/v1/fleets/nope"), 404)


def test_a_measurement_is_added_or_changed_without_losing_the_others(api):
    fleet = api.new_fleet()
    changed = ok(api.patch(fleet, json={"measurements": [{"name": "RF53H", "when_new": 1}, {"name": "Fe"}]}))
    assert [(each["name"], each["unit"], each["when_new"]) for each in changed["measurements"]] == [
        ("RF53H", "mm/s", 1),
        ("RF54H", "mm/s", 0),
        ("Fe", None, None),
    ]


def test_tags_come_back_unchanged(api):
    fleet = api.new_fleet()
    tags = ["000123", "P-1/A", "Pumpe Süd", "x'; DROP TABLE assets; --"]
    for tag in tags:
        api.event(fleet, tag, "install", 0)
    assert [asset["tag"] for asset in api.items(f"{fleet}/assets", limit=3)] == tags
    assert ok(api.get(f"{fleet}/assets/P-1/A"))["tag"] == "P-1/A"
    assert [event["asset"] for event in api.items(f"{fleet}/events", asset="000123")] == ["000123"]


def test_histories_follow_the_events_in_whatever_order_they_arrive(api):
    fleet = api.new_fleet()
    api.event(fleet, "A", "install", 250)
    api.event(fleet, "A", "running", 300)
    api.event(fleet, "A", "preventive", 250)
    api.event(fleet, "A", "install", 10, age=40)
    api.event(fleet, "A", "failure", 110, date="1998-03-09", mode="bearing")
    assert lives(api, fleet) == [(40, 140, "failure"), (0, 140, "preventive"), (0, 50, "running")]
    first = api.items(f"{fleet}/histories", limit=1)[0]
    assert (first["mode"], first["end_date"]) == ("bearing", "1998-03-09")


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ('{"asset": "B", "meter": 1, "readings": {"RF53H": 1}}', "no asset 'B'"),
        ('{"asset": "A", "meter": 1, "readings": {"Fe": 1}}', "no measurement 'Fe'"),
        ('{"asset": "A", "meter": 1, "readings": {"RF53H": NaN}}', "readings.RF53H: Input should be a finite number"),
        ('{"asset": "A", "meter": 1e999, "readings": {"RF53H": 1}}', "meter: Input should be a finite number"),
        ('{"asset": "A", "meter": -1, "readings": {"RF53H": 1}}', "meter: Input should be greater than or equal to 0"),
        ('{"asset": "A", "meter": 1, "readings": {"RF53H": true}}', "readings.RF53H: Input should be a valid number"),
        ('{"asset": "A", "meter": 1, "readings": {"RF53H": null}}', "at least one reading"),
        ('{"asset": "A", "readings": {"RF53H": 1}}', "a meter, a date or both"),
        ('{"asset": "A", "date": "3/9/1998", "readings": {"RF53H": 1}}', "write the date as 1998-03-09"),
        ('{"asset": "A", "metre": 1, "readings": {"RF53H": 1}}', "metre: Extra inputs"),
        ('{"asset": "A\\u0000", "meter": 1, "readings": {"RF53H": 1}}', "control characters"),
        ('{"asset": "\\ud800", "meter": 1, "readings": {"RF53H": 1}}', "asset: "),
        ('{"asset": "A", ', "not JSON"),
    ],
)
def test_a_bad_inspection_names_its_cause_and_stores_nothing(api, body, cause):
    fleet = api.new_fleet()
    api.event(fleet, "A", "install", 0)
    assert cause in refused(
        api.post(f"{fleet}/inspections", content=body, headers={"content-type": "application/json"})
    )
    assert api.items(f"{fleet}/inspections") == []


def test_the_same_record_from_16_clients_at_once_is_stored_once(api):
    fleet = api.new_fleet()
    install = {"asset": "A", "event": "install", "meter": 0}
    inspection = {"asset": "A", "meter": 5, "readings": {"RF53H": 1}}
    for path, body in ((f"{fleet}/events", install), (f"{fleet}/inspections", inspection)):
        with ThreadPoolExecutor(16) as pool:
            answers = [pool.submit(api.post, path, json=body) for _ in range(16)]
        assert sorted(answer.result().status_code for answer in answers) == [200] * 15 + [201]
        assert len(api.items(path)) == 1


def test_corrections_are_kept_with_who_made_them(api):
    fleet = api.new_fleet()
    api.event(fleet, "A", "install", 0)
    failure = api.event(fleet, "A", "failure", 90, mode="seal")
    path = f"{fleet}/events/{failure['id']}"
    assert "`mode` belongs to the event 'failure'" in refused(api.patch(path, json={"event": "preventive"}))
    ok(api.patch(path, json={"event": "preventive", "mode": None, "meter": 80, "reason": "It had not failed."}))
    assert lives(api, fleet) == [(0, 80, "preventive")]
    ok(api.delete(path), 204)
    assert lives(api, fleet) == [(0, 0, "running")]

    removed, corrected = api.items(f"{fleet}/corrections")
    assert (removed["action"], removed["before"]["meter"], removed["by"]) == ("removed", 80, "operator")
    assert (corrected["before"]["event"], corrected["after"]["event"]) == ("failure", "preventive")
    assert corrected["reason"] == "It had not failed."


def test_a_record_moves_to_the_asset_it_was_meant_for(api):
    fleet = api.new_fleet()
    api.event(fleet, "A", "install", 0)
    mistyped = api.event(fleet, "Á", "install", 50)
    assert "has records" in refused(api.delete(f"{fleet}/assets/Á"), 409)
    assert "same as event" in refused(
        api.patch(f"{fleet}/events/{mistyped['id']}", json={"asset": "A", "meter": 0}), 409
    )
    ok(api.patch(f"{fleet}/events/{mistyped['id']}", json={"asset": "A"}))
    ok(api.delete(f"{fleet}/assets/Á"), 204)
    assert lives(api, fleet) == [(0, 50, "preventive"), (0, 0, "running")]


def test_the_same_external_id_with_other_readings_is_a_correction(api):
    fleet = api.new_fleet()
    api.event(fleet, "A", "install", 0)
    first = api.inspect(fleet, "A", 5, {"RF53H": 120}, external_id="lab-7")
    again = {"asset": "A", "meter": 5, "readings": {"RF53H": 12}, "external_id": "lab-7"}
    assert ok(api.post(f"{fleet}/inspections", json=again), 200)["id"] == first["id"]
    assert [each["readings"] for each in api.items(f"{fleet}/inspections")] == [{"RF53H": 12}]
    assert api.items(f"{fleet}/corrections")[0]["before"]["readings"] == {"RF53H": 120}


def test_a_batch_answers_for_each_item(api):
    fleet = api.new_fleet()
    api.event(fleet, "A", "install", 0)
    good = {"asset": "A", "meter": 5, "readings": {"RF53H": 1}}
    items = [good, good | {"asset": "B"}, good, good | {"meter": -1}, 7, good | {"meter": 6}]
    results = ok(api.post(f"{fleet}/inspections/batch", json={"items": items}), 200)["items"]
    assert [result["status"] for result in results] == [201, 422, 200, 422, 422, 201]
    assert results[1]["error"]["code"] == "unknown_asset"
    assert [each["meter"] for each in api.items(f"{fleet}/inspections")] == [5, 6]


def test_a_removed_fleet_is_gone(api):
    fleet = api.new_fleet()
    api.event(fleet, "A", "install", 0)
    ok(api.delete(fleet), 204)
    refused(api.get(f"{fleet}/events"), 404)
