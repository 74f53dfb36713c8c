"""What a stop leaves in SQLite's file."""

import os
import shutil
import signal
import sqlite3
from contextlib import closing

import pytest

from tests.client import Client, ok
from tests.forked import Forked
from tests.servers import Deployment, Redis
from wearline.core.settings import Settings
from wearline.db import schema
from wearline.db.database import Database
from wearline.records.tables import Fleet
from wearline.runtime.backup import restore

EXIT_CODES = {signal.SIGTERM: -signal.SIGTERM, signal.SIGINT: 130}


@pytest.fixture
def plant(tmp_path):
    """A fleet that is in the log alone, and a connection left open, so that SQLite does not move it by itself."""
    with (
        Forked(tmp_path, data_dir=tmp_path / "a b?c#d%20e", job_processes=1) as deployment,
        Database(Settings(database_url=None, data_dir=deployment.settings["data_dir"])) as database,
    ):
        schema.migrate(database)
        with database.write() as session:
            session.add(Fleet(name="fans", age_unit="days", clock="meter", measurements=[]))
        yield deployment


def fleets_in_the_file_alone(plant):
    # Only once the command has ended: closing the file here gives up this process's locks on it.
    copy = shutil.copy(plant.settings["data_dir"] / "wearline.db", plant.folder / "copy.db")
    with closing(sqlite3.connect(copy)) as connection:
        assert connection.execute("PRAGMA integrity_check").fetchone() == ("ok",)
        return {name for (name,) in connection.execute("SELECT name FROM fleets")}


def stop(process, number):
    process.signal(number)
    return process.exit_code(60)


@pytest.mark.parametrize("number", EXIT_CODES, ids=lambda number: number.name)
def test_a_stopped_server_leaves_the_file_whole(plant, number):
    with Client(plant.up().url) as api:
        ok(api.post("/v1/fleets", json={"name": "pumps", "age_unit": "days"}))
    assert stop(plant.api, number) == EXIT_CODES[number]
    assert fleets_in_the_file_alone(plant) == {"fans", "pumps"}


def test_a_stopped_demo_leaves_the_file_whole(plant):
    demo = plant.start("demo", "--no-trucks", "--port", "0", "--data-dir", plant.settings["data_dir"])
    demo.wait_until(lambda: "Ctrl-C" in demo.output())
    assert stop(demo, signal.SIGTERM) == -signal.SIGTERM
    assert fleets_in_the_file_alone(plant) == {"fans", "pumps"}


def test_a_stopped_worker_leaves_the_file_whole(plant):
    redis = Redis(plant.folder)
    try:
        plant.settings["broker_url"] = redis.url
        plant.worker = plant.start("worker")
        plant.serve()
        with Client(plant.url) as api:
            api.succeeded(api.post(f"{api.new_fleet(name='pumps')}/checks"))
        plant.api.kill()
        os.kill(plant.worker.pid, signal.SIGTERM)
        assert plant.worker.exit_code(60) == 0
    finally:
        redis.kill()
    assert fleets_in_the_file_alone(plant) == {"fans", "pumps"}


@pytest.mark.parametrize(
    "command",
    ["migrate", "key CMMS", "backup saved.db", "export out --fleet fans", "import in.csv --fleet fans --kind events"],
)
def test_a_command_leaves_the_file_whole(plant, command):
    (plant.folder / "in.csv").write_text("asset,event,meter\nA,install,0\n")
    ended = Deployment(plant.folder, **plant.settings).run(*command.split())  # with nothing imported beforehand
    assert ended.returncode == 0, ended.stderr
    assert fleets_in_the_file_alone(plant) == {"fans"}


def test_after_a_crash_the_file_and_its_log_restore_together(plant, database):
    (copies := plant.folder / "copies").mkdir()
    for name in ("wearline.db", "wearline.db-wal"):
        shutil.copy(plant.settings["data_dir"] / name, copies)
    assert restore(database, copies / "wearline.db")["fleets"] == 1


def test_a_file_that_cannot_be_made_whole_is_warned_of(plant, caplog):
    with closing(sqlite3.connect(plant.settings["data_dir"] / "wearline.db")) as reader:
        reader.executescript("BEGIN; SELECT * FROM fleets")
        with (
            Database(Settings(database_url=None, data_dir=plant.settings["data_dir"])) as database,
            database.write() as session,
        ):
            session.add(Fleet(name="pumps", age_unit="days", clock="meter", measurements=[]))
    assert "is not whole without wearline.db-wal" in caplog.text


def test_a_query_that_was_interrupted_does_not_hold_the_log_back(plant):
    def begin_reading(database):
        with database.read() as session:
            rows = session.connection().exec_driver_sql("SELECT name FROM sqlite_master")
            rows.fetchone()
            with database.write() as other:
                other.add(Fleet(name="pumps", age_unit="days", clock="meter", measurements=[]))
            raise KeyboardInterrupt

    settings = Settings(database_url=None, data_dir=plant.settings["data_dir"])
    with pytest.raises(KeyboardInterrupt), Database(settings) as database:
        begin_reading(database)
    assert fleets_in_the_file_alone(plant) == {"fans", "pumps"}
