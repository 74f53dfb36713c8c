import pytest

from tests.client import ok

INSTALL = ("install", 0, None)


def check(api, fleet):
    return api.succeeded(api.post(f"{fleet}/checks"))


@pytest.mark.parametrize(
    ("code", "events", "culprit"),
    [
        ("missing_install", [("failure", 90, None)], 0),
        ("missing_ending", [INSTALL, ("install", 90, None)], 0),
        ("two_endings", [INSTALL, ("failure", 90, None), ("failure", 95, None)], 2),
        ("install_assumed", [INSTALL, ("failure", 90, None), ("running", 95, None)], 2),
        ("events_at_one_age", [INSTALL, ("failure", 90, None), ("preventive", 90, None)], 2),
        ("events_at_one_age", [INSTALL, ("failure", 0, None)], 0),
        ("meter_backward", [INSTALL, ("running", 90, "2020-05-01"), ("running", 20, "2020-06-01")], 2),
        ("meter_too_fast", [("install", 0, "2020-01-01"), ("running", 900, "2020-02-01")], 1),
        ("future_date", [INSTALL, ("running", 90, "2199-01-01")], 1),
        ("no_working_age", [INSTALL, ("running", None, "2020-01-01")], 1),
    ],
)
@pytest.mark.slow
def test_a_fault_in_the_events_is_found_at_its_record(api, code, events, culprit):
    fleet = api.new_fleet()
    api.event(fleet, "sound", "install", 0)
    api.event(fleet, "sound", "failure", 50)
    ok(api.post(f"{fleet}/assets", json={"tag": "A"}))
    ids = [api.event(fleet, "A", event, meter, date=date)["id"] for event, meter, date in events]
    [finding] = [finding for finding in check(api, fleet)["findings"] if finding["asset"]]
    assert (finding["code"], finding["asset"], finding["record_id"]) == (code, "A", ids[culprit])
    assert finding["effect"]
    assert finding["cure"]


@pytest.mark.on("sqlite", "postgresql")
def test_faults_in_the_samples_are_found_and_an_exclusion_clears_one(api):
    fleet = api.new_fleet()
    api.event(fleet, "A", "install", 100, age=2)
    steady = [{"asset": "A", "meter": meter, "readings": {"RF53H": 2 + meter % 3}} for meter in range(120, 400, 10)]

    def post(meter, value, **fields):
        return api.inspect(fleet, "A", meter, {"RF53H": value}, **fields)["id"]

    expected = {"inspection_outside_life": post(50, 2), "run_in_reading": post(105, 20)}
    ok(api.post(f"{fleet}/inspections/batch", json={"items": steady}))
    expected |= {"outlier": post(400, 900), "sample_late": post(395, 2)}
    post(410, 2)
    expected["sample_repeated"] = post(410, 2, external_id="again")
    post(420, 2)
    expected["samples_disagree"] = post(420, 3)
    post(430, 2, external_id="lab")
    expected["sample_corrected"] = post(430, 3, external_id="lab")

    report = check(api, fleet)
    assert {
        each["code"]: each["record_id"] for each in report["findings"] if each["record"] == "inspection"
    } == expected
    assert report["counts"] == dict.fromkeys([*expected, "late_entry", "no_failures"], 1)

    exclusion = f"{fleet}/inspections/{expected['outlier']}/exclusion"
    assert ok(api.put(exclusion, json={"reason": "A loose sensor."}))["excluded"] == "A loose sensor."
    assert "outlier" not in check(api, fleet)["counts"]
    ok(api.delete(exclusion))
    assert "outlier" in check(api, fleet)["counts"]
    assert [each["action"] for each in api.items(f"{fleet}/corrections")] == ["restored", "excluded", "corrected"]


def test_removals_booked_as_failures_show_as_a_high_shape(api):
    fleet = api.new_fleet()
    for number, age in enumerate([360, 362, 365, 366, 370, 371]):
        api.event(fleet, f"P{number}", "install", 0)
        api.event(fleet, f"P{number}", "failure", age)
    assert check(api, fleet)["counts"] == {"high_shape": 1}


def test_the_pumps_have_their_known_outlier_and_no_error(api):
    report = check(api, api.pump_fleet())
    assert report["totals"] == {"assets": 8, "histories": 27, "failures": 11, "inspections": 98}
    assert any(each["code"] == "outlier" and "RF043H is 1200" in each["message"] for each in report["findings"])
    assert not [each for each in report["findings"] if each["severity"] == "error"]


@pytest.mark.on("sqlite", "postgresql")
def test_an_excluded_history_is_left_out_of_a_fit_until_restored(api):
    fleet = api.pump_fleet()
    whole = api.model(fleet, {"covariates": []})
    failed = next(life for life in api.items(f"{fleet}/histories") if life["ending"] == "failure")
    exclusion = f"{fleet}/histories/{failed['id']}/exclusion"
    assert ok(api.put(exclusion, json={"reason": "Flooded."})) == failed | {"excluded": "Flooded."}
    without = api.model(fleet, {"covariates": []})
    assert without["parameters"]["beta"] != pytest.approx(whole["parameters"]["beta"])
    assert "histories_excluded" in [warning["code"] for warning in without["warnings"]]
    assert ok(api.delete(exclusion)) == failed
    assert api.model(fleet, {"covariates": []})["parameters"] == whole["parameters"]
