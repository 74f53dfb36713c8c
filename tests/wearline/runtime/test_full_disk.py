"""A limit on the size of files stands for a full disk, since it needs no privileges: the writes really fail."""

import gzip
import sqlite3
import sys
from contextlib import closing, contextmanager

import psutil
import pytest
from sqlalchemy import text
from sqlalchemy.exc import OperationalError

from api.problems import explain
from tests.client import Client, ok, refused
from tests.forked import Forked
from wearline.core.disk import full_disk
from wearline.core.settings import Settings
from wearline.db.database import SQLITE_FILE, Database
from wearline.runtime.backup import back_up, restore

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux limits a running process")

MIB = 2**20


@contextmanager
def no_file_beyond(size, processes):
    for process in processes:
        process.rlimit(psutil.RLIMIT_FSIZE, (size, psutil.RLIM_INFINITY))
    try:
        yield
    finally:
        for process in processes:
            process.rlimit(psutil.RLIMIT_FSIZE, (psutil.RLIM_INFINITY,) * 2)


def inspections(rows):
    return (
        "asset,meter,RF53H,external_id\n" + "".join(f"B,{meter},1,{meter:0190}\n" for meter in range(rows))
    ).encode()


@pytest.mark.slow
def test_the_service_says_so_loses_nothing_and_goes_on_once_there_is_room(tmp_path):
    with Forked(tmp_path, job_processes=1) as deployment, Client(deployment.up().url) as api:
        fleet = api.new_fleet()
        imports, stored = f"{fleet}/imports?kind=inspections", 0
        api.load(fleet, "events", "asset,meter,event\nA,0,install\n")

        def post():
            return api.post(f"{fleet}/inspections", json={"asset": "A", "meter": stored, "readings": {"RF53H": 1}})

        with no_file_beyond(2 * MIB, deployment.api.family()):
            assert "TMPDIR" in refused(api.post(imports, content=b"x" * 3 * MIB), 507)
            assert "TMPDIR" in refused(api.post(imports, files={"file": b"x" * 3 * MIB}), 507)
            for rows, disk in (12_000, "TMPDIR"), (6_000, "database's disk"):  # too many to spool, and to store
                error = api.fails(api.post(imports, content=gzip.compress(inspections(rows))))
                assert (error["code"], disk in error["detail"]) == ("disk_full", True), error
        with no_file_beyond(MIB // 2, deployment.api.family()):
            while (answer := post()).is_success and stored < 1000:
                stored += 1
            assert "database's disk is full" in refused(answer, 507)
            assert [each["meter"] for each in api.items(f"{fleet}/inspections")] == list(range(stored))
        ok(post(), 201)
        assert api.load(fleet, "inspections", inspections(100))["created"]["inspections"] == 100

    with closing(sqlite3.connect(tmp_path / "data" / SQLITE_FILE)) as connection:
        assert connection.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
    backup = tmp_path / "backups" / "wearline"
    backup.parent.mkdir()
    with (
        Database(Settings(data_dir=tmp_path / "data")) as database,
        Database(Settings(data_dir=tmp_path / "restored")) as empty,
    ):
        for copy in lambda: back_up(database, backup), lambda: restore(empty, backup):
            before = list(backup.parent.iterdir())
            with pytest.raises(Exception, match="disk") as raised, no_file_beyond(MIB // 10, [psutil.Process()]):
                copy()
            assert (explain(raised.value)[0], list(backup.parent.iterdir())) == (507, before)
            assert copy()["inspections"] == stored + 101


def test_each_database_is_understood_when_it_says_that_it_is_full(database):
    fill = (
        ["PRAGMA max_page_count = 2", "CREATE TABLE large AS SELECT zeroblob(100000)"]
        if database.is_sqlite
        else ["DO $$ BEGIN RAISE disk_full; END $$"]
    )
    with pytest.raises(OperationalError) as raised, database.write() as session:
        [session.execute(text(statement)) for statement in fill]
    status, refusal = explain(raised.value)
    assert (status, refusal.code) == (507, "disk_full")
    assert full_disk(PermissionError(13, "Permission denied")) is None
