"""Records and policies under which a plain "don't replace" would wreck a machine."""

from datetime import date, timedelta

import pytest

from tests.client import PUMP_COSTS, PUMP_PARAMETERS

LOW, HIGH = {"RF53H": 1, "RF54H": 1}, {"RF53H": 70, "RF54H": 30}


def fleet_under(api, options=None, parameters=None, **fields):
    fleet = api.new_fleet(**fields)
    model = api.model(fleet, {"parameters": PUMP_PARAMETERS | (parameters or {})})
    api.activate(fleet, api.policy(model, PUMP_COSTS | (options or {})))
    return fleet


def verdict(api, fleet, *records):
    """Of an asset installed at meter 0. A record is (meter, readings or an event, date)."""
    api.event(fleet, "A", "install", 0)
    for meter, what, *day in records:
        if isinstance(what, dict):
            api.inspect(fleet, "A", meter, what, date=next(iter(day), None))
        else:
            api.event(fleet, "A", what, meter, date=next(iter(day), None))
    [advice] = api.items(f"{fleet}/recommendations")
    return advice["decision"], advice["flags"]


@pytest.mark.parametrize(
    ("records", "expected"),
    [
        ([(100, HIGH, "2020-06-10"), (100, LOW, "2020-06-01")], ("replace", [])),
        ([(100, "service", "2020-04-11"), (100, HIGH, "2020-04-13")], ("replace", [])),
        ([(300, LOW), (30, HIGH)], ("replace", ["out_of_order"])),
        (
            [(100, "failure", "2020-04-11"), (100, "install", "2020-04-15"), (100, HIGH, "2020-04-16")],
            ("no_advice", ["assumed_new", "read_at_install"]),
        ),
        ([(100, {"RF53H": -999, "RF54H": 30})], ("replace", ["implausible_reading"])),
        ([(0, HIGH)], ("replace", [])),
    ],
)
@pytest.mark.slow
def test_an_alarming_reading_is_not_passed_over_in_silence(api, records, expected):
    assert verdict(api, fleet_under(api), *records) == expected


@pytest.mark.parametrize(
    ("options", "parameters", "records", "expected"),
    [
        (
            {"rule": "optimal", "service_interval": 150},
            {},
            [(149.9, {"RF53H": 12, "RF54H": 8}), (175, "running")],
            ("no_advice", ["service_unrecorded"]),
        ),
        (
            {"service_interval": 150},
            {},
            [(140, LOW), (151, "service"), (175, "running")],
            ("dont_replace", ["serviced_since"]),
        ),
        ({"inspection_interval": 200}, {"beta": 0.9}, [(20, HIGH)], ("replace", [])),
        ({"rule": "age"}, {}, [(140, HIGH)], ("dont_replace", ["high_risk"])),
        ({"rule": "age"}, {}, [(110, "running")], ("dont_replace", ["assumed_new", "stale_readings"])),
        (
            {},
            {
                "covariates": [
                    PUMP_PARAMETERS["covariates"][0] | {"name": "z", "expression": "where(age > 100, RF53H, 0)"}
                ]
            },
            [(95, HIGH), (130, "running")],
            ("replace", []),
        ),
    ],
)
@pytest.mark.slow
def test_a_policys_blind_spot_is_flagged(api, options, parameters, records, expected):
    assert verdict(api, fleet_under(api, options, parameters), *records) == expected


def test_a_block_counts_on_the_meter_for_a_component_that_came_in_used(api):
    advice = api.event(fleet_under(api, {"rule": "block"}), "A", "install", 0, age=10)["recommendation"]
    assert advice["decision"] == "dont_replace"


def ago(days):
    return str(date.today() - timedelta(days))


def test_a_date_in_the_future_does_not_hide_todays_reading(api):
    fleet = fleet_under(api, clock="calendar", parameters={"eta": 1e5})
    api.event(fleet, "A", "install", date=ago(30))
    api.inspect(fleet, "A", None, LOW, date=ago(-300))
    advice = api.inspect(fleet, "A", None, HIGH, date=ago(0))["recommendation"]
    assert (advice["decision"], advice["flags"]) == ("replace", ["future_date"])


def test_dont_replace_lapses_while_an_asset_is_silent(api):
    watched = fleet_under(api, clock="calendar")
    by_age = fleet_under(
        api, {"rule": "age", "inspection_interval": 365}, {"covariates": [], "beta": 3, "eta": 500}, clock="calendar"
    )
    for fleet in (watched, by_age):
        assert api.event(fleet, "recent", "install", date=ago(10))["recommendation"]["decision"] == "dont_replace"
        assert api.event(fleet, "silent", "install", date=ago(600))["recommendation"]["decision"] != "dont_replace"

    for fleet, decision in ((watched, "no_advice"), (by_age, "replace")):
        silent, recent = api.items(f"{fleet}/recommendations")
        assert (silent["decision"], silent["flags"][-1], recent["decision"]) == (decision, "overdue", "dont_replace")
        assert api.event(fleet, "silent", "install", date=ago(600))["recommendation"] == silent
        assert "Nothing has been recorded" in api.get(f"{fleet.removeprefix('/v1')}/asset?tag=silent").text
    assert api.inspect(watched, "silent", None, LOW, date=ago(0))["recommendation"]["flags"] == []


@pytest.mark.on("sqlite", "postgresql")
@pytest.mark.slow
def test_the_feed_is_told_when_dont_replace_lapses(api, deployment):
    fleet = fleet_under(api, overdue_after_days=2 / 86_400)
    assert api.event(fleet, "A", "install", 0)["recommendation"]["decision"] == "dont_replace"
    _, lapsed = deployment.wait_for(lambda: len(items := api.items(f"{fleet}/recommendations/changes")) > 1 and items)
    assert (lapsed["decision"], lapsed["flags"][-1]) == ("no_advice", "overdue")


def test_a_service_does_not_hide_a_condition_on_age_that_has_come_true(api):
    still = {"bands": [], "values": [1], "rates": [[[0]]]}
    measurements = [{"name": "Fe", "when_new": 2}, {"name": "vib", "when_new": 1, "reset_by_service": False}]
    fleet = api.new_fleet(measurements=measurements)
    covariates = [
        {"name": "Fe", "gamma": 0.05},
        {"name": "late", "expression": "where(age > 100, vib, 0)", "gamma": 0.8},
    ]
    model = api.model(
        fleet, {"parameters": {"beta": 2, "eta": 900, "covariates": [each | still for each in covariates]}}
    )
    api.activate(fleet, api.policy(model, {"preventive_cost": 100, "failure_cost": 900, "inspection_interval": 40}))
    api.event(fleet, "A", "install", 0)
    api.inspect(fleet, "A", 90, {"Fe": 2, "vib": 6})
    assert api.event(fleet, "A", "service", 110)["recommendation"]["decision"] == "replace"
