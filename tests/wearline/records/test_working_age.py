"""Meter changes, dates without meters, and calendars."""

from tests.client import ok, refused


def lives(api, fleet):
    return [(life["age"], life["ending"], life["inspections"]) for life in api.items(f"{fleet}/histories")]


def test_an_inspection_at_an_ending_belongs_to_the_life_that_ends(api):
    fleet = api.new_fleet()
    api.event(fleet, "A", "install", 0)
    api.event(fleet, "A", "failure", 100)
    api.event(fleet, "A", "install", 100)
    assert api.inspect(fleet, "A", 100, {"RF53H": 30})["warnings"][0]["code"] == "not_latest"
    assert lives(api, fleet) == [(100, "failure", 1), (0, "running", 0)]


def test_records_after_an_ending_start_a_life_at_that_ending(api):
    fleet = api.new_fleet()
    api.event(fleet, "A", "install", 0)
    api.event(fleet, "A", "preventive", 100)
    assert lives(api, fleet) == [(100, "preventive", 0)]
    api.inspect(fleet, "A", 130, {"RF53H": 1})
    assert lives(api, fleet) == [(100, "preventive", 0), (30, "running", 1)]


def test_a_component_can_fail_as_its_records_begin(api):
    fleet = api.new_fleet()
    api.event(fleet, "A", "install", 12, age=12)
    api.event(fleet, "A", "failure", 12)
    api.inspect(fleet, "A", 12, {"RF53H": 1})
    assert lives(api, fleet) == [(12, "failure", 1)]


def test_age_runs_on_across_a_rollover_and_a_replaced_meter(api):
    fleet = api.new_fleet()
    api.event(fleet, "A", "install", 9900, date="2020-01-01")
    api.inspect(fleet, "A", 20, {"RF53H": 1}, date="2020-06-01")
    api.event(fleet, "A", "meter_change", 10_000, date="2020-05-01")
    assert lives(api, fleet) == [(120, "running", 1)]
    api.event(fleet, "A", "meter_change", 50, new_meter=7000, date="2020-08-01")
    api.inspect(fleet, "A", 49, {"RF53H": 1}, date="2020-08-01")
    api.inspect(fleet, "A", 7001, {"RF53H": 1}, date="2020-08-01")
    api.inspect(fleet, "A", 9950, {"RF53H": 1}, date="2020-03-01")  # a late sample, from the first counter
    assert lives(api, fleet) == [(151, "running", 4)]


def test_without_dates_a_record_is_read_off_the_counter_in_use_when_it_arrives(api):
    fleet = api.new_fleet()
    api.event(fleet, "A", "install", 0)
    api.inspect(fleet, "A", 90, {"RF53H": 1})
    api.event(fleet, "A", "meter_change", 100)
    api.inspect(fleet, "A", 10, {"RF53H": 2})
    assert lives(api, fleet) == [(110, "running", 2)]


def test_a_date_without_a_meter_follows_the_meter_readings(api):
    fleet = api.new_fleet(age_unit="km")
    api.event(fleet, "A", "install", 1000, date="2020-01-01")
    api.event(fleet, "A", "failure", date="2020-01-11")
    api.event(fleet, "A", "running", 3000, date="2020-01-21")
    api.inspect(fleet, "A", None, {"RF53H": 1}, date="2020-01-26")
    assert lives(api, fleet) == [(1000, "failure", 0), (1500, "running", 1)]


def test_a_calendar_fleet_counts_age_from_dates(api):
    fleet = api.new_fleet(clock="calendar", age_unit="hours")
    api.event(fleet, "A", "install", date="2020-01-01")
    api.event(fleet, "A", "failure", date="2020-01-03T14:00:00+02:00")
    assert lives(api, fleet) == [(60, "failure", 0)]
    assert ok(api.get(f"{fleet}/events"))["items"][1]["date"] == "2020-01-03T12:00:00Z"
    assert "`date`" in refused(api.post(f"{fleet}/events", json={"asset": "A", "event": "install", "meter": 5}))
    assert "cannot count 'km'" in refused(
        api.post("/v1/fleets", json={"name": "x", "age_unit": "km", "clock": "calendar"})
    )


def test_a_meter_that_starts_again_with_each_life_is_followed_by_its_dates(api):
    fleet = api.new_fleet()
    rows = ["2020-12-01,300,EF", "2020-06-02,0,B", "2020-06-01,500,EF", "2020-01-01,0,B"]
    api.load(fleet, "events", "Ident,Date,WorkingAge,Event\n" + "\n".join(f"A,{row}" for row in rows))
    api.event(fleet, "A", "install", 0, date="2020-12-01")
    api.inspect(fleet, "A", 40, {"RF53H": 1}, date="2021-01-10")
    assert [each["age"] for each in api.items(f"{fleet}/histories")] == [500, 300, 40]


def test_an_event_known_only_by_its_day_takes_its_place_among_timed_records(api):
    fleet = api.new_fleet(clock="calendar")
    for tag in "AB":
        api.event(fleet, tag, "install", date="2020-01-01")
    api.inspect(fleet, "A", None, {"RF53H": 1}, date="2020-01-11T12:00")
    api.event(fleet, "A", "failure", date="2020-01-11")
    api.event(fleet, "B", "failure", date="2020-01-11T12:00")
    api.event(fleet, "B", "install", date="2020-01-11")
    lives = [(each["asset"], each["age"], each["ending"]) for each in api.items(f"{fleet}/histories")]
    assert lives == [("A", 10.5, "failure"), ("B", 10.5, "failure"), ("B", 0, "running")]
