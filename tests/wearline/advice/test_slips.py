"""Ordinary slips in the records must not turn a "replace" into a "don't replace", nor withhold sound advice."""

from datetime import UTC, date, datetime, timedelta

import pytest

from tests.client import PUMP_COSTS, PUMP_PARAMETERS, ok

LOW, HIGH = {"RF53H": 2, "RF54H": 1}, {"RF53H": 24, "RF54H": 9}
OIL = [{"name": "Fe", "when_new": 0}, {"name": "Cu", "when_new": 0}]
OIL_COSTS = {"preventive_cost": 1, "failure_cost": 10, "inspection_interval": 500}


@pytest.fixture(scope="module")
def fleets(api):
    """By name: the pumps' policy on either clock, and oil fleets that replace on a high value of one expression."""
    made = {}

    def fleet(name, measurements=OIL):
        if (key := (name, str(measurements))) in made:
            return made[key]
        if name in ("meter", "calendar"):
            return made.setdefault(key, api.advised_fleet(clock=name))
        made[key] = path = api.new_fleet(age_unit="hours", measurements=measurements)
        covariate = {"name": "z", "expression": name, "gamma": 0.04, "bands": [50], "values": [10, 100]}
        given = {"beta": 2, "eta": 30_000, "covariates": [covariate | {"rates": [[[-1e-5, 1e-5], [0, 0]]]}]}
        api.activate(path, api.policy(api.model(path, {"parameters": given}), OIL_COSTS))
        return path

    return fleet


def day(number, time=""):
    return f"{date(2020, 1, 1) + timedelta(number)}{time}"


def ago(days):
    return str(date.today() - timedelta(days))


def post(api, fleet, tag, *records):
    """The advice after these records, each a meter, readings or an event, and perhaps a date."""
    for meter, what, *when in records:
        fields = {"date": when[0]} if when else {}
        if isinstance(what, dict):
            answer = api.inspect(fleet, tag, meter, what, **fields)
        else:
            answer = api.event(fleet, tag, what, meter, **fields)
    return answer["recommendation"]


NEW, DATED = (0, "install"), (0, "install", day(0))
RENEWAL = [(140, LOW), (150, "preventive"), (150, "install")]
SLIPS = {
    "a digit dropped": ("meter", [NEW, (100, LOW), (15, HIGH, day(150))], "replace", "out_of_order"),
    "a digit dropped, all dated": (
        "meter",
        [DATED, (100, LOW, day(100)), (15, HIGH, day(150)), (151, "running", day(151))],
        "no_advice",
        "meter_backward",
    ),
    "a digit dropped, into the life before": (
        "meter",
        [NEW, (1000, "preventive"), (1000, "install"), (1050, LOW), (115, HIGH)],
        "no_advice",
        "out_of_order",
    ),
    "the meter before too high": (
        "Fe",
        [NEW, (500, {"Fe": 5}), (1900, {"Fe": 6}), (1500, {"Fe": 150})],
        "replace",
        "out_of_order",
    ),
    "a code in a sum": ("Fe + Cu", [NEW, (500, {"Fe": 900, "Cu": -999})], "no_advice", "implausible_reading"),
    "a code for the one that counts": (
        "Fe + Cu",
        [NEW, (400, {"Fe": 5, "Cu": 1}), (500, {"Fe": -1, "Cu": 1})],
        "no_advice",
        "implausible_reading",
    ),
    "a service, and then a sample": (
        "meter",
        [DATED, (150, "service", day(150)), (150, HIGH, day(150))],
        "replace",
        "service_order_unknown",
    ),
    "a sample of that day, with no time": (
        "calendar",
        [(None, "install", day(0)), (None, HIGH, day(150)), (None, LOW, day(150, "T09:00"))],
        "no_advice",
        "samples_disagree",
    ),
    "two samples at one meter": ("meter", [NEW, (150, HIGH), (150, LOW)], "no_advice", "samples_disagree"),
    "a confirming sample": (
        "diff(Fe)",
        [NEW, (500, {"Fe": 10}), (1000, {"Fe": 150}), (1002, {"Fe": 152}), (1004, {"Fe": 151})],
        "replace",
        "repeat_sample",
    ),
    "a good sample dated next year": (
        "meter",
        [DATED, (150, LOW, "2190-01-01"), (140, HIGH, day(140))],
        "replace",
        "future_date",
    ),
    "a failure dated next year": ("meter", [NEW, (50, LOW), (60, "failure", "2190-01-01")], "no_advice", "future_date"),
    "a failure below the install": ("meter", [(1000, "install"), (115, "failure")], "no_advice", "out_of_order"),
    "a failure in the life before": (
        "meter",
        [NEW, (1000, "preventive"), (1000, "install"), (1100, LOW), (115, "failure")],
        "no_advice",
        "out_of_order",
    ),
    "a dated failure with a digit dropped": (
        "meter",
        [
            DATED,
            (1000, "preventive", day(1000)),
            (1000, "install", day(1000)),
            (1050, LOW, day(1050)),
            (106, "failure", day(1060)),
            (1061, "running", day(1061)),
        ],
        "no_advice",
        "meter_backward",
    ),
    "a failure in the wrong year": (
        "calendar",
        [(None, "install", ago(60)), (None, LOW, ago(10)), (None, "failure", ago(365))],
        "no_advice",
        "out_of_order",
    ),
    "a sample in the wrong year": (
        "calendar",
        [(None, "install", ago(60)), (None, LOW, ago(10)), (None, HIGH, ago(365))],
        "no_advice",
        "out_of_order",
    ),
    "a failure on starting up": (
        "meter",
        [
            DATED,
            (150, "preventive", day(150, "T07:00")),
            (150, "install", day(150, "T08:00")),
            (150, "failure", day(150, "T16:00")),
        ],
        "no_advice",
        "failure_at_install",
    ),
    "a sample on starting up": (
        "meter",
        [
            DATED,
            (150, "preventive", day(150, "T08:00")),
            (150, "install", day(150, "T08:00")),
            (150, HIGH, day(150, "T13:00")),
        ],
        "no_advice",
        "read_at_install",
    ),
    "an install with a digit too many": (
        "meter",
        [NEW, (100, "preventive"), (1000, "install"), (250, HIGH)],
        "no_advice",
        "out_of_order",
    ),
    "a wrong meter, and then another measurement": (
        "meter",
        [NEW, (100, LOW), (15, HIGH), (151, {"RF54H": 1})],
        "replace",
        "out_of_order",
    ),
    "a service with a digit dropped": (
        "diff(Fe)",
        [NEW, (500, {"Fe": 300}), (60, "service"), (1000, {"Fe": 310})],
        "no_advice",
        "out_of_order",
    ),
    "an install entered again": (
        "meter",
        [DATED, (140, LOW, day(140)), (150, "install", day(0))],
        "no_advice",
        "meter_backward",
    ),
    "a failure, and then a removal": (
        "meter",
        [NEW, (50, "failure"), (51, "preventive"), (60, LOW)],
        "no_advice",
        "failed_not_replaced",
    ),
    "a failure with no install": ("meter", [NEW, (50, "failure"), (60, LOW)], "no_advice", "failed_not_replaced"),
}


@pytest.mark.parametrize("slip", SLIPS)
@pytest.mark.slow
def test_a_slip_is_named_with_its_record(api, fleets, slip):
    fleet, records, decision, flag = SLIPS[slip]
    advice = post(api, fleets(fleet), slip, *records)
    [fault] = [each for each in advice["at_fault"] if each["flag"] == flag]
    assert (advice["decision"], flag in advice["flags"]) == (decision, True)
    assert flag == "repeat_sample" or f"{fault['record']} {fault['record_id']}" in advice["reason"]


SOUND = {
    "a late sample that agrees": [NEW, (100, LOW), (60, LOW)],
    "a late sample that is dated": [DATED, (150, LOW, day(150)), (100, HIGH, day(100))],
    "a renewal": [NEW, (150, HIGH), (150, "preventive"), (150, "install"), (160, LOW)],
    "the old component's last sample, late": [NEW, *RENEWAL, (160, LOW), (149, HIGH)],
    "a sample before its service, by their times": [
        DATED,
        (150, "service", day(150, "T16:00")),
        (150, HIGH, day(150, "T08:00")),
    ],
    "a better sample on a later day": [DATED, (150, HIGH, day(150)), (151, LOW, day(151))],
    "a replacement that is filled in later": [
        NEW,
        (400, "preventive"),
        (400, "install"),
        (450, LOW),
        (200, "failure"),
        (200, "install"),
    ],
    "a life's samples, sent after its events": [NEW, (400, "failure"), (400, "install"), (100, HIGH), (390, HIGH)],
    "a recorded meter change": [NEW, (90, LOW), (100, "meter_change"), (10, LOW)],
    "a wrong meter in the life before": [
        DATED,
        (100, LOW, day(100)),
        (12, HIGH, day(120)),
        (150, "preventive", day(150)),
        (150, "install", day(150)),
        (160, LOW, day(160)),
    ],
}


@pytest.mark.parametrize("case", SOUND)
def test_sound_records_keep_their_advice(api, fleets, case):
    advice = post(api, fleets("meter"), case, *SOUND[case])
    assert (advice["decision"], advice["at_fault"]) == ("dont_replace", [])
    assert advice["rul"]["mean"] > 100


@pytest.mark.parametrize("dated", [False, True])
@pytest.mark.parametrize(("readings", "decision"), [(HIGH, "replace"), (LOW, "dont_replace")])
def test_the_meter_change_that_a_reason_asks_for_settles_it(api, fleets, dated, readings, decision):
    tag, records = f"changed {dated} {decision}", [DATED, (100, LOW, day(100)), (20, readings, day(130))]
    post(api, fleets("meter"), tag, *(each if dated else each[:2] for each in records))
    advice = post(api, fleets("meter"), tag, (110, "meter_change"))
    assert (advice["decision"], advice["age"], advice["flags"]) == (decision, 130, [])


def test_the_correction_or_the_inspection_that_a_reason_asks_for_settles_it(api, fleets):
    fleet = fleets("meter")
    [fault] = post(api, fleet, "corrected", DATED, (100, LOW, day(100)), (15, LOW, day(150)))["at_fault"]
    ok(api.patch(f"{fleet}/inspections/{fault['record_id']}", json={"meter": 150}))
    assert api.items(f"{fleet}/recommendations", asset="corrected")[0]["flags"] == []
    again = post(api, fleet, "inspected again", NEW, (100, LOW), (15, HIGH), (110, LOW))
    assert (again["decision"], again["flags"]) == ("dont_replace", [])


def test_times_of_day_put_a_sample_after_a_service(api, fleets):
    records = DATED, (150, "service", day(150, "T08:00")), (150, HIGH, day(150, "T16:00"))
    advice = post(api, fleets("meter"), "timed", *records)
    assert (advice["decision"], advice["flags"]) == ("replace", [])


@pytest.mark.parametrize("expression", ["diff(Fe)", "Fe - lag(Fe, 2)", "400 * trend(Fe)"])
@pytest.mark.slow
def test_a_change_with_no_past_counts_from_when_new_or_is_withheld(api, fleets, expression):
    records = NEW, (500, {"Fe": 10}), (600, "service"), (1000, {"Fe": 400})
    known = post(api, fleets(expression), "no past", *records)
    unknown = post(api, fleets(expression, [{"name": "Fe"}]), "no past", *records)
    assert (known["decision"], known["composite"]) == ("replace", pytest.approx(0.04 * 400))
    assert (unknown["decision"], unknown["flags"]) == ("no_advice", ["missing_past"])


def test_an_impossible_meter_gives_no_figures(api, fleets):
    records = DATED, (500, {"Fe": 40}, day(25)), (100_000, {"Fe": 40}, day(56))
    advice = post(api, fleets("Fe"), "too fast", *records)
    assert (advice["decision"], advice["flags"][0]) == ("no_advice", "meter_too_fast")
    assert advice["age"] is advice["rul"] is advice["failure_probability"] is None


@pytest.mark.slow
def test_planned_work_counts_from_its_day(api, deployment, fleets):
    fleet, soon = fleets("meter"), (datetime.now(UTC) + timedelta(seconds=3)).isoformat()
    advice = post(api, fleet, "planned", NEW, (150, HIGH), (150, "preventive", soon), (150, "install", soon))
    waiting = post(api, fleet, "not yet installed", (0, "install", soon))
    assert (advice["decision"], advice["flags"]) == ("replace", ["work_planned"])
    assert (waiting["decision"], waiting["flags"]) == ("no_advice", ["out_of_service", "work_planned"])
    for tag in "planned", "not yet installed":
        deployment.wait_for(
            lambda tag=tag: api.items(f"{fleet}/recommendations", asset=tag)[0]["decision"] == "dont_replace"
        )


@pytest.mark.parametrize("spelling", ["bearing", "Bearing", "bearng"])
@pytest.mark.slow
def test_a_failed_part_stays_failed_until_its_install(api, spelling):
    fleet = api.new_fleet()
    models = (api.model(fleet, {"parameters": PUMP_PARAMETERS, "component": part}) for part in ("bearing", "seal"))
    parts = [api.policy(model, PUMP_COSTS)["id"] for model in models]
    api.activate(fleet, api.succeeded(api.post(f"{fleet}/policies", json={"policies": parts})))
    api.event(fleet, "A", "install", 0)
    answers = [
        api.event(fleet, "A", "failure", 50, component=spelling),
        api.event(fleet, "A", "preventive", 55, component="seal"),
        api.event(fleet, "A", "install", 55, component="seal"),
        api.inspect(fleet, "A", 60, LOW),
    ]
    for advice in filter(None, (each["recommendation"] for each in answers)):
        assert (advice["decision"], f"The {spelling} failed" in advice["reason"]) == ("no_advice", True)
    api.event(fleet, "A", "install", 60, component=spelling.upper())
    assert api.inspect(fleet, "A", 70, LOW)["recommendation"]["decision"] == "dont_replace"


def test_a_failed_part_withholds_the_whole_assets_advice(api, fleets):
    post(api, fleets("meter"), "whole", NEW, (100, LOW))
    api.event(fleets("meter"), "whole", "failure", 110, component="bearing")
    assert post(api, fleets("meter"), "whole", (111, LOW))["flags"] == ["failed_not_replaced"]


def test_a_renewal_with_no_time_follows_that_days_sample(api, fleets):
    records = (
        (None, "install", ago(150)),
        (None, HIGH, ago(1) + "T08:00"),
        (None, "preventive", ago(1)),
        (None, "install", ago(1)),
    )
    advice = post(api, fleets("calendar"), "renewed", *records)
    assert (advice["decision"], advice["age"]) == ("dont_replace", 0)


def test_a_reading_past_its_limit_is_replace_though_the_model_does_not_read_it(api):
    fleet = api.advised_fleet()
    ok(api.patch(fleet, json={"measurements": [{"name": "wall", "fails_below": 3, "reset_by_service": False}]}))
    assert post(api, fleet, "A", NEW, (40, LOW | {"wall": 3.1}))["decision"] == "dont_replace"
    advice = post(api, fleet, "A", (50, LOW | {"wall": 2.9}), (55, "service"), (60, LOW | {"wall": 3.1}))
    assert (advice["decision"], advice["rul"]["upper"], advice["flags"]) == ("replace", 0, ["past_limit"])
    assert "wall at 2.9" in advice["reason"]
