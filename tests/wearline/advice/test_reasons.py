"""Reasons in the plant's words. A limit is checked by posting readings on either side of it."""

import re
from datetime import date, timedelta

import pytest

from tests.client import PUMP_COSTS, PUMP_PARAMETERS
from tests.engine.kinds.forest import fleets as forests
from tests.engine.kinds.phm.selection.fleets import upload
from tests.engine.kinds.wear.fleets import pads
from tests.pages import shown

IRON = [{"name": "Iron", "unit": "ppm", "when_new": 0}]


def advice_after(api, fleet, tag, name, readings, others=None):
    api.event(fleet, tag, "install", 0)
    items = [{"asset": tag, "meter": age, "readings": {name: value} | (others or {})} for age, value in readings]
    return api.post(f"{fleet}/inspections/batch", json={"items": items}).json()["items"][-1]["record"]["recommendation"]


def check_limit(api, fleet, name, readings, others=None):
    """The reason, whose limit has been found to part the two decisions."""
    reason = advice_after(api, fleet, "told", name, readings, others)["reason"]
    told = re.search(r"At this age the (lower )?limit is ([\d.]+)\.", reason)
    assert told, reason
    for factor in (0.985, 1.015):
        tried = [*readings[:-1], (readings[-1][0], float(told[2]) * factor)]
        decision = advice_after(api, fleet, f"at {factor}", name, tried, others)["decision"]
        assert (decision == "replace") == ((factor > 1) != bool(told[1])), (reason, factor)
    return reason


def derived_model(api, fleet, name, expression):
    covariate = PUMP_PARAMETERS["covariates"][0] | {"name": name, "expression": expression}
    return api.model(fleet, {"parameters": PUMP_PARAMETERS | {"covariates": [covariate]}})


@pytest.mark.parametrize("rule", ["control_limit", "optimal", "rul_bound"])
@pytest.mark.slow
def test_a_derived_covariate_is_told_as_its_measurement(api, rule):
    fleet = api.new_fleet(measurements=IRON)
    model = derived_model(api, fleet, "Fe_log", "6 * log(1 + smooth(Iron, 2))")
    api.activate(fleet, api.policy(model, PUMP_COSTS | {"rule": rule}))
    reason = check_limit(api, fleet, "Iron", [(50, 2), (100, 3), (150, 84)])
    assert "Iron is 84 ppm, up from 3. At this age" in reason
    assert "Fe_log" not in reason + shown(api, f"{fleet.removeprefix('/v1')}/asset", tag="told")
    calm = advice_after(api, fleet, "calm", "Iron", [(30, 0.5), (60, -999), (90, 0.25)])
    assert calm["reason"].endswith("Iron is 0.25 ppm, down from 0.5.")


def test_many_sensors_that_act_as_one_have_no_limit_of_their_own(api):
    names = ["s1", "s2", "s3", "s4"]
    fleet = api.new_fleet(measurements=[{"name": name} for name in names])
    api.activate(fleet, api.policy(derived_model(api, fleet, "health_index", "+".join(names)), PUMP_COSTS))
    reason = advice_after(api, fleet, "A", "s3", [(50, 1), (100, 28), (150, 27)], {"s1": 1, "s2": 1, "s4": 1})["reason"]
    assert "4 measurements together" in reason
    assert ("s3 is 27, up from 1 at first." in reason, "limit" in reason, "health" in reason) == (True, False, False)


@pytest.mark.slow
def test_an_alarm_is_told_as_it_was_stated(api):
    fleet = api.new_fleet(measurements=[IRON[0] | {"alarm_above": 70}])
    api.activate(fleet, api.policy(model := derived_model(api, fleet, "Fe_log", "log(1 + Iron)"), PUMP_COSTS))
    assert "The alarm" not in advice_after(api, fleet, "A", "Iron", [(50, 31)])["reason"]
    api.activate(fleet, api.policy(model, PUMP_COSTS | {"rule": "alarm"}))
    assert "Iron is 31 ppm. The alarm is at 70." in api.items(f"{fleet}/recommendations")[0]["reason"]
    reason = api.inspect(fleet, "A", 100, {"Iron": 84})["recommendation"]["reason"]
    assert reason.startswith("Replace now: Iron is 84 ppm, up from 31. That has set off its alarm, at 70.")


@pytest.mark.slow
def test_the_limit_under_an_intensity_model(api):
    fleet = api.pump_fleet()
    model = api.model(fleet, {"kind": "intensity", "clock": "life", "covariates": [{"name": "RF53H"}]})
    api.activate(fleet, api.policy(model, PUMP_COSTS | {"rule": "rul_bound"}))
    assert "RF53H is 40 mm/s, up from 0.2" in check_limit(api, fleet, "RF53H", [(30, 0.2), (60, 40)])


@pytest.mark.slow
def test_the_lower_limit_under_a_wear_model(api):
    fleet = upload(api, pads(0, 15))
    api.patch(fleet, json={"measurements": [{"name": "thickness", "unit": "mm", "fails_below": 2}]})
    costs = {"preventive_cost": 1, "failure_cost": 10, "inspection_interval": 40}
    api.activate(fleet, api.policy(api.model(fleet, {"kind": "wear", "readings": ["thickness"]}), costs))
    readings = [(age, round(12 - age / 78, 2)) for age in range(40, 800, 40)]
    early = advice_after(api, fleet, "early", "thickness", readings[:5])["reason"]
    assert "thickness is 9.44 mm, down from 9.95. It counts as failed at 2." in early
    assert "lower limit" in check_limit(api, fleet, "thickness", readings)


@pytest.mark.slow
def test_the_limit_under_a_forest(api):
    fleet = upload(api, forests.fleet(40))
    costs = {"preventive_cost": 1, "failure_cost": 10, "inspection_interval": forests.INTERVAL}
    api.activate(fleet, api.policy(api.model(fleet, {"kind": "forest"}), costs))
    readings = [*((age, 1) for age in range(10, 100, 10)), (100, 13)]
    assert "errors is 13, up from 1." in check_limit(api, fleet, "errors", readings, {"noise": 0})


def test_a_planned_replacement_has_its_day_from_the_rate_of_use(api):
    fleet = api.advised_fleet()
    today = date.today()
    api.event(fleet, "A", "install", 0, date=str(today - timedelta(300)))
    advice = api.inspect(fleet, "A", 150, {"RF53H": 8.5, "RF54H": 1}, date=str(today))["recommendation"]
    day = today + timedelta(2 * advice["replace_in"])
    assert advice["reason"].endswith(f"8.5 mm/s. At this age the limit is 9. Replace by {day.day} {day:%B %Y}.")
    assert [each["due_date"] for each in api.items("/v1/worklist", fleet=fleet.split("/")[-1])] == [str(day)]
