"""Celery, Redis, PgBouncer and SQLite as they are found in the field. Every server is the tests' own."""

import signal
import sqlite3
from contextlib import closing

import pytest
import redis as redis_client
from sqlalchemy import text, update

from tests.client import PUMP_COSTS, PUMP_MODEL, Client, ok
from tests.servers import Deployment, PgBouncer, Redis, self_signed
from wearline.access.callers import OPERATOR
from wearline.core.errors import Invalid
from wearline.core.settings import Settings
from wearline.db.database import Database
from wearline.db.schema import migrate
from wearline.jobs.queue import enqueue
from wearline.jobs.sweeper import sweep
from wearline.jobs.tables import Job
from wearline.records.fleets import create_fleet
from wearline.records.schemas import FleetIn
from worker.broker import CeleryBroker, queue_of


@pytest.fixture
def start_redis(tmp_path, request):
    def start(tls=None):
        request.addfinalizer((server := Redis(tmp_path, tls)).kill)
        return server

    return start


@pytest.fixture(scope="module")
def pgbouncer(postgresql):
    server = PgBouncer(postgresql)
    yield server
    server.kill()


def test_spawned_workers_run_behind_pgbouncer_over_tls_beside_another_celery(
    tmp_path, pgbouncer, start_redis, monkeypatch
):
    tls = self_signed(tmp_path)
    for name in ("BROKER_URL", "BROKER_READ_URL", "BROKER_WRITE_URL", "RESULT_BACKEND", "LOADER", "CONFIG_MODULE"):
        monkeypatch.setenv(name, "memory://")
        monkeypatch.setenv(f"CELERY_{name}", "memory://")
    monkeypatch.setenv("APP", "another")
    servers = {"database_url": pgbouncer.new_database(), "broker_url": f"{start_redis(tls).url}?ssl_ca_certs={tls[0]}"}
    with (
        Deployment(tmp_path, "tests.worker.spawning", job_processes=1, **servers) as deployment,
        Client(deployment.up().url) as api,
    ):
        fleet = api.pump_fleet()
        api.activate(fleet, api.policy(api.model(fleet, PUMP_MODEL), PUMP_COSTS))
        api.event(fleet, "A", "install", 0)
        for meter in range(1, 21):  # psycopg would prepare a statement at its sixth use
            assert api.inspect(fleet, "A", meter, {"RF53H": 1, "RF54H": 1})["recommendation"]["age"] == meter
        assert len(ok(api.get("/v1/worklist"))["items"]) > 1
        assert any("spawn_main" in " ".join(each.cmdline()) for each in deployment.worker.family())
        assert '"message":"The job succeeded"' in deployment.worker.output()
        deployment.worker.popen.send_signal(signal.SIGTERM)
        assert deployment.worker.popen.wait(90) == 0


@pytest.mark.parametrize("pooled", [False, True])
def test_a_session_keeps_statements_and_settings_only_without_a_pooler(postgresql, pgbouncer, pooled):
    with Database(Settings(database_url=(pgbouncer if pooled else postgresql).new_database())) as database:
        for _ in range(10):
            with database.write() as session:
                assert session.scalar(text("SELECT current_setting('enable_seqscan')")) == "off"
        left = text("SELECT count(*) > 0, current_setting('enable_seqscan') FROM pg_prepared_statements")
        assert database.look_up(left, {}) == ((False, "on") if pooled else (True, "off"))


@pytest.mark.parametrize(
    ("name", "options", "complaint"),
    [
        ("IP:127.0.0.1", "", "self-signed"),
        ("DNS:another.example", "?ssl_ca_certs={}", "mismatch"),
        ("DNS:another.example", "?ssl_ca_certs={}&ssl_cert_reqs=required", "mismatch"),
        ("IP:127.0.0.1", "?ssl_ca_certs={}", None),
        ("DNS:another.example", "?ssl_cert_reqs=none", None),
    ],
)
def test_the_brokers_certificate_and_its_name_are_checked(tmp_path, start_redis, caplog, name, options, complaint):
    tls = self_signed(tmp_path, name)
    broker = CeleryBroker(start_redis(tls).url + options.format(tls[0]))
    broker.announce(1, "compute")
    assert broker.backlog("compute") == (None if complaint else 1)
    assert (complaint or "") in caplog.text


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("sentinel://:hush@127.0.0.1:1;sentinel://127.0.0.1:2", "Sentinel is not supported"),
        ("127.0.0.1:1", "must look like"),
        ("reds://:hush@127.0.0.1:1", "must look like"),
        ("redis://:hush@127.0.0.1:port", "must look like"),
        ("redis://:hush@127.0.0.1:1/first", "must look like"),
        ("redis://:hush@127.0.0.1:1/0?colour=red", "must look like"),
        ("rediss://:hush@127.0.0.1:1/0?ssl_ca=file", "the option ssl_ca"),
    ],
)
def test_a_broker_url_that_cannot_work_is_refused_at_the_start(url, cause):
    with pytest.raises(Invalid, match=cause) as refusal:
        CeleryBroker(url)
    assert "hush" not in str(refusal.value)


def test_waiting_jobs_are_announced_again_only_when_messages_are_lost(tmp_path, start_redis):
    url = start_redis().url
    with (
        Database(Settings(data_dir=tmp_path), CeleryBroker(url)) as database,
        closing(redis_client.from_url(url)) as redis,
    ):

        def messages_after_a_long_wait():
            for _ in range(3):
                with database.write() as session:
                    session.execute(update(Job).values(due=0))
                sweep(database)
            return redis.llen(queue_of("records"))

        migrate(database)
        with database.write() as session:
            fleet = create_fleet(session, OPERATOR, FleetIn(name="idle", age_unit="h")).id
            for _ in range(5):
                enqueue(session, OPERATOR, "check", fleet, {})
        assert messages_after_a_long_wait() == 5
        redis.rpop(queue_of("records"), 2)
        assert messages_after_a_long_wait() == 5
        redis.flushall()
        assert messages_after_a_long_wait() == 5


def test_a_sqlite_without_returning_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 34, 1))
    with pytest.raises(Invalid, match=r"needs 3\.35"):
        Database(Settings(data_dir=tmp_path))
