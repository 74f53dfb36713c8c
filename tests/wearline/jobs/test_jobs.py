"""The job protocol, step by step on both real databases. tests/worker does the same to running servers."""

import threading

import pytest
from sqlalchemy import select, update

from tests.client import ok, refused
from tests.servers import wait_for
from wearline.access.callers import OPERATOR
from wearline.core import limits
from wearline.core.errors import Busy, Invalid
from wearline.db import schema
from wearline.jobs.catalogue import JOB_TYPES, JobType
from wearline.jobs.queue import cancel_job, enqueue
from wearline.jobs.run import run_job
from wearline.jobs.sweeper import sweep
from wearline.jobs.tables import Job
from wearline.jobs.work import Outcome
from wearline.records.fleets import create_fleet
from wearline.records.schemas import FleetIn
from wearline.records.tables import Asset


class Bench:
    """A database with one fleet, and jobs that do what a test tells them to."""

    step = None

    def __init__(self, database):
        self.database = database
        with database.write() as session:
            self.fleet = create_fleet(session, OPERATOR, FleetIn(name="bench", age_unit="h")).id

    def enqueue(self, step):
        Bench.step = staticmethod(step)
        with self.database.write() as session:
            return enqueue(session, OPERATOR, "scripted", self.fleet, {}).id

    def job(self, job_id):
        with self.database.read() as session:
            return session.execute(select(Job.__table__).where(Job.id == job_id)).one()

    def written(self):
        with self.database.read() as session:
            return session.scalars(select(Asset.tag)).all()

    def expire(self, job_id, **columns):
        with self.database.write() as session:
            session.execute(update(Job).where(Job.id == job_id).values(due=0, **columns))
        sweep(self.database)


def scripted(work):
    tag = Bench.step(work) or "done"
    work.session.add(Asset(fleet_id=work.fleet_id, tag=tag))
    return Outcome({"tag": tag})


@pytest.fixture
def bench(database, monkeypatch):
    schema.migrate(database)
    monkeypatch.setitem(JOB_TYPES, "scripted", JobType(f"{__name__}:scripted", "compute", "jobs"))
    return Bench(database)


def test_a_second_message_does_nothing(bench):
    job_id = bench.enqueue(lambda work: run_job(bench.database, work.job_id))
    run_job(bench.database, job_id)
    run_job(bench.database, job_id)
    job = bench.job(job_id)
    assert (job.status, job.attempt, job.progress, job.result) == ("succeeded", 1, 1, {"tag": "done"})
    assert bench.written() == ["done"]


@pytest.mark.parametrize(
    ("error", "code"),
    [
        (Invalid("no_failures", "None."), "no_failures"),
        (MemoryError(), "out_of_memory"),
        (KeyError(), "internal_error"),
    ],
)
def test_a_failed_job_names_the_cause_and_stores_nothing(bench, error, code):
    def step(work):
        work.session.add(Asset(fleet_id=work.fleet_id, tag="half"))
        work.session.flush()
        raise error

    job_id = bench.enqueue(step)
    run_job(bench.database, job_id)
    assert (bench.job(job_id).status, bench.job(job_id).error["code"]) == ("failed", code)
    assert bench.written() == []


def test_progress_shows_and_cancelling_stops_the_work(bench):
    job_id = bench.enqueue(lambda work: wait_for(lambda: work.progress(0.4)))
    running = threading.Thread(target=run_job, args=(bench.database, job_id))
    running.start()
    wait_for(lambda: bench.job(job_id).progress == 0.4)
    with bench.database.write() as session:
        cancel_job(session, OPERATOR, job_id)
    running.join()
    assert (bench.job(job_id).status, bench.written()) == ("cancelled", [])


def test_a_worker_that_lost_its_lease_writes_nothing(bench):
    def overtaken(work):
        Bench.step = staticmethod(lambda work: "second")
        bench.expire(work.job_id)
        run_job(bench.database, work.job_id)
        return "first"

    job_id = bench.enqueue(overtaken)
    run_job(bench.database, job_id)
    assert (bench.job(job_id).attempt, bench.job(job_id).result, bench.written()) == (2, {"tag": "second"}, ["second"])


def test_a_job_whose_worker_is_lost_three_times_fails(bench):
    job_id = bench.enqueue(None)
    bench.expire(job_id, status="running", attempt=2)
    assert bench.job(job_id).status == "queued"
    bench.expire(job_id, status="running", attempt=3)
    assert (bench.job(job_id).status, bench.job(job_id).error["code"]) == ("failed", "worker_lost")


def test_a_fleet_cannot_queue_jobs_without_end(bench):
    with bench.database.write() as session:
        for _ in range(limits.WAITING_JOBS):
            enqueue(session, OPERATOR, "scripted", bench.fleet, {})
    with pytest.raises(Busy, match="200 jobs waiting"):
        bench.enqueue(None)


@pytest.mark.on("sqlite", "postgresql")
def test_jobs_are_listed_and_an_ended_one_cannot_be_cancelled(api):
    fleet = api.new_fleet()
    check = api.succeeded(api.post(f"{fleet}/checks"))
    [listed] = api.items("/v1/jobs", fleet=check["fleet"], status="succeeded")
    assert listed == ok(api.get(f"/v1/jobs/{check['id']}"))
    assert (listed["job"], listed["location"]) == ("check", f"/v1/checks/{check['id']}")
    assert "already succeeded" in refused(api.post(f"/v1/jobs/{check['id']}/cancel"), 409)
    assert "no activation" in refused(api.get(f"/v1/activations/{check['id']}"), 404)
