import csv
import io
import json
import sqlite3
from contextlib import closing

import psycopg
import pytest

from tests.client import PUMPS, Client, ok, refused
from tests.forked import Forked
from tests.in_process import InProcess
from tests.wearline.imports.reader import workbook

EVENTS = "asset,meter,event\nA,0,install\n"
EXPORTED = ("measurements", "assets", "events", "inspections")


def post(api, fleet, kind, content, **options):
    return api.post(f"{fleet}/imports", params={"kind": kind} | options, content=content)


def decisions(api, fleet):
    return [each["decision"] for each in api.items(f"{fleet}/recommendations")]


@pytest.mark.on("sqlite", "postgresql")
def test_a_file_imported_again_changes_nothing(api):
    fleet = api.pump_fleet()
    again = api.succeeded(
        api.post(f"{fleet}/imports?kind=inspections", files={"file": (PUMPS / "inspections.csv").read_bytes()})
    )
    assert (again["rows"], again["unchanged"], sum(again["created"].values())) == (98, 98, 0)
    assert (len(api.items(f"{fleet}/histories")), len(ok(api.get(fleet))["measurements"])) == (27, 12)
    first = api.items(f"{fleet}/inspections")[0]
    ok(
        api.post(
            f"{fleet}/inspections", json={field: first[field] for field in ("asset", "meter", "date", "readings")}
        ),
        200,
    )


@pytest.mark.on("sqlite", "postgresql")
def test_a_bad_row_stores_nothing_unless_it_may_be_skipped(api):
    fleet = api.new_fleet()
    failed = api.ended(post(api, fleet, "inspections", "asset,meter,new\nA,1,1\nA,2,2\nA,3,oops\n"))
    assert [(each["row"], each["column"]) for each in failed["error"]["errors"]] == [(4, "new")]
    assert (api.items(f"{fleet}/assets"), len(ok(api.get(fleet))["measurements"])) == ([], 2)
    rest = api.succeeded(api.post(f"{failed['location']}/rerun", json={"skip_bad_rows": True}))
    assert (rest["created"]["inspections"], rest["problem_count"], rest["new_measurements"]) == (2, 1, ["new"])
    assert "no longer kept" in refused(api.post(f"{rest['location']}/rerun", json={}), 409)


@pytest.mark.on("sqlite", "postgresql")
def test_a_dry_run_shows_what_was_understood(api):
    fleet = api.new_fleet()
    content = "Round 3\nPump;Sampled;rf53h\nSüd;09.03.1998;1,5\n".encode("cp1252")
    dry = api.load(fleet, "inspections", content, dry_run=True)
    assert dry["preview"] == [{"asset": "Süd", "date": "1998-03-09", "readings": {"RF53H": 1.5}}]
    how = dry["understood"]
    assert (how["encoding"], how["delimiter"], how["decimal"], how["header_row"]) == ("cp1252", ";", ",", 2)
    assert api.items(f"{fleet}/assets") == []
    assert api.succeeded(api.post(f"{dry['location']}/rerun", json={}))["created"] == dry["created"]


@pytest.mark.on("sqlite", "postgresql")
@pytest.mark.slow
def test_an_import_corrects_by_external_id_and_an_undo_puts_all_back(api):
    fleet = api.advised_fleet()
    api.load(fleet, "events", EVENTS)
    api.inspect(fleet, "A", 100, {"RF53H": 2, "RF54H": 1}, external_id="7")
    before = {kind: api.get(f"{fleet}/exports/{kind}").text for kind in EXPORTED}
    content = "asset,meter,sample no,RF53H,RF54H\nA,100,7,40,1\nB,20,8,1,1\nB,20,8,1,2\n"
    for _ in range(2):
        imported = api.load(fleet, "inspections", content)
        assert (imported["created"]["inspections"], imported["corrected"]) == (1, 2)
        assert decisions(api, fleet) == ["replace", "dont_replace"]
        assert api.load(fleet, "inspections", content)["unchanged"] == 3
        undo = api.succeeded(api.post(f"{imported['location']}/undo"))
        assert (undo["removed"], undo["restored"]) == ({"assets": 1, "events": 0, "inspections": 1}, 1)
        assert {kind: api.get(f"{fleet}/exports/{kind}").text for kind in EXPORTED} == before
        assert decisions(api, fleet) == ["dont_replace"]
    assert "undone already" in refused(api.post(f"{imported['location']}/undo"), 409)


def test_an_old_file_does_not_bring_back_what_was_put_right(api):
    content = "asset,meter,RF53H\nA,1,100\nA,2,200\n"
    api.load(fleet := api.new_fleet(), "inspections", content)
    first, second = api.items(f"{fleet}/inspections")
    ok(api.patch(f"{fleet}/inspections/{first['id']}", json={"readings": {"RF53H": 1}}))
    ok(api.delete(f"{fleet}/inspections/{second['id']}"))
    assert "kept_corrections" in [each["code"] for each in api.load(fleet, "inspections", content)["warnings"]]
    assert [each["readings"] for each in api.items(f"{fleet}/inspections")] == [{"RF53H": 1}]


def test_a_workbooks_numbers_find_their_padded_tags_and_lookalikes_are_pointed_out(api):
    api.load(fleet := api.new_fleet(), "events", "asset,meter,event\n000123,0,install\nPC1,0,install")
    imported = api.load(fleet, "inspections", workbook(A=[["asset", "meter", "RF53H"], [123, 5, 1], ["pc 1", 5, 1]]))
    assert [each["asset"] for each in api.items(f"{fleet}/inspections")] == ["000123", "pc 1"]
    assert [each["code"] for each in imported["warnings"]] == ["numeric_tags", "similar_tags"]


def test_mappings_are_given_or_saved(api):
    api, content, mapping = (
        api,
        "Wo;Was;Stand\nA;kaputt;5",
        {"columns": {"wo": "asset", "Was": "event", "Stand": "meter"}},
    )
    mapping["events"] = {"Kaputt": "failure"}
    fleet = api.new_fleet()
    assert api.fails(post(api, fleet, "events", content))["code"] == "missing_column"
    assert api.load(fleet, "events", content, mapping=json.dumps(mapping))["created"]["events"] == 1
    form = {"files": {"file": content.encode()}, "data": {"mapping": json.dumps(mapping)}}
    assert api.succeeded(api.post(f"{fleet}/imports?kind=events", **form))["unchanged"] == 1
    ok(api.put(f"{fleet}/mappings/events", json=mapping))
    assert api.load(fleet, "events", content)["unchanged"] == 1
    assert [each["name"] for each in api.items(f"{fleet}/mappings")] == ["events", "maximo", "sap_pm"]
    ok(api.delete(f"{fleet}/mappings/events"))
    assert "no mapping 'events'" in refused(post(api, fleet, "events", content, mapping="events"))
    assert "mapping.colums" in refused(post(api, fleet, "events", content, mapping='{"colums": {}}'))


@pytest.mark.on("sqlite", "postgresql")
def test_an_export_imports_back_to_the_same_fleet_and_holds_no_formula(api):
    names = ["meter", "=cmd", "Oil hours", "Fe", "fe", "a  b", "10"]
    fleet = api.new_fleet(measurements=[{"name": name, "unit": "%", "when_new": -1.234} for name in names])
    for tag in ("000123", "=1+1", "'007", 'Süd, "A"', "1.23E+11"):
        ok(api.post(f"{fleet}/assets", json={"tag": tag, "attributes": {"maker": "NA", "unit": "05", "load": 1.125}}))
        api.event(fleet, tag, "install", 0.1, age=5.0, date="1998-03-09T14:30:00.5Z", component="@seal")
        api.event(fleet, tag, "failure", 1e3, mode="-", sound_until=1.234, external_id="+1")
        inspection = api.inspect(fleet, tag, 1 / 3, dict.fromkeys(names, -1e-7), external_id="null")
        ok(api.put(f"{fleet}/inspections/{inspection['id']}/exclusion", json={"reason": "Loose,\nagain"}))
    copy = api.new_fleet(measurements=[])
    for kind in EXPORTED:
        exported = api.get(f"{fleet}/exports/{kind}")
        api.load(copy, kind, exported.content)
        assert api.get(f"{copy}/exports/{kind}").text == exported.text
        for cell in (cell for row in csv.reader(io.StringIO(exported.text)) for cell in row):
            assert not cell.startswith(("=", "+", "@", "00"))
    assert api.items(f"{copy}/assets")[0]["attributes"] == {"maker": "NA", "unit": "05", "load": 1.125}


def test_the_terminal_imports_files_and_queries_and_exports(tmp_path, postgresql):
    source = postgresql.new_database()
    with psycopg.connect(source) as connection:
        connection.execute(
            "CREATE TABLE lab AS SELECT '007' tag, date '1998-03-09' taken, 1.234::numeric fe, null::int cu"
        )
    with closing(sqlite3.connect(tmp_path / "cmms.db")) as connection:
        connection.executescript("CREATE TABLE work AS SELECT '007' tag, 0 meter, 'B' event")
    with Forked(tmp_path) as deployment:

        def run(*arguments):
            return deployment.run("import", "--fleet", "pumps", *arguments)

        assert "--age-unit" in run("--kind", "events", PUMPS / "events.csv").stderr
        first = run("--kind", "events", PUMPS / "events.csv", "--age-unit", "days")
        assert ("8 assets, 54 events" in first.stdout, "100%" in first.stderr) == (True, True)
        query = "SELECT tag, taken AS date, fe, cu FROM lab WHERE tag LIKE '0%'"
        assert "1 inspections" in run("--kind", "inspections", "--source", source, "--query", query).stdout
        cmms = ["--kind", "events", "--source", "sqlite:///cmms.db", "--query"]
        assert "1 events" in run(*cmms, "SELECT * FROM work").stdout
        wrong = run(*cmms, "SELECT tag, meter, 'what' event FROM work")
        assert (wrong.returncode, "Row 2, event: 'what'" in wrong.stderr) == (1, True)
        assert deployment.run("export", "out", "--fleet", "pumps").returncode == 0
        assert (tmp_path / "out" / "inspections.csv").read_text().splitlines()[1] == "'007,1998-03-09,,,,1.234"
    with InProcess(deployment.settings["data_dir"]) as service, Client(service.url) as api:
        assert len(api.items("/v1/fleets/pumps/assets")) == 9


@pytest.mark.on("postgresql")
def test_the_drives_import_and_fit(api, shared_data):
    fleet = api.new_fleet(age_unit="hours", measurements=[])
    events, inspections = (
        api.load(fleet, kind, (shared_data / "drives" / f"{kind}.csv.gz").read_bytes()) for kind in EXPORTED[2:]
    )
    assert (events["created"]["assets"], inspections["created"]["inspections"]) == (36_302, 238_896)
    covariates = [{"name": name, "expression": f"log(1 + {name})"} for name in ("smart_5", "smart_187", "smart_197")]
    model = api.model(fleet, {"covariates": covariates, "interpolation": "prior"})
    parameters = model["parameters"]
    assert model["log_likelihood"] == pytest.approx(-18392.872, abs=1e-3)
    assert parameters["eta"] == pytest.approx(190_079, rel=1e-4)
    found = [parameters["beta"], *(each["gamma"] for each in parameters["covariates"])]
    assert found == pytest.approx([1.3116, -0.0456, 0.0220, 1.0531], abs=1e-4)
    assert any("86 lives left out hold 74" in each["message"] for each in model["warnings"])


def test_a_sample_that_comes_in_parts_keeps_them_all(api):
    fleet = api.new_fleet()
    for part in ("Fe,24", "Cu,3", "Cu,3"):
        last = api.load(fleet, "inspections", f"Sample No,asset,meter,parameter,value\nS1,A,10,{part}")
    [stored] = api.items(f"{fleet}/inspections")
    assert (stored["readings"], last["unchanged"]) == ({"Fe": 24, "Cu": 3}, 1)


def test_an_assets_lifetimes_may_grow_but_not_be_cut_into(api):
    fleet = api.new_fleet()
    api.load(fleet, "lifetimes", "asset,time,event\nA,100,1\nA,20,0")
    assert api.fails(post(api, fleet, "lifetimes", "asset,time,event\nA,250,1"))["code"] == "asset_has_lives"
    api.load(fleet, "lifetimes", "asset,time,event\nA,100,1\nA,250,1")
    assert [each["age"] for each in api.items(f"{fleet}/histories")] == [100, 250]
