"""Servers are killed and frozen under a steady stream of posts and jobs. All of them are the tests' own."""

import itertools
import os
import signal
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import httpx
import psycopg
import pytest

from tests.client import PUMP_COSTS, PUMP_PARAMETERS, Client, ok, refused
from tests.forked import Forked
from tests.receivers import SENDER, mail_server
from tests.servers import PostgreSQL, Redis, free_port, wait_for

LEASE = 2
SLOW = PUMP_COSTS | {"sensitivity": {"cost_ratios": list(range(2, 10))}}


class Plant:
    """Posts and starts jobs as a CMMS would, sending each request again until it is acknowledged."""

    def __init__(self, deployment):
        self.deployment, self.api = deployment, Client(deployment.url)
        self.fleet = self.api.advised_fleet()
        self.model = self.api.model(self.fleet, {"parameters": PUMP_PARAMETERS})
        self.api.event(self.fleet, "A", "install", 0)
        self.meters, self.imports, self.policies, self.statuses = [], [], [], set()

    def insist(self, method, path, **request):
        def attempt():
            with suppress(httpx.TransportError):
                response = self.api.request(method, path, **request)
                self.statuses.add(response.status_code)
                return response.is_success and response.json()

        return wait_for(attempt)

    @contextmanager
    def at_work(self):
        stop = threading.Event()

        def work():
            for number in itertools.takewhile(lambda _: not stop.wait(0.2), itertools.count(1)):
                reading = {"asset": "A", "meter": number, "readings": {"RF53H": 1, "RF54H": 1}}
                self.insist("POST", f"{self.fleet}/inspections", json=reading)
                self.meters.append(number)
                if number % 4 == 0:
                    rows = "".join(f"B{number},{meter},1\n" for meter in range(20))
                    file = {"content": f"asset,meter,RF53H\n{rows}", "headers": {"Idempotency-Key": f"file {number}"}}
                    self.imports.append(self.insist("POST", f"{self.fleet}/imports?kind=inspections", **file))

        with ThreadPoolExecutor(1) as pool:
            working = pool.submit(work)
            try:
                yield
            finally:
                stop.set()
            working.result()

    @contextmanager
    def in_a_slow_job(self):
        """Afterwards the job must succeed, and the stream must have gone on."""
        key = {"Idempotency-Key": f"policy {len(self.policies)}"}
        self.policies.append(job := self.insist("POST", f"{self.model['location']}/policies", json=SLOW, headers=key))
        # A job is marked as running just before its attempt is logged, and the tests count attempts in the log.
        wait_for(lambda: attempts(self.deployment, job), every=0.01, slowest=0.05)
        yield job
        posted = len(self.meters)
        wait_for(lambda: self.insist("GET", job["location"])["ended_at"] and len(self.meters) > posted + 1)

    def lost_nothing(self):
        imports = [self.api.end_of(job["location"]) for job in self.imports]
        stored = [job for job in imports if job["status"] == "succeeded"]
        assert {job["error"]["code"] for job in imports if job["error"]} <= {"worker_lost"}
        assert {job["created"]["inspections"] for job in stored} == {20}
        assert len(self.api.items(f"{self.fleet}/imports")) == len(imports)
        inspections = self.api.items(f"{self.fleet}/inspections")
        assert [each["meter"] for each in inspections if each["asset"] == "A"] == self.meters
        assert list(Counter(each["asset"] for each in inspections if each["asset"] != "A").values()) == [20] * len(
            stored
        )
        [advice] = self.api.items(f"{self.fleet}/recommendations", asset="A")
        assert advice["age"] == self.meters[-1]
        for job in self.policies:
            assert self.api.end_of(job["location"])["cost_rate"] == pytest.approx(216.191, rel=1e-4)
        assert self.statuses <= {200, 201, 202, 503}
        self.api.close()


def attempts(deployment, job):
    logs = "".join(process.output() for process in deployment.processes).splitlines()
    return sum("begins" in line and f'"job":{job["id"]}}}' in line.replace(" ", "") for line in logs)


def test_production_loses_nothing(tmp_path):
    postgresql, redis = PostgreSQL(), Redis(tmp_path)
    try:
        servers = {"database_url": postgresql.new_database(), "broker_url": redis.url}
        with Forked(tmp_path, lease_seconds=LEASE, **servers) as deployment:
            plant = Plant(deployment.up())
            with plant.at_work():
                with plant.in_a_slow_job() as job:
                    for process in deployment.worker.job_processes():
                        process.kill()
                assert attempts(deployment, job) == 2

                with plant.in_a_slow_job():
                    deployment.worker.kill()
                    deployment.worker = deployment.start("worker")

                with plant.in_a_slow_job():
                    deployment.api.kill()
                    deployment.serve()

                with plant.in_a_slow_job():
                    redis.kill()
                    accepted = len(plant.imports)
                    wait_for(lambda: len(plant.imports) > accepted + 1)
                    redis.start()

                with plant.in_a_slow_job():
                    postgresql.kill()
                    away = plant.api.get(plant.fleet)
                    assert ("database is away" in refused(away, 503), away.headers["retry-after"]) == (True, "5")
                    refused(plant.api.get("/readyz"), 503)
                    ok(plant.api.get("/healthz"))
                    postgresql.start()

                with plant.in_a_slow_job() as job:
                    (frozen := deployment.worker).signal(signal.SIGSTOP)
                    deployment.worker = deployment.start("worker")
                    wait_for(lambda: plant.insist("GET", job["location"])["ended_at"])
                    frozen.signal(signal.SIGCONT)
                    wait_for(
                        lambda: "given to another worker" in frozen.output() or "lost the database" in frozen.output()
                    )
            plant.lost_nothing()
    finally:
        redis.kill()
        postgresql.close()


def test_embedded_loses_nothing_and_leaves_no_orphans(tmp_path):
    with Forked(tmp_path, lease_seconds=LEASE, job_processes=1) as deployment:
        plant = Plant(deployment.up())
        with plant.at_work():
            for fault in (signal.SIGKILL, signal.SIGSTOP):
                with plant.in_a_slow_job() as job:
                    for process in deployment.api.job_processes():
                        process.send_signal(fault)
                assert attempts(deployment, job) == 2

            for ending in (signal.SIGKILL, signal.SIGTERM):
                with plant.in_a_slow_job():
                    os.kill(deployment.api.pid, ending)  # the server alone, and not its children
                    assert deployment.api.exit_code(30) is not None
                    wait_for(lambda: not deployment.api.family(), 10)
                    deployment.serve()
        plant.lost_nothing()


def test_an_analysis_and_an_email_outlive_their_processes(tmp_path, postgresql, request):
    request.addfinalizer((redis := Redis(tmp_path)).kill)
    url, port = postgresql.new_database(), free_port()
    mail = {"smtp_host": "127.0.0.1", "smtp_port": port, "smtp_security": "none", "mail_from": SENDER}
    with (
        Forked(tmp_path, lease_seconds=LEASE, database_url=url, broker_url=redis.url, **mail) as deployment,
        Client(deployment.up().url) as api,
        psycopg.connect(url, autocommit=True) as database,
        mail_server(port) as inbox,
    ):
        fleet = api.pump_fleet()
        job = ok(api.post(f"{fleet}/analyses", json=PUMP_COSTS), 202)
        wait_for(lambda: "at a analysis_share job" in deployment.worker.output())
        with database.transaction():
            database.execute("SELECT FROM fleets FOR UPDATE")  # so that it cannot store its model before the kill
            for runs in 1, 2:  # while candidates are tried, and while its second run makes the best
                wait_for(lambda runs=runs: deployment.worker.output().count("at a analysis job") >= runs, 400)
                for process in deployment.worker.job_processes():
                    process.kill()
        analysis = api.end_of(job["location"])
        assert (analysis["status"], attempts(deployment, job)) == ("succeeded", 3)  # it runs twice, and was killed once
        names = [each["name"] for each in analysis["candidates"]]
        assert analysis["chosen"] in names
        assert len(names) == len(set(names))
        made = [(each["job"], each["id"]) for each in api.items("/v1/jobs") if each["job"] in ("model", "policy")]
        assert sorted(made) == [("model", analysis["model"]), ("policy", analysis["policy"])]

        fleet = api.advised_fleet()
        recipient = ok(api.post(f"{fleet}/recipients", json={"address": "p@plant.example", "digest": None}))
        answered = threading.Event()
        inbox.before_answering = lambda: (answered.wait(90), deployment.api.kill())
        api.event(fleet, "A", "install", 0)
        api.inspect(fleet, "A", 100, {"RF53H": 40, "RF54H": 1})
        answered.set()
        assert deployment.api.exit_code(90)  # the mail server has the message, and its sender never learns so
        inbox.before_answering = lambda: None
        database.execute("UPDATE deliveries SET due = 0")  # as once the dead sender's claim has run out
        deployment.serve()
        deliveries = f"{fleet}/recipients/{recipient['id']}/deliveries"
        wait_for(lambda: [(each["status"], each["attempts"]) for each in api.items(deliveries)] == [("delivered", 2)])
        first, repeat = inbox.of("p@plant.example", 2)
        assert first.as_bytes() == repeat.as_bytes()


@pytest.mark.parametrize("broker", [False, True], ids=["embedded", "production"])
def test_a_job_that_runs_out_of_time_or_memory_says_so(tmp_path, request, broker):
    redis = Redis(tmp_path) if broker else None
    servers = (
        {"database_url": request.getfixturevalue("postgresql").new_database(), "broker_url": redis.url} if redis else {}
    )
    request.addfinalizer(redis.kill if redis else lambda: None)
    with (
        Forked(tmp_path, job_seconds=3, job_memory_mb=420, job_processes=1, **servers) as deployment,
        Client(deployment.up().url) as api,
    ):
        fleet = api.new_fleet()
        model = api.model(fleet, {"parameters": PUMP_PARAMETERS})
        endless = PUMP_COSTS | {
            "monitoring": {"inspection_cost": 1, "intervals": [0.2 + each / 100 for each in range(25)]}
        }
        assert "time limit of 3 s" in api.fails(api.post(f"{model['location']}/policies", json=endless))["detail"]
        covariates = [PUMP_PARAMETERS["covariates"][0] | {"name": f"z{each}", "gamma": 0.02} for each in range(6)]
        vast = api.model(fleet, {"parameters": PUMP_PARAMETERS | {"covariates": covariates}})
        greedy = api.post(f"{vast['location']}/policies", json=PUMP_COSTS | {"inspection_interval": 8})
        assert api.fails(greedy)["code"] == "out_of_memory"
        assert api.policy(model, PUMP_COSTS)["cost_rate"] == pytest.approx(216.191, rel=1e-4)
