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
    "open text": lambda path: io.StringIO(path.read_text()),
}


def read(form):
    fleet = wearline.load(**{kind: form(PUMPS / f"{kind}.csv") for kind in ("events", "inspections")}, age_unit="days")
    return [life | {"id": None} for life in fleet.lives()], fleet.fit(covariates=["RF53H"]).parameters


@pytest.fixture(scope="module")
def from_the_files():
    return read(str)


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_lives_and_fit(form, from_the_files):
    assert read(FORMS[form]) == from_the_files


def test_numbered_assets_flags_and_spans_of_time_keep_their_meaning():
    lives = pd.DataFrame({"asset": [7.0, 8.0], "time": pd.to_timedelta([36, 60], "h"), "failed": [True, False]})
    found = wearline.load(lifetimes=lives, age_unit="days").lives()
    assert [(each.asset, each.age, each.ending) for each in found] == [("7", 1.5, "failure"), ("8", 2.5, "running")]


def test_what_cannot_be_read_is_named():
    with pytest.raises(wearline.NotFound, match=r"no file 'event\.csv'"):
        wearline.load(events="event.csv", age_unit="days")
    with pytest.raises(wearline.Invalid, match="cannot be read from a ndarray"):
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
