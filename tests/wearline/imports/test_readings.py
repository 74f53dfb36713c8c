"""No reading hides another, and each is in the fleet's units."""

import json

import pytest

from tests.wearline.imports.reader import case, events, read, readings, records, warnings
from wearline.core.errors import Refusal
from wearline.imports.layout import measurements
from wearline.imports.mappings import READY_MADE
from wearline.records.units import conversion

MAXIMO, SAP = (READY_MADE[name].model_dump(exclude_defaults=True) for name in ("maximo", "sap_pm"))
POINTS = {"10": {"asset": "P", "measurement": "meter"}, "11": {"asset": "P", "measurement": "Vib"}}


def test_each_point_and_component_keeps_its_own_readings():
    assert readings(case("two_points.csv")) == [{"DE RF53H": 24, "NDE RF53H": 1, "DE RF54H": 9, "NDE RF54H": 1}]
    assert readings(case("two_components.csv")) == [
        {"pump RF53H": 24, "pump RF54H": 9},
        {"motor RF53H": 1, "motor RF54H": 1},
    ]
    assert readings(case("two_components.csv"), only={"component": ["PUMP"]}) == [{"RF53H": 24, "RF54H": 9}]
    assert readings("asset,meter,Location,Axis,Vib\nA,1,DE,H,5\nA,1,DE,V,6\nA,1,NDE,H,7") == [
        {"DE H Vib": 5},
        {"DE V Vib": 6},
        {"NDE H Vib": 7},
    ]
    assert readings("asset,meter,Location,Vib\nA,1,North,5\nA,2,South,6") == [{"Vib": 5}, {"Vib": 6}]
    assert readings("asset,meter,Point,Vib\nA,1,DE,5", measurements=["DE Vib"]) == [{"DE Vib": 5}]


@pytest.mark.on("sqlite", "postgresql")
def test_a_later_file_of_another_compartment_does_not_take_the_first_ones_place(api):
    fleet, header = api.new_fleet(measurements=[]), "asset,meter,Compartment,Fe\n"
    for rows in ("A,1,Engine,90", "A,1,Gearbox,2", "A,2,ENGINE,95\nA,2,Gearbox,3"):
        api.load(fleet, "inspections", header + rows)
    stored = [each["readings"] for each in api.items(f"{fleet}/inspections")]
    assert stored == [{"Fe": 90}, {"Gearbox Fe": 2}, {"Fe": 95}, {"Gearbox Fe": 3}]


def test_names_that_look_alike_stay_apart():
    assert readings(case("lookalike_names.csv")) == [{"Vib 1.5x": 9, "Vib 15x": 1, "Vib": 9, "Vib (NDE)": 1}]
    names = ["Vib (H)", "Vib (V)", ">4um", "4um", "Fe-1", "Fe+1", "1-2x", "12x"]
    content = "asset,meter,parameter,value\n" + "".join(f"A,1,{name},1\n" for name in names)
    assert list(readings(content, measurements=["Vib"])[0]) == names
    assert readings("asset,meter,vib_de\nA,1,1", measurements=["Vib DE"]) == [{"Vib DE": 1}]


@pytest.mark.parametrize(
    "content", ["asset,meter,Where,Fe\nA,1,x,90\nA,1,y,2", "asset,meter,parameter,value\nA,1,Fe,90\nA,1,fe,2"]
)
def test_two_values_for_one_place_are_a_problem(content):
    [problem] = read(content).problems
    assert problem.startswith("3 ")
    assert "row 2 gives another 'Fe'" in problem
    assert readings(content, keep_repeats=True) == [{"Fe": 90}, {"Fe": 2}]
    assert "another value" in read("asset,maker\nA,x\nA,y", "assets").problems[0]


@pytest.mark.parametrize(
    "rows",
    [
        "A,2020-01-05,100,1\nA,2020-01-05,100.0,2",
        "A,2020-01-25,100,1\nA,25.1.2020,1e2,2",
        "A,2020-01-05 08:00,,1\nA,2020-01-05T09:00+01:00,n/a,2",
    ],
)
def test_a_place_is_the_same_however_it_is_spelled(rows):
    assert "row 2 gives another 'Fe'" in read(f"asset,date,meter,Fe\n{rows}").problems[0]


@pytest.mark.parametrize("name", ["Run hours", "Betrieb hours", "Stand (h)"])
def test_a_mapped_clock_is_in_the_fleets_unit_unless_units_says_otherwise(name):
    content, columns = f"asset,{name},Fe\nA,48,1", {name: "meter"}
    found = read(content, columns=columns)
    assert (found.records[0]["meter"], name in found.warnings["unit_not_converted"]) == (48, True)
    assert records(content, columns=columns, units={name: "hours"})[0]["meter"] == 2
    assert records(f"asset,{name},event,Age (h)\nA,48,install,24", "events", columns=columns)[0]["age"] == 24


def test_a_number_may_be_listed_as_a_blank():
    assert readings("asset,meter,Fe,Cu\nA,1,-999,2\nA,2,3,4", blanks=["-999"]) == [{"Cu": 2}, {"Fe": 3, "Cu": 4}]


def test_systems_are_parts_even_if_sampled_on_different_days():
    assert readings("asset,meter,System,Fe\nA,1,Engine,5\nA,2,Gearbox,6") == [{"Engine Fe": 5}, {"Gearbox Fe": 6}]
    assert "similar_labels" not in read("asset,meter,Compartment,Fe\nA,1,Engine,5\nA,2,ENGINE,6").warnings


def test_a_measurement_keeps_its_column_in_any_spelling():
    found = records("asset,meter,HOURS_ON_OIL\nA,900,250", measurements=["Hours On Oil"], unit="hours")
    assert found == [{"asset": "A", "meter": 900, "readings": {"Hours On Oil": 250}}]
    assert records("asset,Days,Fe\nA,9,1", measurements=["days"])[0]["meter"] == 9


def test_a_column_that_is_not_read_may_be_what_tells_two_readings_apart():
    content = "asset,date,meter,Lager,Vib\nA,2026-05-31 08:00,150,vorn,24\nA,2026-05-31 08:05,150,hinten,1"
    assert "If 'Lager' tells them apart" in read(content).problems[0]
    assert readings(content, columns={"Lager": "point"}) == [{"vorn Vib": 24}, {"hinten Vib": 1}]
    assert readings(content.replace("hinten", "vorn")) == [{"Vib": 24}, {"Vib": 1}]  # it was read again


def test_an_id_that_names_the_lab_does_not_merge_its_samples(api):
    assert readings(case("one_id.csv")) == [{"Fe": 180}, {"Fe": 40}, {"Fe": 10}]
    assert "also the id of another" in read(case("one_id.csv"), columns={"Lab ID": "external_id"}).problems[0]
    fleet, (header, *rows) = api.new_fleet(), case("one_id.csv").decode().splitlines()
    for row in rows * 2:
        api.load(fleet, "inspections", f"{header}\n{row}")
    assert [each["readings"]["Fe"] for each in api.items(f"{fleet}/inspections")] == [180, 40, 10]


@pytest.mark.parametrize(
    ("content", "unit", "options", "meter"),
    [
        (case("hours_and_cycles.csv"), "cycles", {}, 9000),
        (case("hours_and_cycles.csv"), "hours", {}, 21_000),
        (case("miles.csv"), "km", {}, 160_934.4),
        (case("miles.csv"), "km", {"columns": {"Odometer (miles)": "meter"}}, 100_000),
        (case("miles.csv"), "km", {"units": {"odometer (miles)": "km"}}, 100_000),
        (case("maximo_runhours.csv"), "days", MAXIMO, 500),
        ("asset,Odometer,SMU Hours,Fe\nA,7,48,1", "days", {}, 2),
        ("asset,meter,Fe\n,h,ppm\nA,48,1", "days", {}, 2),
        ("asset,meter,Meter unit,Fe\nA,10,mi,1", "km", {}, 16.09344),
        ("asset,Run hours,Fe\nA,48,1", "days", {"columns": {"Run hours": "meter"}}, 48),
        ("asset,Hours,Fe\nA,48,1", "starts", {}, 48),
        ("asset,Hours,Total starts,Fe\nA,48,7,1", "starts", {}, 7),
        ("asset,Engine Hours,Engine Cycles,Fe\nA,48,7,1", "cycles", {}, 7),
        ("asset,Meter (days),Fe\nA,2,1", "operating hours", {}, 48),
    ],
)
def test_the_clock_is_the_fleets(content, unit, options, meter):
    assert records(content, unit=unit, **options)[-1]["meter"] == meter


@pytest.mark.parametrize(
    ("content", "unit", "option"),
    [
        ("asset,Machine Hours,SMU,Fe\nA,1,2,3", "hours", "columns"),
        ("asset,Hours,Cycles,Fe\nA,1,2,3", "starts", "columns"),
        ("asset,date,metername,value\nA,2024-01-01,RUNHOURS,1\nA,2024-01-01,SMU,2", "hours", "measurements"),
        ("asset,Hours,Fe\nA,1,2", "cycles", "units"),
        ("asset,Odometer,Fe\nA,1,2", "hours", "units"),
    ],
)
def test_a_clock_in_doubt_is_asked_about(content, unit, option):
    with pytest.raises(Refusal, match=f'"{option}"'):
        read(content, unit=unit)


def test_readings_are_converted_to_the_fleets_units():
    fleet = {"Vib": "mm/s", "Temp": "°C"}
    assert readings(case("two_units.csv"), measurements=fleet) == [{"Vib": 15.24}, {"Vib": 5}]
    for content in (
        "asset,meter,Vib (in/s),Temp [°F]\nA,1,0.6,212",
        "asset,meter,Vib_in/s,Temp °F\nA,1,0.6,212",
        "asset,meter,parameter,value,Einheit\nA,1,Vib,0.6,in/s\nA,1,Temp,100,°C",
        "asset,meter,Vib,Temp\n,,ips,degF\nA,1,0.6,212",
        "asset,meter,Vib,Vib unit,Temp,Temp UOM\nA,1,0.6,in/s,100,C",
        "asset,meter,parameter,value\nA,1,Vib (in/s),0.6\nA,1,Temp,100",
    ):
        assert readings(content, measurements=fleet) == [{"Vib": 15.24, "Temp": 100}]
    assert readings("asset,meter,Water\nA,1,0.1%", measurements={"Water": "ppm"}) == [{"Water": 1_000}]
    assert "`units`" in read(case("two_units.csv").replace(b"in/s", b"g"), measurements=fleet).problems[0]
    assert readings("asset,meter,Vib (g)\nA,1,2", measurements=fleet) == [{"Vib (g)": 2}]


@pytest.mark.parametrize(
    ("value", "source", "target", "expected"),
    [(1, "bar", "psi", 14.5038), (-40, "°F", "°C", -40), (1, "g", "m/s²", 9.80665), (0.1, "%", "ppm", 1_000)],
)
def test_conversions_agree_with_the_tables(value, source, target, expected):
    assert conversion(source, target)(value) == pytest.approx(expected, rel=1e-5)


def test_maximos_history_tables(api):
    fleet = api.new_fleet(age_unit="hours", measurements=[])
    api.load(fleet, "inspections", case("maximo_meterreading.csv"), mapping="maximo")
    api.load(fleet, "inspections", case("maximo_measurement.csv"), mapping="maximo")
    assert sorted(each["meter"] for each in api.items(f"{fleet}/events")) == [40, 9000, 9500, 9501, 10_000]
    assert [each["age"] for each in api.items(f"{fleet}/histories")] == [10_040]
    assert [each["readings"] for each in api.items(f"{fleet}/inspections")] == [{"VIB": 4.5}]


def test_saps_tables_and_lists():
    found = records(case("sap_imrg.csv"), unit="hours", points=POINTS, **SAP)
    assert sorted((each["meter"], each.get("readings")) for each in found) == [
        (1000, {"Vib": 7.6}),
        (1200, {"Vib": 7.6}),
        (1450, None),
    ]
    place = {"asset": "10000123", "date": "2024-01-05"}
    assert records(case("sap_list.txt")) == [place | {"meter": 1250.5, "readings": {"Temp": -12.5}}]
    assert records(case("sap_ik17.tsv")) == [place | {"readings": {"Vib DE": 2.5, "Temp": 71.5}}]


def test_a_reading_that_comes_again_cancelled_is_withdrawn_and_an_undo_brings_it_back(api):
    header = "POINT;IDATE;ITIME;RECDV;CANCL\n"
    fleet = api.new_fleet(measurements=[])
    mapping = json.dumps(SAP | {"points": POINTS | {"12": {"asset": "P", "measurement": "Temp"}}})
    rows = "10;20200101;080000;100;\n11;20200101;080000;70;?\n11;20200201;080000;80;?\n12;20200201;090000;5;\n"

    def stored():
        return [(each["readings"], bool(each["excluded"])) for each in api.items(f"{fleet}/inspections")]

    api.load(fleet, "inspections", header + rows.replace("?", ""), mapping=mapping)
    before = stored()
    cancelling = api.load(fleet, "inspections", header + rows.replace("?", "X"), mapping=mapping)
    assert stored()[:2] == [({"Vib": 70}, True), ({"Temp": 5}, False)]
    assert "2" in warnings(cancelling)["readings_withdrawn"]
    api.succeeded(api.post(f"{cancelling['location']}/undo"))
    assert stored() == before


def test_oil_and_component_hours_imply_what_is_not_recorded():
    content = """asset,meter,Comp Hours,Oil Hours,Oil Changed,Fe
A,1250,250,250,N,1
A,1500,500,500,Y,1
A,1751,751,250,N,1
A,2200,1200,200,N,1
A,2450,100,100,N,1
A,2700,0,0,N,1
"""
    assert sorted(events(content, "inspections", unit="hours"), key=lambda event: event[1]) == [
        ("install", 1000),
        ("service", 1500),
        ("service", 2000),
        ("install", 2350),
    ]


def test_one_compartments_oil_change_does_not_reset_anothers_readings():
    content = (
        "asset,meter,Compartment,Oil Changed,Fe\nA,1,Engine,N,90\nA,1,Gearbox,Y,1\nA,2,Engine,Y,9\nA,2,Gearbox,Y,1"
    )
    assert events(content, "inspections") == [("service", 2)]
    assert "services_of_a_part" in read(content).warnings


def test_the_work_of_matching_columns_grows_with_their_number(monkeypatch):
    def comparisons(count):
        names, calls = [f"m {number}" for number in range(count)], []
        monkeypatch.setattr(measurements, "spelling", lambda name: calls.append(name) or name.lower())
        assert (
            len(readings(f"asset,meter,{','.join(names).upper()}\nA,1{',1' * count}", measurements=names)[0]) == count
        )
        return len(calls)

    assert comparisons(500) <= 10 * comparisons(50)
