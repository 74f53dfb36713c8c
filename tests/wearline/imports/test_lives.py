"""No life is lost or miscounted. The expected estimates come from fits made outside Wearline."""

import json

import pytest

from tests.wearline.imports.reader import case, events, read, records, warnings
from wearline.core.errors import Refusal

WINDOWS = {"columns": {"start": "sound_until", "stop": "time", "E": "event"}}


def estimates(model):
    parameters = model["parameters"]
    return [parameters["beta"], parameters["eta"], *(each["gamma"] for each in parameters["covariates"])]


@pytest.mark.parametrize(
    ("name", "mapping", "request_", "expected"),
    [
        ("start_stop.csv", {}, {"covariates": ["vib"]}, [2.633, 1056.0, 0.696]),
        ("freq.csv", {}, {}, [1.536, 1337.4]),
        ("censor.csv", {"columns": {"censor": "censored"}}, {}, [2.003, 869.9]),
        ("interval_coded_0.csv", WINDOWS | {"events": {"0": "failure"}}, {}, [2.457, 1005.3]),
    ],
)
def test_a_table_of_lifetimes_gives_the_right_fit(api, name, mapping, request_, expected):
    fleet = api.new_fleet(measurements=[], age_unit="hours")
    api.load(fleet, "lifetimes", case(name), mapping=json.dumps(mapping))
    assert estimates(api.model(fleet, request_)) == pytest.approx(expected, rel=7e-4)


def test_survivors_ran_until_the_export(api):
    fleet = api.new_fleet(measurements=[], clock="calendar")
    assert "`exported_on`" in warnings(api.load(fleet, "events", case("survivors.csv")))["ran_until"]
    api.load(fleet, "events", case("survivors.csv"), exported_on="2026-12-15")
    assert estimates(api.model(fleet, {})) == pytest.approx([1.794, 3116.7], rel=3e-4)
    on_meters = "asset,meter,event\nA,9,failure\n" + "".join(f"{tag},0,install\n" for tag in "ABCDEF")
    assert "age 0" in read(on_meters, "events").warnings["open_lives"]


@pytest.mark.parametrize(
    ("content", "cure"),
    [
        (case("censor.csv"), "`event` if 1 marks a failure, or to `censored`"),
        (case("cumulative_ages.csv"), "`cumulative`"),
        ("time,event,Weight\n5,1,3", "`count`"),
        ("time,event,No. of units\n5,1,3", "`count`"),
    ],
    ids=["censor", "cumulative", "weight", "units"],
)
def test_what_could_mean_two_things_is_asked_about(content, cure):
    with pytest.raises(Refusal, match=cure):
        read(content, "lifetimes")


def test_windows_and_doubtful_attributes_do_not_pass_in_silence():
    assert '{"0": "failure"}' in read(case("interval_coded_0.csv"), "lifetimes", **WINDOWS).problems[0]
    assert "`sound_until`" in read(case("interval_coded_0.csv"), "lifetimes").problems[0]
    assert events("sound_until,time,event\n5,inf,0", "lifetimes") == [("install", 0), ("running", 5)]
    assert "'Lot'" in read("time,event,Lot\n5,1,2\n9,0,150", "lifetimes").warnings["doubtful_attribute"]
    assert "'cens'" in read("time,status,cens\n5,1,0", "lifetimes").warnings["doubtful_attribute"]


def test_cumulative_ages_are_the_meter(api):
    fleet = api.new_fleet(measurements=[])
    api.load(fleet, "lifetimes", case("cumulative_ages.csv"), mapping='{"cumulative": true}')
    model = api.model(fleet, {"kind": "intensity"})
    assert model["parameters"]["beta"] == pytest.approx(1.122, abs=5e-4)
    found = events("asset,time,event\nA,30,1\nA,10,1\nA,50,0", "lifetimes", cumulative=True)
    assert found[1::2] == [("failure", 10), ("failure", 30), ("running", 50)]


@pytest.mark.parametrize(
    ("column", "cells", "endings"),
    [("event", "TF", "fr"), ("censored", "TF", "rf"), ("status", "FS", "fr"), ("censored", "FC", "fr")],
)
def test_t_and_f(column, cells, endings):
    found = events(f"time,{column}\n1,{cells[0]}\n2,{cells[1]}", "lifetimes")
    assert "".join(event[0] for event, _ in found[1::2]) == endings


def test_a_start_stop_table_is_read_in_any_order():
    found = records("id,start,stop,event,make,x\n1,5,9,1,a,2\n2,0,4,0,b,1\n1,0,5,0,a,1", "lifetimes")
    assert [(each["asset"], each["event"], each["meter"]) for each in found if "event" in each] == [
        ("1", "install", 0),
        ("1", "failure", 9),
        ("2", "install", 0),
        ("2", "running", 4),
    ]
    steps = [(round(each["meter"], 3), each["readings"]["x"]) for each in found if "readings" in each]
    assert steps == [(0, 1), (5, 1), (5, 2), (0, 1)]


def test_a_start_with_no_stop_is_an_attribute():
    found = read("time,event,start\n5,1,1998", "lifetimes")
    assert [each["attributes"] for each in found.records if "attributes" in each] == [{"start": 1998}]
    assert "'start'" in found.warnings["doubtful_attribute"]


@pytest.mark.parametrize(
    ("second", "note"), [("5,9,1,b", "text_changes"), ("5,9,1,", "start_stop"), ("7,9,1,a", "gaps_bridged")]
)
def test_a_life_goes_on_through_other_text_and_gaps(second, note):
    found = read(f"id,start,stop,event,duty\n1,0,5,0,a\n1,{second}", "lifetimes")
    assert [each.get("event") or each["attributes"] for each in found.records] == ["install", "failure", {"duty": "a"}]
    assert note in found.warnings


def test_a_life_that_cannot_be_joined_is_told():
    assert "row 3" in read("id,start,stop,event\n1,0,5,0\n1,3,9,1", "lifetimes").warnings["lives_split"]
    assert "row 3" in read("asset,entry,time,event\n1,0,5,0\n1,7,9,1", "lifetimes").warnings["lives_split"]


def test_counted_intervals_are_joined():
    content = "id,start,stop,event,count\n1,0,5,0,3\n1,5,9,1,"
    assert records(content + "3", "lifetimes") == [
        {"asset": "1", "meter": 0, "event": "install", "count": 3},
        {"asset": "1", "meter": 9, "event": "failure"},
    ]
    assert "counts_apart" in read(content + "2", "lifetimes").warnings


def test_a_column_of_units_is_no_column_of_assets():
    assert events("time,unit,event\n48,hours,1\n3,weeks,0", "lifetimes")[1::2] == [("failure", 2), ("running", 21)]


def test_nothing_but_f_is_told():
    assert "only_f" in read("time,event\n1,F\n2,F", "lifetimes").warnings
    assert "only_f" not in read("time,event\n1,F\n2,S", "lifetimes").warnings


def test_a_blank_attribute_is_not_filled_from_another_life():
    found = records("asset,time,event,maker\nA,9,1,x\nA,5,1,", "lifetimes")
    assert [each.get("attributes") for each in found] == [{"maker": "x"}, None, None, None]


@pytest.mark.on("sqlite", "postgresql")
def test_counts_and_each_lifes_attributes_are_stored_corrected_and_exported(api):
    header = "asset,time,event,count,site name,maker\n"
    fleet, copy = api.new_fleet(), api.new_fleet()
    api.post(f"{fleet}/assets", json={"tag": "Total"})
    api.load(fleet, "lifetimes", header + ",60,0,1000000,,\nTotal,10,1,1,N,x")
    grown = api.load(fleet, "lifetimes", header + ",60,0,1200000,,\nTotal,10,1,1,N,x\nTotal,5,0,1,N,y")
    assert grown["created"]["assets"] == 0
    installs = [each for each in api.items(f"{fleet}/events") if each["event"] == "install"]
    assert [(each["count"], each["attributes"]) for each in installs] == [
        (1_200_000, None),
        (None, {"maker": "x"}),
        (None, {"maker": "y"}),
    ]
    for kind in ("assets", "events"):
        exported = api.get(f"{fleet}/exports/{kind}")
        api.load(copy, kind, exported.content)
        assert api.get(f"{copy}/exports/{kind}").text == exported.text


def test_lives_that_are_stored_one_by_one_are_not_counted_again(api):
    fleet = api.new_fleet()
    api.load(fleet, "lifetimes", "time,event\n5,1\n5,1\n5,1")
    for count in (3, 10):
        assert api.load(fleet, "lifetimes", f"time,event,count\n5,1,{count}", dry_run=True)["totals"]["lives"] == count
