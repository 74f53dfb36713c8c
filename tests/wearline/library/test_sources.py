"""However records are handed over, they are read as their file is."""

import io

import numpy as np
import pandas as pd
import polars as pl
import pytest

import wearline
from tests.client import PUMPS
from wearline.imports.guiding.recognising import kinds_in

FORMS = {
    "pandas": pd.read_csv,
    "pandas, typed and indexed": lambda path: (
        pd.read_csv(path, parse_dates=["date"]).convert_dtypes().set_index("asset")
    ),
    "polars": lambda path: pl.read_csv(path, try_parse_dates=True, infer_schema_length=None),
    "lazy polars": lambda path: pl.scan_csv(path, infer_schema_length=None),
    "columns": lambda path: {name: each.to_numpy() for name, each in pd.read_csv(path, parse_dates=["date"]).items()},
    "rows": lambda path: pd.read_csv(path).to_dict("records"),
    "two parts": lambda path: [pd.read_csv(path)[:20], pd.read_csv(path)],
    "sheets": lambda path: {"1997": pd.read_csv(path)[:20], "1998": pd.read_csv(path)},
    "open text": lambda path: io.StringIO(path.read_text()),
}


def read(form):
    fleet = wearline.load(**{kind: form(PUMPS / f"{kind}.csv") for kind in ("events", "inspections")}, age_unit="days")
    return [life | {"id": None} for life in fleet.lives()], fleet.fit(covariates=["RF53H"]).parameters


@pytest.fixture(scope="module")
def from_the_files():
    return read(str)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.slow
def test_each_form_gives_the_same_lives_and_fit(form, from_the_files):
    assert read(FORMS[form]) == from_the_files


def test_numbered_assets_flags_and_spans_of_time_keep_their_meaning():
    lives = pd.DataFrame({"asset": [7.0, 8.0], "time": pd.to_timedelta([36, 60], "h"), "failed": [True, False]})
    found = wearline.load(lifetimes=lives, age_unit="days").lives()
    assert [(each.asset, each.age, each.ending) for each in found] == [("7", 1.5, "failure"), ("8", 2.5, "running")]


def test_what_cannot_be_read_is_named():
    with pytest.raises(wearline.NotFound, match=r"no file 'event\.csv'"):
        wearline.load(events="event.csv", age_unit="days")
    with pytest.raises(wearline.Invalid, match="cannot be read from the type ndarray"):
        wearline.load(lifetimes=np.ones((3, 2)), age_unit="days")
    with pytest.raises(wearline.Invalid, match="all of one length"):
        wearline.load(lifetimes={"time": [1, 2], "event": [1]}, age_unit="days")
    lives = {"time": [5, "soon", 7], "event": [1, 1, 0]}
    with pytest.raises(wearline.Invalid, match="Row 3, column 'time'"):
        wearline.load(lifetimes=lives, age_unit="days")
    assert "Their rows were left out" in " ".join(
        str(wearline.load(lifetimes=lives, age_unit="days", skip_bad_rows=True)).split()
    )


@pytest.mark.parametrize(
    ("content", "name", "kinds"),
    [
        ("asset,hours,event\nA,0,install\nA,9,failure", "a.csv", ["events"]),
        ("asset,hours,event\nA,5,1\nB,9,0", "a.csv", ["lifetimes"]),
        ("asset,hours,event\nA,5,failure\nB,9,running", "a.csv", ["lifetimes"]),
        ("asset,hours,event\nA,5,failure\nA,9,failure", "Events 2024.csv", ["events"]),
        ("time;status\n5;F\n9;S", "a.csv", ["lifetimes"]),
        ("asset,hours,status,Fe\nA,5,Normal,3\nA,9,Abnormal,40", "a.csv", ["inspections"]),
        ("asset,hours,type,Fe\nA,5,routine,3", "a.csv", ["inspections"]),
        ("asset,meter,Fe\nA,5,3", "lifetimes and more.csv", ["inspections"]),
        ("asset,maker\nA,Cat", "a.csv", ["assets"]),
        ("name,fails_above\ncrack,1.6", "a.csv", ["measurements"]),
        ("foo,bar\n1,2", "events.csv", []),
    ],
)
def test_a_files_kind_is_told_from_its_columns(content, name, kinds):
    assert kinds_in(io.BytesIO(content.encode()), name, "hours") == kinds


def test_a_plants_raw_exports_are_told_apart():
    for name, kind in (("work_orders", "events"), ("oil_lab", "inspections")):
        with (PUMPS.parent / "trucks" / f"{name}.csv.gz").open("rb") as file:
            assert kinds_in(file, "export.csv.gz", "hours") == [kind]


@pytest.mark.parametrize(
    ("sheets", "kinds"),
    [
        ({"History": "events", "Vibration": "inspections"}, {"events", "inspections"}),
        ({"Events": "events", "Vibration": "inspections"}, {"events", "inspections"}),
        ({"History": "events", "Inspections": "inspections"}, {"events", "inspections"}),
        ({"History": "events", "Pumps": "register"}, {"events"}),
    ],
)
def test_a_workbook_gives_its_events_and_its_readings_whatever_its_sheets_are_named(sheets, kinds):
    tables = {kind: pd.read_csv(PUMPS / f"{kind}.csv")[:8] for kind in ("events", "inspections")}
    tables["register"] = pd.DataFrame({"asset": ["A", "B"], "date": "1996-09-01", "kW": [90, 110]})
    with pd.ExcelWriter(file := io.BytesIO(), engine="openpyxl") as book:
        for name, kind in sheets.items():
            tables[kind].to_excel(book, sheet_name=name, index=False)
    file.seek(0)
    assert sorted(kinds_in(file, "plant.xlsx", "days")) == sorted(kinds)


def test_a_pivoted_frames_readings_keep_their_names():
    long = pd.DataFrame({"asset": "A", "meter": 5, "what": ["Fe", "Cu"], "value": [3, 4]})
    fleet = wearline.load(inspections=long.pivot_table(index=["asset", "meter"], columns="what"), age_unit="hours")
    assert sorted(each.name for each in fleet.answer.measurements) == ["Cu", "Fe"]


@pytest.mark.slow
def test_lives_that_two_tables_share_are_not_dropped_in_silence():
    sites = [{"time": [age, 500], "event": [1, 0], "count": [1, 7]} for age in (100, 200)]
    [warning] = wearline.load(lifetimes=sites, age_unit="hours").warnings
    assert warning.code == "lives_alike"
    assert "the same: 7 (row 3)" in warning.message


def test_dates_with_no_meters_are_named_as_the_cause():
    events = {"asset": ["A", "A"], "date": ["2020-01-01", "2021-01-01"], "event": ["install", "failure"]}
    fleet = wearline.load(events=events, age_unit="days")
    with pytest.raises(wearline.Invalid, match="`clock` is `calendar`"):
        fleet.fit(kind="life")
    with pytest.raises(wearline.Invalid, match="`clock` is `calendar`"):
        fleet.analyse(preventive_cost=1, failure_cost=9)


@pytest.mark.parametrize("unread", [[], ["Notes"]])
def test_only_the_sheets_that_nothing_read_are_said_to_be_left_out(unread, tmp_path):
    with pd.ExcelWriter(path := tmp_path / "plant.xlsx") as book:
        for name, kind in (("History", "events"), ("Vibration", "inspections")):
            pd.read_csv(PUMPS / f"{kind}.csv")[:3].to_excel(book, sheet_name=name, index=False)
        for name in unread:
            pd.DataFrame({"By": ["maintenance"]}).to_excel(book, sheet_name=name, index=False)
    fleet = wearline.load(events=path, inspections=path, age_unit="days")
    said = [each.message.split(". ")[0] for each in fleet.warnings if each.code == "sheets_ignored"]
    assert said == [f"In plant.xlsx: These sheets were left out: '{name}'" for name in unread]
    assert [row["sheet"] for row in fleet.tables["imports"]] == ["History", "Vibration"]
