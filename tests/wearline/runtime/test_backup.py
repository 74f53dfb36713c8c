"""Backups and restores in every direction, and what the clients of the lost database meet afterwards."""

import itertools
import sqlite3
from contextlib import ExitStack, closing

import pytest
from sqlalchemy import MetaData, Table, delete, func, null, select, text

from cli import administration, files
from tests.compatibility.opening import KEPT, read
from wearline.advice.feed import read_feed
from wearline.advice.tables import Recommendation
from wearline.core.errors import Conflict, Invalid, NotFound
from wearline.core.paging import Paging
from wearline.core.settings import Settings
from wearline.db import ids, schema
from wearline.db.database import Database
from wearline.records.tables import Asset, Fleet
from wearline.runtime import backup
from wearline.runtime.backup import back_up, restore
from wearline.tables import metadata

KINDS = ("sqlite", "postgresql")
WITH_IDS = [table.name for table in metadata.sorted_tables if table.autoincrement_column is not None]
ADVICE = {"decision": "no_advice", "reason": "It has no readings.", "flags": []}


@pytest.fixture
def empty(postgresql, tmp_path):
    """Makes an empty database of a kind."""
    numbers = itertools.count()
    with ExitStack() as stack:

        def make(kind, folder="data"):
            url = postgresql.new_database() if kind == "postgresql" else None
            settings = Settings(database_url=url, data_dir=tmp_path / f"{folder}{next(numbers)}")
            return stack.enter_context(Database(settings))

        yield make


@pytest.fixture
def released(tmp_path):
    """A database of version 0.1.0, whose first fleet's feed has given out the cursors up to 3."""
    (tmp_path / "released").mkdir()
    (file := tmp_path / "released" / "wearline.db").write_bytes(read(KEPT / "0.1.0-full")[0])
    return file


def migrated(database):
    schema.migrate(database)
    return database


def restored(database, file):
    restore(database, file)
    return database


def add(database, row):
    with database.write() as session:
        session.add(row)
    return row.id


def add_fleet(database, name):
    fleet = add(database, Fleet(name=name, age_unit="days", clock="meter", measurements=[]))
    add(database, Asset(fleet_id=fleet, tag="A"))
    return fleet


def advise(database, fleet, times):
    with database.read() as session:
        asset = session.scalar(select(Asset.id).where(Asset.fleet_id == fleet))
    about = {"fleet_id": fleet, "asset_id": asset, "policy_id": 1, "advice": ADVICE}
    return [add(database, Recommendation(**about)) for _ in range(times)]


def follow(database, fleet, cursor=None):
    with database.write() as session:
        feed = read_feed(session, fleet, Paging(cursor=cursor))
    return [item.id for item in feed.items], feed.cursor


def assert_lost(database, fleet, cursor):
    with pytest.raises(Conflict, match="start again") as refusal:
        follow(database, fleet, cursor)
    assert refusal.value.code == "cursor_lost"


def last_ids(database):
    with database.read() as session:
        return {name: ids.last_id(session.connection(), name) for name in WITH_IDS}


def test_sqlite_counts_the_ids_of_every_table(empty):
    with migrated(empty("sqlite")).read() as session:
        counted = session.scalars(text("SELECT name FROM sqlite_master WHERE sql LIKE '%AUTOINCREMENT%'"))
        assert set(counted) == set(WITH_IDS)


@pytest.mark.parametrize(("source", "target"), list(itertools.product(KINDS, KINDS)))
def test_no_id_and_no_cursor_is_given_twice(source, target, empty, tmp_path):
    first = migrated(empty(source))
    pumps, unread, removed = (add_fleet(first, name) for name in ("pumps", "unread", "removed"))
    with first.write() as session:
        session.execute(delete(Fleet).where(Fleet.id == removed))
    seen = advise(first, pumps, 2)
    _, kept_cursor = follow(first, pumps)
    unseen = advise(first, pumps, 1)
    back_up(first, tmp_path / "backup")
    with closing(sqlite3.connect(tmp_path / "backup")) as file:
        assert file.execute("SELECT seq FROM sqlite_sequence WHERE name = 'fleets'").fetchone() == (removed,)

    # Each goes on working and is then lost: the first database, and each restore of the same backup.
    database, fleets, advice, cursors = first, [removed], [*seen, *unseen], []
    for _ in range(3):
        fleets.append(later := add_fleet(database, "later"))
        new = {fleet: advise(database, fleet, 4) for fleet in (pumps, unread, later)}
        advice += itertools.chain(*new.values())
        assert follow(database, pumps, kept_cursor)[0] == unseen + new[pumps]
        assert follow(database, pumps)[0] == seen + unseen + new[pumps]
        given = [follow(database, fleet)[1] for fleet in new]
        for earlier in cursors:
            for fleet, cursor in zip(new, earlier, strict=True):
                assert_lost(database, fleet, cursor)
        assert [follow(database, fleet, cursor)[0] for fleet, cursor in zip(new, given, strict=True)] == [[], [], []]
        cursors.append(given)
        lost, database = database, restored(empty(target), tmp_path / "backup")
        assert all(last > last_ids(lost)[name] for name, last in last_ids(database).items())
        assert_lost(database, pumps, given[0])
    assert fleets == sorted(set(fleets))
    assert advice == sorted(set(advice))


@pytest.mark.parametrize("kind", KINDS)
def test_a_releases_cursor_gets_its_changes_or_starts_again_after_two_restores(kind, released, empty, tmp_path):
    once = restored(empty(kind), released)
    new = advise(once, 1, 6)
    changes, cursor = follow(once, 1, "3")
    assert changes[1:] == new
    assert_lost(once, 1, "5")
    back_up(once, tmp_path / "again")
    twice = restored(empty("sqlite"), tmp_path / "again")
    newer = advise(twice, 1, 1)
    assert follow(twice, 1, cursor)[0] == newer
    assert follow(twice, 1, "3")[0] == changes + newer
    assert_lost(twice, 1, "5")


def test_an_upgrade_mends_the_counters_that_a_releases_restore_set_back(database):
    with database.engine.begin() as connection:
        (config := schema.alembic_config()).attributes["connection"] = connection
        schema.command.upgrade(config, "0001")
        keys = Table("keys", MetaData(), autoload_with=connection)
        for name, fleets in ("everyone", null()), ("of a removed fleet", [1, 2]):
            connection.execute(
                keys.insert().values(name=name, digest=name, role="read", fleets=fleets, created_at=func.now())
            )
    assert add_fleet(migrated(database), "next") == 3


def test_a_clock_that_is_behind_never_lowers_a_counter(monkeypatch):
    before = ids.past_all_given()
    monkeypatch.setattr(ids.time, "time_ns", lambda: 0)
    assert ids.past_all_given(before) > before + 10**6


@pytest.mark.parametrize("kind", KINDS)
def test_any_path_will_do(kind, empty, tmp_path):
    odd = "a b?mode=ro#c%20d%"
    database = migrated(empty(kind, odd))
    add_fleet(database, "pumps")
    (folder := tmp_path / odd).mkdir()
    assert back_up(database, folder / odd)["fleets"] == 1
    assert restore(empty(kind, odd), folder / odd)["fleets"] == 1
    assert list(folder.iterdir()) == [folder / odd]
    assert all(each.name.startswith(odd) for each in tmp_path.iterdir())
    with pytest.raises(Invalid, match="no folder"):
        back_up(database, tmp_path / "missing" / "backup")


@pytest.mark.parametrize("kind", KINDS)
def test_a_copy_that_lacks_rows_is_not_kept(kind, empty, tmp_path, monkeypatch):
    database, target = migrated(empty(kind)), empty(kind)
    add_fleet(database, "pumps")
    back_up(database, tmp_path / "whole")
    copy_table = backup._copy_table
    monkeypatch.setattr(backup, "_copy_table", lambda table, *ends: table.name == "assets" or copy_table(table, *ends))
    with pytest.raises(Conflict, match="0 of 1 assets"):
        back_up(database, tmp_path / "short")
    assert not (tmp_path / "short").exists()
    with pytest.raises(Conflict, match="0 of 1 assets"):
        restore(target, tmp_path / "whole")
    monkeypatch.undo()
    assert restore(target, tmp_path / "whole")["assets"] == 1


@pytest.mark.parametrize("damage", ["cut short", "an index wiped"])
def test_a_damaged_file_is_not_restored(damage, released, database):
    with closing(sqlite3.connect(released)) as file:
        [size] = file.execute("PRAGMA page_size").fetchone()
        [page] = file.execute("SELECT rootpage FROM sqlite_master WHERE name = 'events_fleet_id_id_ix'").fetchone()
    content = bytearray(released.read_bytes())
    if damage == "cut short":
        del content[len(content) // 2 :]
    else:
        content[(page - 1) * size : page * size] = bytes(size)
    released.write_bytes(content)
    with pytest.raises(Invalid, match="not whole"):
        restore(database, released)


@pytest.mark.parametrize("by_url", [False, True])
def test_a_mistyped_place_is_named_and_nothing_is_made_there(by_url, tmp_path, monkeypatch):
    monkeypatch.setenv("WEARLINE_DATABASE_URL", f"sqlite:///{tmp_path}/typo.db" if by_url else "")
    with pytest.raises(NotFound, match=r"no database at .*typo"):
        administration.backup(tmp_path / "backup", tmp_path / "typo")
    with pytest.raises(NotFound, match=r"no database at .*typo"):
        files.export_records(tmp_path / "export", "pumps", tmp_path / "typo")
    assert list(tmp_path.iterdir()) == []
