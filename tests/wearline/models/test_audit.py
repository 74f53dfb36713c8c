"""A fit names the records that are faulty or influential, and weighs a counted life as so many."""

import numpy as np
import pytest
from pytest import approx  # noqa: PT013

from engine.kinds.life.by_age import influential_by_age
from tests.client import ok
from tests.engine.kinds.phm.hazard.cases import histories
from tests.engine.kinds.phm.selection.fleets import upload, wandering


def warnings(job, code):
    return [each["message"] for each in job["warnings"] if each["code"] == code]


def trucks(api, typed=None, **fields):
    """Five trucks with four lives each. The last meter of the first may be mistyped."""
    rows, random = ["asset,event,meter,date"], np.random.default_rng(0)
    for truck in range(5):
        meters = np.cumsum([9000, *np.round(4000 * random.weibull(3.5, 4))])
        dates = np.datetime64("2015-01-01") + ((meters - 9000) // 12).astype(int)
        meters[-1] = typed if typed and not truck else meters[-1]
        for life in range(4):
            rows += [
                f"T{truck},{event},{meters[at]:.0f},{dates[at]}"
                for event, at in (("install", life), ("failure", life + 1))
            ]
    fleet = api.new_fleet(**{"age_unit": "hours"} | fields)
    api.load(fleet, "events", "\n".join(rows))
    return fleet


@pytest.mark.parametrize(
    ("asked", "unit"), [({}, "hours"), ({}, "km"), ({"kind": "intensity", "clock": "life"}, "hours")]
)
@pytest.mark.slow
def test_a_meter_with_a_digit_too_many_is_named_until_its_life_is_excluded(api, asked, unit):
    fleet = trucks(api, 325740, age_unit=unit)
    [event] = [each for each in api.items(f"{fleet}/events") if each["meter"] == 325740]
    model = api.model(fleet, asked)
    for code in "faulty_records", "influential_record":
        [message] = warnings(model, code)
        assert f"Asset T0, event {event['id']} at meter 325740 on {event['date'][:10]}" in message
    [life] = [each for each in api.items(f"{fleet}/histories") if each["age"] > 1e5]
    ok(api.put(f"{fleet}/histories/{life['id']}/exclusion", json={"reason": "mistyped"}))
    model = api.model(fleet, asked)
    assert not warnings(model, "faulty_records") + warnings(model, "influential_record")


def test_a_fit_that_is_refused_names_the_faulty_record_too(api):
    fleet = trucks(api, 325740)
    error = api.fails(api.post(f"{fleet}/models", json={"covariates": ["Fe"]}))
    assert "at meter 325740" in error["detail"]


def test_a_wild_reading_that_hides_an_effect_is_named(api):
    lives = wandering(0, 40, [1.0], 0)
    row = np.flatnonzero(lives.life == lives.end.argmax())[2]
    lives.readings[row] = 400
    model = api.model(upload(api, lives), {"covariates": ["true0"]})
    [message] = warnings(model, "influential_record")
    assert message.startswith(f"Asset A{lives.life[row]}, inspection ")
    assert "at meter 20: true0 is 400" in message
    assert not warnings(model, "records_to_check")


@pytest.mark.parametrize("shape", [0.8, 1.5, 4])
def test_sound_lives_are_seldom_said_to_sway_a_fit(shape):
    random = np.random.default_rng(0)
    fleets = (histories(random.weibull(shape, size), np.ones(size)) for size in [8, 20, 100] * 30)
    assert np.mean([bool(influential_by_age(each)) for each in fleets]) < 0.07


@pytest.mark.slow
def test_a_young_fleet_with_counted_survivors(api):
    ages = [11, 19, 32, 41, 48]
    models = []
    for survivors, count in (1, 120), (120, 1):
        fleet = api.new_fleet()
        lives = [(age, "failure", 1) for age in ages] + [(60, "running", count)] * survivors
        events = [
            {"asset": f"A{number}", **fields}
            for number, (age, ending, count) in enumerate(lives)
            for fields in ({"event": "install", "meter": 0, "count": count}, {"event": ending, "meter": age})
        ]
        ok(api.post(f"{fleet}/events/batch", json={"items": events}))
        models.append(api.model(fleet, {}))
        assert [models[-1]["fitted_on"][name] for name in ("assets", "lives", "failures")] == [125, 125, 5]
        assert api.succeeded(api.post(f"{fleet}/checks"))["totals"]["histories"] == 125
        assert sum(each["count"] for each in api.items(f"{fleet}/histories")) == 125
    assert [models[0]["parameters"][name] for name in ("beta", "eta")] == approx(
        [models[1]["parameters"][name] for name in ("beta", "eta")]
    )

    policy = api.policy(models[0], {"preventive_cost": 1, "failure_cost": 10, "rule": "age"})
    [message] = warnings(policy, "beyond_records")
    assert "no life on record has passed 60" in message
    shape = api.succeeded(api.post(f"{policy['location']}/bootstraps", json={"replicates": 20}))["beta"]
    assert shape["lower"] < shape["estimate"] < shape["upper"] < 6
