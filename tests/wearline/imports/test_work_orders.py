"""Work orders and a lab's file, as they are exported."""

import io
import json
from collections import Counter

import pytest

from tests.client import TRUCKS
from tests.wearline.imports.reader import events, read, records, warnings, workbook
from wearline.core.errors import Refusal
from wearline.imports.guiding.glancing import glance_at
from wearline.imports.schemas import Mapping
from wearline.records.tables import Fleet

CODES = {"SEIZED": "failure", "BEARING": "failure", "CHANGEOUT": "preventive"}
BY_CODES = {
    "only": {"FAILURECODE": ["ENGINE"], "PROBLEMCODE": list(CODES)},
    "columns": {"PROBLEMCODE": "event", "ACTFINISH": "date"},
    "events": CODES,
}
BY_WORDS = {
    "words": dict.fromkeys(["engine failed", "engine seized", "R&R engine"], "failure")
    | {"engine changeout planned": "preventive"}
}
ORDER_HEADER = "WONUM,ASSETNUM,PROBLEMCODE,STATUS,ACTFINISH,METER\n"
ORDERS = """WONUM,ASSETNUM,DESCRIPTION,STATUS,METER,Component,PROBLEMCODE
1,A,Engine seized,CLOSE,100,Engine,SEIZED
2,A,Will not start,CLOSE,120,Engine,START
3,A,Gearbox seized,CLOSE,150,Gearbox,SEIZED
4,A,Engine changeout,CAN,200,Engine,CHANGEOUT
"""


@pytest.mark.slow
def test_the_trucks_go_in_as_they_are(api):
    fleet = api.new_fleet(age_unit="hours", measurements=[])
    orders, lab = ((TRUCKS / f"{name}.csv.gz").read_bytes() for name in ("work_orders", "oil_lab"))
    imported = api.load(fleet, "events", orders, mapping=json.dumps(BY_CODES))
    assert (imported["rows"], imported["rows_left_out"], imported["problem_count"]) == (3_843, 3_799, 0)
    samples = api.load(fleet, "inspections", lab, mapping='{"only": {"Compartment": ["Engine"]}}')
    assert (samples["created"]["inspections"], samples["new_measurements"]) == (3_824, ["Fe", "Cu", "Pb", "Si"])
    assert "implied_services" not in warnings(samples)  # the oil hours agree with the recorded changes
    endings = Counter(each["ending"] for each in api.items(f"{fleet}/histories"))
    assert endings == {"failure": 22, "preventive": 22, "running": 30}
    said = warnings(api.model(fleet, {}))
    assert ("30" in said["missing_install"], "missing_install" in said.get("records_to_check", "")) == (True, False)
    assert events(orders, unit="hours", **BY_WORDS) == events(orders, unit="hours", **BY_CODES)


def test_work_orders_that_are_no_changeouts_are_counted_and_left():
    found = read(ORDERS, "events", events=CODES)
    assert [(each["event"], each["meter"], each["component"]) for each in found.records] == [
        ("failure", 100, "Engine"),
        ("install", 100, "Engine"),
        ("failure", 150, "Gearbox"),
        ("install", 150, "Gearbox"),
    ]
    assert ("'START': 1" in found.warnings["codes_unmapped"], "'CAN'" in found.warnings["work_not_done"]) == (
        True,
        True,
    )
    engines = records(ORDERS, "events", events=CODES, only={"Component": ["engine"]}, changeouts=False)
    assert engines == [{"asset": "A", "event": "failure", "meter": 100}]
    assert "no known event" in read(ORDERS, "events").problems[0]


def test_the_entry_with_the_most_words_decides_and_a_tie_is_a_problem():
    assert events(ORDERS, words={"seized": "failure", "seized gearbox": None}) == [("failure", 100), ("install", 100)]
    assert (
        "both failure and left out" in read(ORDERS, "events", words={"seized": "failure", "gearbox": None}).problems[0]
    )
    assert events(ORDERS, columns={"DESCRIPTION": "event"}, events={"gearbox": "failure"})[0] == ("failure", 150)


def test_one_id_on_two_events_is_a_problem_but_not_on_two_spellings_of_one():
    content = "asset,meter,event,mode,external_id\nA,5,failure,seal,7\nA,5.0,failure,{},7"
    assert "also the id of another" in read(content.format("shaft"), "events").problems[0]
    assert read(content.format("seal"), "events").problems == []


def test_a_count_beside_events_is_a_weight_only_if_mapped():
    content = "asset,meter,event,count\nA,0,install,4"
    found = read(content, "events")
    assert ("count" in found.records[0], "'count'" in found.warnings["columns_ignored"]) == (False, True)
    assert records(content, "events", columns={"count": "count"})[0]["count"] == 4


@pytest.mark.parametrize("name", ["order", "job", "wo"])
def test_a_number_beside_plain_events_makes_no_work_orders(name):
    content = f"asset,meter,event,{name}\nA,5,X,1\nA,9,Y,2"
    assert "'Y' is no known event" in read(content, "events", events={"X": "failure"}).problems[0]
    assert (
        "'Y'"
        in read(content.replace("event", "Damage code"), "events", events={"X": "failure"}).warnings["codes_unmapped"]
    )


@pytest.mark.parametrize("order", [1, -1])
def test_two_orders_for_one_changeout_are_its_failure(order):
    rows = ["1,A,2024-01-05 08:00,100,SEIZED", "2,A,2024-01-05 15:00,100,CHANGEOUT"][::order]
    found = read("\n".join(["WONUM,asset,date,meter,PROBLEMCODE", *rows]), "events", events=CODES)
    assert [each["event"] for each in found.records] == ["failure", "install"]
    assert "row {} beside row {}".format(*(3, 2)[::order]) in found.warnings["second_orders"]


@pytest.mark.parametrize(
    ("description", "note"),
    [
        ("Engine failed, no oil pressure", "words_failure"),
        ("Engine No 2 failed", "words_failure"),
        ("engine not failed", "words_denied"),
        ("Engine hasn't yet failed", "words_denied"),
        ("No need to replace engine", "words_denied"),
        ("Replace engine not required", "words_denied"),
        ("Engine not turning", "words_failure"),
    ],
)
def test_words_show_their_matches_and_take_no_negation(description, note):
    words = {"engine failed": "failure", "engine not turning": "failure", "replace engine": "preventive"}
    found = read(f'asset,meter,description\nA,5,"{description}"', "events", words=words)
    assert description in found.warnings[note]
    assert bool(found.records) == (note == "words_failure")


def test_only_work_that_is_known_to_be_done_is_stored():
    statuses = ["COMP", "TECO CNF PRT", "", "Rejected", "CLSD NCMP", "Fertig"]
    content = "WONUM,asset,meter,event,status\n" + "".join(f"1,A,{n},F,{each}\n" for n, each in enumerate(statuses))
    found = read(content, "events", changeouts=False)
    assert [each["meter"] for each in found.records] == [0, 1, 2]
    assert all(each in found.warnings["work_not_done"] for each in statuses[3:])
    assert events(content, only={"status": ["fertig"]})[0] == ("failure", 5)


def test_running_time_that_only_other_orders_show_is_named():
    content = (
        ORDER_HEADER + "1,A,SEIZED,COMP,2024-01-15,5000\n2,A,LUBE,COMP,2025-01-15,9000\n3,B,LUBE,COMP,2025-01-15,20000"
    )
    found = read(content, "events", events=CODES, exported_on="2025-02-01")
    assert "'A' at meter 9000, 'B' at meter 20000" in found.warnings["running_left_out"]
    assert "ages_estimated" in found.warnings
    assert "running_left_out" not in read(content, "events", events=CODES | {"LUBE": "running"}).warnings
    on_a_calendar = read(content, "events", events=CODES, clock="calendar").warnings
    assert ("2025-01-15" in on_a_calendar["ran_until"], "'A'" in on_a_calendar["first_lives_undated"]) == (True, True)


@pytest.mark.parametrize(
    ("second", "meters", "note"),
    [
        ("01-16,5000", [5000], "second_orders"),
        ("06-15,0", [5000, None], "meter_zero"),
        ("06-15,40", [5000, 40], "meter_not_rising"),
    ],
)
def test_a_changeout_that_makes_a_life_of_no_length_is_told(second, meters, note):
    found = read(
        f"{ORDER_HEADER}1,A,SEIZED,COMP,2024-01-15,5000\n2,A,SEIZED,COMP,2024-{second}", "events", events=CODES
    )
    assert [each.get("meter") for each in found.records if each["event"] == "failure"] == meters
    assert "row 3" in found.warnings[note]


def test_an_order_that_comes_again_changed_is_told(api):
    fleet, mapping = api.new_fleet(), json.dumps({"events": CODES})
    for status, meter, is_told in ("COMP", 50, False), ("CLOSE", 50, False), ("CAN", 50, True), ("COMP", 55, True):
        content = f"{ORDER_HEADER}1,A,SEIZED,{status},2024-01-15,{meter}"
        assert ("orders_changed" in warnings(api.load(fleet, "events", content, mapping=mapping))) == is_told


def test_only_may_name_a_column_by_its_field_and_twice():
    content = "Truck,meter,Fe,Shift\nA,1,1,x\nB,1,1,y\nC,1,1,z"
    only = {"Truck": ["A", "B"], "asset": ["B", "C"]}
    assert [each["asset"] for each in records(content, only=only)] == ["B"]
    fleet = Fleet(age_unit="days", clock="meter", measurements=[])
    glance = glance_at(io.BytesIO(content.encode()), "inspections", Mapping(only=only), fleet)
    assert [each.value for each in glance.columns[-1].values] == ["y"]


def test_only_works_for_every_kind_and_the_other_rows_may_hold_anything():
    only = {"only": {"Plant": ["n", 7]}}
    for kind, header, row in [
        ("events", "asset,meter,event", "A,1,install"),
        ("inspections", "asset,meter,Fe", "A,1,2"),
        ("inspections", "asset,meter,parameter,value", "A,1,Fe,2"),
        ("lifetimes", "asset,time,event", "A,1,1"),
        ("assets", "asset,maker", "A,x"),
        ("measurements", "name,when_new", "Fe,0"),
    ]:
        junk = ",".join(["1,2.3?"[:: 1 + place % 2].replace(",", "") for place in range(header.count(",") + 1)])
        found = read(f"{header},Plant\n{row}, N\n{junk},S\n{junk},S,1\n", kind, **only)
        assert (found.problems, found.records) == ([], records(f"{header},Plant\n{row},N", kind))
        assert "Plant 'S': 1" in found.warnings["rows_not_wanted"]
        assert "'7'" in found.warnings["value_absent"]
    assert len(records(workbook(A=[["asset", "Plant"], ["A", 7], ["B", 8]]), "assets", only={"plant": ["007"]})) == 1
    with pytest.raises(Refusal, match="`only` names the column 'Plant'"):
        read("asset\nA", "assets", **only)


@pytest.mark.parametrize("order", [1, -1])
def test_component_hours_and_work_orders_tell_of_one_changeout_in_either_order(api, order):
    fleet = api.new_fleet(age_unit="hours", measurements=[])
    files = [
        ("events", "WONUM,asset,meter,event\n1,A,5000,failure"),
        ("inspections", "asset,meter,Component Hours,Fe\nA,4800,4800,90\nA,5200,212,3"),
    ]
    for kind, content in files[::order] * 2:
        api.load(fleet, kind, content)
    lives = [(each["age"], each["ending"]) for each in api.items(f"{fleet}/histories")]
    assert lives == [(5000, "failure"), (200, "running")]
