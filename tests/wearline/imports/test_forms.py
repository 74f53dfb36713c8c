"""The files of particular systems, and those that must not be read."""

import gzip
import io
import zipfile
from datetime import datetime, time

import pytest

from tests.wearline.imports.reader import events, read, records, workbook
from wearline.core import limits
from wearline.core.errors import Refusal
from wearline.imports.mappings import READY_MADE


def test_exakts_codes():
    content = "Ident,WorkingAge,Event\nT1,0,B\nT1,50,OC\nT1,80,EF\nT1,80,b\nT1,110,ES"
    assert events(content) == [("install", 0), ("service", 50), ("failure", 80), ("install", 80), ("preventive", 110)]


def test_a_working_age_that_starts_again_with_each_life_needs_dates():
    undated = read("Ident,WorkingAge,Event\nT1,0,B\nT1,59,EF\nT1,0,B\nT1,31,EF", "events")
    assert "4 WorkingAge: the meter starts again" in undated.problems[0]


def test_the_last_s_of_the_thesis_means_still_running():
    content = "Pump ID,Age (days),Event\nA,700,S\nA,0,B\nA,397,S\nA,554,F\nB,0,B\nB,10,S\nB,10,B"
    assert [event for event, _ in events(content)] == [
        "running",
        "install",
        "preventive",
        "failure",
        "install",
        "preventive",
        "install",
    ]
    assert events(content, events={"s": "preventive"})[0] == ("preventive", 700)


def test_two_failures_on_one_day_count_once_unless_said():
    content = "engine,days,event\nE1,653,replacement\nE1,653,replacement\nE1,667,end"
    codes = {"replacement": "failure", "end": "running"}
    assert "keep_repeats" in read(content, "events", events=codes).warnings["repeated_events"]
    assert records(content, "events", events=codes, keep_repeats=True)[1]["external_id"] == "repeat 2"


MAXIMO = """SITEID,ASSETNUM,METERNAME,NEWREADING,NEWREADINGDATE,ISDELTA,DOROLLOVER
N,11430,VIB,"4.5",2020-01-20T09:05:00+01:00,0,0
N,11430,RUNHOURS,"9,900.0",2020-01-01T08:00:00Z,0,0
N,11430,RUNHOURS,60,2020-01-20T08:00:00Z,1,0
N,11430,RUNHOURS,40,2020-02-01T08:00:00Z,0,1
N,11430,vib,6,2020-02-01T08:00:00Z,0,0
"""


def test_maximo():
    assert records(MAXIMO, unit="hours", rollover=10_000, **READY_MADE["maximo"].model_dump(exclude_defaults=True)) == [
        {"asset": "11430", "meter": 9900, "date": "2020-01-01T08:00:00", "event": "running"},
        {"asset": "11430", "meter": 10_000, "date": "2020-02-01T08:00:00", "event": "meter_change"},
        {"asset": "11430", "meter": 9960, "date": "2020-01-20T08:00:00", "readings": {"VIB": 4.5}},
        {"asset": "11430", "meter": 40, "date": "2020-02-01T08:00:00", "readings": {"VIB": 6}},
    ]
    assert "`rollover`" in read(MAXIMO).problems[0]


def test_an_increment_builds_on_the_stored_meter_and_a_site_keeps_assets_apart():
    content = "SITEID,ASSETNUM,METERNAME,NEWREADING,NEWREADINGDATE,ISDELTA\n"
    content += "N,1,RUNHOURS,5,2020-01-01,Y\nS,1,RUNHOURS,7,2020-01-01,Y"
    found = records(content, unit="hours", stored_meter=100.0, site_in_tag=True)
    assert [(each["asset"], each["meter"]) for each in found] == [("N/1", 105), ("S/1", 107)]
    builds, site = read(content).problems
    assert "builds on an earlier reading" in builds
    assert "`site_in_tag`" in site


def test_sap():
    content = """POINT;IDATE;ITIME;RECDV;CANCL;EXCHG
000000000010;19980308;24:00:00;500;;
000000000011;19980309;081500;302.35-;;
000000000011;19980310;081500;9999;X;
000000000010;19980401;000000;3;;X
000000000011;19980401;000000;1.5;;
"""
    points = {"10": {"asset": "P", "measurement": "meter"}, "0011": {"asset": "P", "measurement": "dP"}}
    assert records(content, points=points, **READY_MADE["sap_pm"].model_dump(exclude_defaults=True)) == [
        {"asset": "P", "meter": 500, "date": "1998-04-01", "event": "meter_change", "new_meter": 3},
        {"asset": "P", "meter": 500, "date": "1998-03-09", "readings": {"dP": -302.35}},
        {"asset": "P", "meter": 3, "date": "1998-04-01", "readings": {"dP": 1.5}},
    ]
    assert '"points"' in read(content).problems[0]


LAB = """Sample No,Unit ID,Lab Date,Sampled Date,Oil Hours,Comp Hours,Machine Hours,Fluid Changed,Fe,Water,Fe,Notes
77,T-4,3/20/2021,3/15/2021,250,1200,"15,300",Yes,<1,>0.05,,Resample
78,T-4,4/9/2021,4/2/2021,200,1400,"15,500",No,12,-,12,
"""


def test_an_oil_lab():
    found = read(LAB, unit="hours")
    place = {"asset": "T-4", "meter": 15_300, "date": "2021-03-15"}
    assert found.records == [
        place | {"event": "service"},
        {"asset": "T-4", "meter": 14_100, "event": "install", "external_id": "component hours at 15300"},
        {"asset": "T-4", "meter": 15_050, "event": "service"},
        place | {"external_id": "77", "readings": {"Fe": 0.5, "Water": 0.05}},
        {"asset": "T-4", "meter": 15_500, "date": "2021-04-02", "external_id": "78", "readings": {"Fe": 12}},
    ]
    assert set(found.warnings) == {
        "below_limit",
        "above_limit",
        "columns_ignored",
        "implied_installs",
        "implied_services",
    }
    twice = LAB.replace("-,12,", "-,40,")
    with pytest.raises(Refusal, match='"Fe #2"'):
        read(twice, unit="hours")
    assert records(twice, unit="hours", columns={"fe #2": "PQ"})[-1]["readings"] == {"Fe": 12, "PQ": 40}


def test_a_workbook_has_dates_times_and_a_sheet_of_each_kind():
    content = workbook(
        History=[["Tag", "Meter", "Event"], [123, 0, "B"]],
        Readings=[["Tag", "Date", "Time", "Vib"], [123, datetime(1998, 3, 9), time(14, 30), 1.234]],
    )
    assert records(content) == [{"asset": "123", "date": "1998-03-09T14:30:00", "readings": {"Vib": 1.234}}]
    assert events(content) == [("install", 0)]


def test_lifetimes():
    found = records("time,event,entry,count,mode,maker\n30,1,10,2,crack,A\n50,0,,1,,B\n", "lifetimes")
    lives = [(each["event"], each["meter"], each.get("age") or each.get("mode")) for each in found if "event" in each]
    assert lives == [("install", 10, 10), ("failure", 30, "crack"), ("install", 0, None), ("running", 50, None)]
    assert [each.get("count") for each in found if each.get("event") == "install"] == [2, None]
    assert [each["attributes"]["maker"] for each in found if "attributes" in each] == ["A", "B"]
    successive = records("aircraft,time,censored\n7,5,0\n7,3,1\n7,4,1", "lifetimes")
    assert [(each["event"], each["meter"]) for each in successive[1::2]] == [
        ("failure", 5),
        ("preventive", 8),
        ("running", 12),
    ]


def test_each_problem_has_its_row_and_column():
    content = "title\nasset,date,meter,x\nA,1998-02-30,1,1\n\nA,,-5,NaN\n,,1,1\nA,,,1\nA,,1,1,5\n1.23E+11,,1,1\nA,,2,1"
    found = read(content, measurements=["x"])
    causes = [
        "3 date: '1998-02-30'",
        "5 meter: '-5'",
        "5 x: 'NaN'",
        "6 asset",
        "7 meter",
        "8 None: it has 5",
        "9 asset",
    ]
    assert [problem[: len(cause)] for problem, cause in zip(found.problems, causes, strict=True)] == causes
    assert len(found.records) == 1


def test_a_row_of_totals_and_two_spellings_of_a_mode_do_not_pass_in_silence():
    assert "row of totals" in read("asset,meter,x\nA,1,1\nTotal,1,1").problems[0]
    assert "'Wear' beside 'wear'" in read("time,event,mode\n1,1,wear\n2,1,Wear", "lifetimes").warnings["similar_labels"]
    plain, shouted = (
        records(text, "lifetimes")[0]["asset"] for text in ("time,event,make\n1,1,é", "TIME,EVENT,MAKE\n1,1,E\u0301")
    )
    assert plain == shouted


def test_columns_that_could_be_taken_for_something_else():
    assert "unit of measure" in read("Name,date,parameter,value,unit\nP1,2026-01-01,vib,3,mm/s").problems[0]
    assert "`meter` or `date`" in read("asset,time,event\nA,10000,install", "events").problems[0]
    assert "'ND' is not a number" in read("asset,meter,Water\nA,1,ND\nA,2,Trace\nA,3,0.5").problems[0]
    [record] = records("asset,date,time,P,Water,Oil Changed\n,,,ppm,%,\nA,2026-01-01,1430,900,0.1%,Not Changed")
    assert record == {"asset": "A", "date": "2026-01-01T14:30:00", "readings": {"P": 900, "Water": 0.1}}


def stray_cell():
    packed = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(workbook(A=[["asset", "meter"], [1, 2]]))) as old,
        zipfile.ZipFile(packed, "w") as new,
    ):
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b'r="B2"', b'r="ZZ1000000"'))
    return packed.getvalue()


@pytest.mark.parametrize(
    ("content", "kind", "cure"),
    [
        ("asset,date,x\nA,3/9/1998,1", "inspections", "`date_order`"),
        ("asset,date,x\nA,13/9/1998,1\nA,9/14/1998,1", "inspections", "not all in one order"),
        ("asset;meter;x\nA;1.234;1", "inspections", "`decimal`"),
        ("asset,Meter (km),x\nA,1,1", "inspections", "not to be in days"),
        ("what,meter,x\nA,1,1", "inspections", "a column for asset"),
        ("asset,meter,event\nA,1,failure", "inspections", "No column holds readings"),
        ('asset,meter,x\nA,1,"1\nA,2,2', "inspections", "quote left open"),
        ("asset,meter,x\nA,1,1\nasset,x,meter\nA,2,2", "inspections", "another order"),
        ("asset,meter,x\nSüd,1,1\n".encode() + "Süd,2,2".encode("cp1252"), "inspections", "partly UTF-8"),
        ("asset,meter,x\nНасос,1,1".encode("cp1251"), "inspections", "`encoding`"),
        ("asset,date,x\nA,24-01-15,1", "inspections", "dmy, mdy or ymd"),
        ("time,broke\n5,1", "lifetimes", "which lives failed"),
        ("\n\n", "events", "empty"),
        ("asset,meter" + ",x" * 1000, "inspections", "over 1,000 columns"),
        ("x" * 2**20, "events", "no table"),
        (gzip.compress(b"asset,meter,event\n" * 100)[:-20], "events", "cut short"),
        (workbook(A=[["asset", "meter", "x"]], B=[["asset", "meter", "x"]]), "inspections", "`sheet`"),
        (stray_cell(), "inspections", "column ZZ and row 1,000,000"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "bytes",
)
def test_what_is_refused_names_its_cure(content, kind, cure):
    with pytest.raises(Refusal, match=cure):
        read(content, kind)


def test_unpacking_stops_at_the_limit(monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 2**21)
    with pytest.raises(Refusal, match="limit of 2 MiB"):
        read(gzip.compress(b"\n" * 2**23))
