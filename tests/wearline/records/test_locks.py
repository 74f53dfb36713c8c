"""Locks on PostgreSQL: a fleet's is fair, and waiting for one holds up no other fleet and loses nothing."""

from concurrent.futures import ThreadPoolExecutor
from datetime import datetime

import psycopg
import pytest
from sqlalchemy import delete, func, select, update

from tests.client import Client, ok
from tests.servers import wait_for
from tests.wearline.plant import Plant
from wearline.advice import reviews
from wearline.advice.feed import read_feed
from wearline.advice.tables import CurrentAdvice, Recommendation
from wearline.core.paging import Paging
from wearline.core.settings import Settings
from wearline.db.database import Database
from wearline.records.fleets import lock_fleet

_WAITING = "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'"


def waiting(database):
    with psycopg.connect(database.settings.database_url) as connection:
        return connection.execute(_WAITING).fetchone()[0]


@pytest.fixture
def database(postgresql):
    with Database(Settings(database_url=postgresql.new_database())) as database:
        yield database


def test_a_post_waits_behind_an_import_that_asked_first_and_sees_what_it_changed(database):
    plant = Plant(database, assets=0)

    def importing():
        with plant.writing(whole=True) as (_, fleet):
            fleet.currency = "ZAR"

    def posting():
        with plant.writing() as (_, fleet):
            return fleet.currency

    with ThreadPoolExecutor(2) as pool:
        with plant.writing():
            pool.submit(importing)
            wait_for(lambda: waiting(database) == 1)
            later = pool.submit(posting)
            wait_for(lambda: waiting(database) == 2 or later.done())
        assert later.result() == "ZAR"


def test_a_busy_or_faulty_fleet_does_not_hold_up_the_review_of_others(database, monkeypatch):
    busy, faulty, sound = plants = [Plant(database, assets=1, name=name) for name in ("busy", "faulty", "sound")]
    for plant in plants:
        plant.finish(plant.activate(plant.policy()))
    with database.write() as session:
        session.execute(update(CurrentAdvice).values(lapses_at=datetime(2020, 1, 1)))
    reviewed = []

    def refresh(session, fleet, assets):
        assert fleet.id != faulty.fleet_id
        reviewed.append((fleet.id, len(assets)))

    monkeypatch.setattr(reviews, "refresh_advice", refresh)
    with busy.writing(whole=True):
        reviews.review_advice(database)
    assert reviewed == [(sound.fleet_id, 1)]
    reviews.review_advice(database)
    assert (busy.fleet_id, 1) in reviewed


def test_the_feed_misses_nothing_if_old_advice_is_deleted_while_it_is_read(database):
    plant = Plant(database, assets=1)
    plant.finish(plant.activate(plant.policy()))
    plant.post("P0", 400)

    def read(cursor=None):
        with database.write() as session:
            return read_feed(session, plant.fleet_id, Paging(limit=10, cursor=cursor))

    with ThreadPoolExecutor(1) as pool:
        with database.write() as session:
            oldest = session.scalar(select(func.min(Recommendation.id)))
            session.execute(delete(Recommendation).filter_by(id=oldest))
            first = pool.submit(read)
            wait_for(lambda: waiting(database) == 1)
        cursor = first.result().cursor
    latest = plant.post("P0", 410, reading=30).recommendation
    assert [each.id for each in read(cursor).items] == [latest.id]


def batch(api, fleet, meter):
    items = [{"asset": f"A{meter}", "event": "install", "meter": 0}]
    return ok(api.post(f"{fleet}/events/batch", json={"items": items}))["items"][0]["status"]


def test_production_serves_other_fleets_while_some_are_locked(production):
    with (
        Client(production.url) as api,
        Database(Settings(database_url=production.settings["database_url"])) as database,
        ThreadPoolExecutor(60) as pool,
    ):
        free, *locked = (api.new_fleet() for _ in range(4))
        with database.write() as session:
            for fleet in locked:
                lock_fleet(session, int(fleet.rpartition("/")[2]), whole=True)
            blocked = [pool.submit(batch, api, fleet, number) for number in range(20) for fleet in locked]
            wait_for(lambda: waiting(database) >= 6)
            assert batch(api, free, 0) == 201
            api.event(free, "B", "install", 0)
            api.load(free, "events", "asset,meter,event\nC,0,install\n")
            assert api.items(f"{locked[0]}/assets") == []
            assert api.items(f"{locked[0]}/recommendations/changes") == []
            assert not any(each.done() for each in blocked)
        assert [each.result() for each in blocked] == [201] * 60


def test_production_imports_while_six_clients_post_batches(production):
    with Client(production.url) as api, ThreadPoolExecutor(6) as pool:
        fleet, is_imported = api.new_fleet(), False

        def post(client):
            items = [{"asset": f"{client}-{number}", "event": "install", "meter": 0} for number in range(20)]
            while not is_imported:
                ok(api.post(f"{fleet}/events/batch", json={"items": items}))

        clients = [pool.submit(post, client) for client in range(6)]
        try:
            wait_for(lambda: len(api.items(f"{fleet}/assets")) == 120)
            assert api.load(fleet, "events", "asset,meter,event\nC,0,install\n")["created"]["events"] == 1
        finally:
            is_imported = True
        for each in clients:
            each.result()
