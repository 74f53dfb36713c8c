from datetime import timedelta

import pytest

from tests.client import ok, refused
from tests.pages import shown
from wearline.core.fields import utc_now

LOW, HIGH = {"RF53H": 1, "RF54H": 1}, {"RF53H": 40, "RF54H": 1}
AGE_RULE = {"preventive_cost": 1, "failure_cost": 10, "rule": "age", "inspection_interval": 10}


def day(ahead):
    return (utc_now() + timedelta(ahead)).date().isoformat()


def compiled(api, fleet):
    return api.succeeded(api.post(f"{fleet}/track-records"))


@pytest.mark.on("sqlite", "postgresql")
@pytest.mark.slow
def test_each_life_is_set_against_the_advice_that_it_had(api):
    fleet = api.advised_fleet()
    stories = {  # inspections are 50 apart
        "followed": [(100, HIGH), (110, HIGH), (120, "preventive"), (120, "install"), (150, LOW)],
        "late": [(100, HIGH), (200, "preventive")],
        "warned": [(100, HIGH), (130, "failure")],
        "ignored": [(100, HIGH), (170, HIGH)],
        "waiting": [(100, HIGH)],
        "withdrawn": [(100, HIGH), (110, LOW), (120, "failure")],
        "unread": [(200, "running"), (210, "failure")],
        "unadvised": [(50, LOW), (60, "preventive")],
        "second life": [(100, HIGH), (100, "preventive"), (100, "install"), (120, "failure")],
    }
    for tag, steps in stories.items():
        for meter, what in (0, "install"), *steps:
            api.event(fleet, tag, what, meter) if isinstance(what, str) else api.inspect(fleet, tag, meter, what)
    api.load(fleet, "events", "asset,meter,event\nhistory,0,install\nhistory,300,failure\n")
    api.load(fleet, "events", "asset,date,meter,event\ndated,2020-01-01,0,install\ndated,2021-01-01,200,preventive\n")

    record = compiled(api, fleet)
    assert record["advice"] == {"given": 7, "followed": 2, "late": 1, "ignored": 2, "withdrawn": 1, "waiting": 1}
    assert record["failures"] == {"total": 4, "with_warning": 1, "without_warning": 2, "without_advice": 1}
    assert record["unadvised"] == 1
    assert [each["worked_since"] for each in record["cases"] if each["asset"] == "warned"] == [30]
    before, after = record["before"], record["after"]
    assert (before["working_age"], before["cost"]) == (500, 187_200)
    assert (after["working_age"], after["cost"]) == (1260, 4 * 187_200)
    assert record["saving"]["mean"] == pytest.approx(187_200 / 500 * 1260 - after["cost"])
    assert record["verdict"] == "cannot_tell"
    assert "Failed after a warning" in shown(api, f"{fleet.removeprefix('/v1')}/track-record")


def test_a_real_saving_is_told_and_advice_to_replace_soon_counts(api):
    fleet = api.new_fleet()
    assert "Activate" in refused(api.post(f"{fleet}/track-records"), 409)
    rows = "".join(f"{tag},0,install\n{tag},90,failure\n{tag},90,install\n" for tag in range(30))
    api.load(fleet, "events", f"asset,meter,event\n{rows}")
    policy = api.policy(api.model(fleet, {"parameters": {"beta": 8, "eta": 100}}), AGE_RULE)
    api.activate(fleet, policy)
    assert compiled(api, fleet)["saving"] is None
    age = policy["replacement_age"]
    for event, meter in ("running", 85 + age), ("preventive", 90 + age):
        api.load(fleet, "events", "asset,meter,event\n" + "".join(f"{tag},{meter},{event}\n" for tag in range(30)))
    record = compiled(api, fleet)
    assert (record["advice"]["followed"], record["unadvised"], record["verdict"]) == (30, 0, "cheaper")
    assert record["saving"]["mean"] == pytest.approx(30 * age * 10 / 90 - 30)


def test_a_joined_policy_on_a_calendar_is_counted_by_part(api):
    fleet = api.new_fleet(clock="calendar")
    models = [
        api.model(fleet, {"parameters": {"beta": 3, "eta": eta}, "component": name})
        for name, eta in (("seal", 100), ("shaft", 5000))
    ]
    policies = [api.policy(each, AGE_RULE)["id"] for each in models]
    for tag in "A", "quiet":
        api.event(fleet, tag, "install", date=day(-200))
    for event in "failure", "install":
        api.event(fleet, "A", event, date=day(-100), component="seal")
    api.event(fleet, "A", "running", date=day(-1))
    api.activate(fleet, api.succeeded(api.post(f"{fleet}/policies", json={"policies": policies})))
    for part, event in ("seal", "preventive"), ("shaft", "failure"):
        api.event(fleet, "A", event, date=utc_now().isoformat(), component=part)
    record = compiled(api, fleet)
    assert {each["component"]: (each["response"], each["notice"]) for each in record["cases"]} == {
        "seal": ("followed", None),
        "shaft": (None, "without_warning"),
    }
    assert (record["before"]["failures"], record["before"]["working_age"]) == (1, pytest.approx(401, abs=1))
    assert ok(api.get(f"{fleet}/track-records"))["items"] == [record]


def test_work_between_two_dated_meters_is_shared_by_their_dates(api):
    fleet = api.advised_fleet(age_unit="km")
    api.event(fleet, "A", "install", 0, date=day(-100))
    api.event(fleet, "A", "running", 1000, date=day(0))
    api.event(fleet, "A", "running", 1010)
    record = compiled(api, fleet)
    assert (record["before"]["working_age"], record["after"]["working_age"]) == (1000, 10)
