"""Kills servers and workers at random moments while every kind of work goes on, and then looks for anything lost or
doubled. Three quarters of the kills fall on the production deployment, and the rest on the embedded one.

    python -m benchmarks.soak [KILLS] [SEED]
"""

import itertools
import random
import re
import sys
import tempfile
import threading
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any

import httpx
import orjson
import psutil

from benchmarks.rig import production
from tests.client import PUMP_COSTS, PUMP_MODEL, PUMP_PARAMETERS, PUMPS, Client, ok
from tests.receivers import SENDER, mail_server, webhook_receiver
from tests.servers import Deployment, Process, free_port, wait_for

ASSETS = 10
IMPORTED_ROWS = 200
PATIENCE_SECONDS = 900
# Each asset lives this again and again: where it is posted, what, at which age, and the decision that must follow.
LIFE = [
    ("events", {"event": "install"}, 0, "dont_replace"),
    ("inspections", {"readings": {"RF53H": 1, "RF54H": 1}}, 50, "dont_replace"),
    ("inspections", {"readings": {"RF53H": 40, "RF54H": 1}}, 100, "replace"),
    ("events", {"event": "preventive"}, 110, None),
]

Json = dict[str, Any]


class Plant:
    """A client that sends each request until it is answered, and keeps a ledger of what was acknowledged."""

    def __init__(self, api: Client, hook: str) -> None:
        self.api, self.pumps, self.fleet = api, api.pump_fleet(), api.new_fleet(name="live")
        self.calm_fit = api.model(self.pumps, PUMP_MODEL)
        self.lives = api.new_fleet(measurements=[])  # with no readings, an analysis is short enough to outlive kills
        api.load(self.lives, "events", (PUMPS / "events.csv").read_bytes())
        self.calm_analysis = api.succeeded(api.post(f"{self.lives}/analyses", json=PUMP_COSTS))
        model = api.model(self.fleet, {"parameters": PUMP_PARAMETERS})
        self.policies = [api.policy(model, PUMP_COSTS | {"failure_cost": cost}) for cost in (160_000, 170_000)]
        api.activate(self.fleet, self.policies[0])
        self.jobs_before = {job["id"] for job in api.items("/v1/jobs")}
        webhook = ok(api.post(f"{self.fleet}/webhooks", json={"url": hook}))
        recipient = ok(api.post(f"{self.fleet}/recipients", json={"address": "p@plant.example", "digest": None}))
        self.outboxes = [f"{self.fleet}/webhooks/{webhook['id']}", f"{self.fleet}/recipients/{recipient['id']}"]
        self.records: dict[str, list[tuple[str, float]]] = {"events": [], "inspections": []}
        self.calls: Counter[str] = Counter()  # to replace, by asset
        self.ages: dict[str, int | None] = {}  # None while out of service
        self.jobs: dict[str, list[Json]] = defaultdict(list)
        self.sent_again = 0

    def insist(self, method: str, path: str, **request: Any) -> Json:
        for tries in range(5 * PATIENCE_SECONDS):
            with suppress(httpx.TransportError):
                if (response := self.api.request(method, path, **request)).status_code != 503:
                    self.sent_again += tries > 0 and method != "GET"
                    return ok(response)
            time.sleep(0.2)
        raise TimeoutError(f"{method} {path} was never answered")

    def run_job(self, kind: str, method: str, path: str, **request: Any) -> None:
        job = self.insist(method, path, headers={"Idempotency-Key": f"{kind} {len(self.jobs[kind])}"}, **request)
        ended = wait_for(
            lambda: (now := self.insist("GET", job["location"]))["ended_at"] and now, PATIENCE_SECONDS, 0.5
        )
        self.jobs[kind].append(ended)

    def post(self, number: int) -> None:
        step, asset = number // ASSETS, f"A{number % ASSETS}"
        kind, fields, age, decision = LIFE[step % len(LIFE)]
        meter = 1000 * (step // len(LIFE)) + age
        answer = self.insist("POST", f"{self.fleet}/{kind}", json={"asset": asset, "meter": meter} | fields)
        assert (answer["recommendation"] or {}).get("decision") == decision, answer
        self.records[kind].append((asset, meter))
        self.calls[asset] += decision == "replace"
        self.ages[asset] = age if decision else None

    def import_file(self, number: int) -> None:
        rows = "".join(f"B{number},{meter},1\n" for meter in range(IMPORTED_ROWS))
        self.run_job("import", "POST", f"{self.fleet}/imports?kind=inspections", content=f"asset,meter,RF53H\n{rows}")
        if self.jobs["import"][-1]["status"] == "succeeded":
            self.records["inspections"] += [(f"B{number}", meter) for meter in range(IMPORTED_ROWS)]

    def fit(self, _: int) -> None:
        self.run_job("model", "POST", f"{self.pumps}/models", json=PUMP_MODEL)

    def analyse(self, _: int) -> None:
        self.run_job("analysis", "POST", f"{self.lives}/analyses", json=PUMP_COSTS)

    def activate(self, number: int) -> None:
        self.run_job("activation", "PUT", f"{self.fleet}/policy", json={"policy": self.policies[~number % 2]["id"]})

    @contextmanager
    def at_work(self) -> Iterator[Callable[[], bool]]:
        """Yields a function that tells whether all the work still goes on."""
        stop = threading.Event()

        def repeat(step: Callable[[int], None], pause: float) -> None:
            for number in itertools.takewhile(lambda _: not stop.wait(pause), itertools.count()):
                step(number)

        pauses = {self.post: 0.5, self.import_file: 2, self.fit: 2, self.analyse: 4, self.activate: 2}
        with ThreadPoolExecutor(len(pauses)) as pool:
            streams = [pool.submit(repeat, *each) for each in pauses.items()]
            try:
                yield lambda: not any(stream.done() for stream in streams)
            finally:
                stop.set()
            for stream in streams:
                stream.result()


def runner_with_processes(deployment: Deployment) -> Process | None:
    """The worker or the embedded server, once it has both its processes."""
    has_worker = bool(deployment.settings.get("broker_url"))
    if has_worker and deployment.worker.popen.poll() is not None:  # Celery exits if a process dies during its start
        deployment.worker = deployment.start("worker")
    runner = deployment.worker if has_worker else deployment.api
    return runner if len(runner.job_processes()) >= 2 else None


def kill_at_random(deployment: Deployment, chance: random.Random) -> str:
    """Kill one victim with SIGKILL, start it again as a service manager would, and name it."""
    runner = wait_for(lambda: runner_with_processes(deployment), PATIENCE_SECONDS, 0.3)
    if runner is deployment.api:  # its processes are spawned, and on a slow machine would be killed while they import
        begun = runner.output().count("job begins")
        wait_for(lambda: runner.output().count("job begins") > begun, PATIENCE_SECONDS, 0.3)
    time.sleep(chance.uniform(0, 4))
    victim = chance.choice(["server", "job's process", "job's process"] + ["worker"] * (runner is not deployment.api))
    if victim == "server":
        deployment.api.kill()
        deployment.serve()
    elif victim == "worker":
        deployment.worker.kill()
        deployment.worker = deployment.start("worker")
    else:  # the busiest, which is the likeliest to be in a job
        processes = wait_for(lambda: runner_with_processes(deployment), PATIENCE_SECONDS).job_processes()
        running = [each for each in processes if each.status() == psutil.STATUS_RUNNING]
        chance.choice(running or processes).kill()
    return victim


def differences(what: str, expected: Any, found: Any) -> Iterator[str]:
    expected, found = Counter(expected), Counter(found)
    for fault, items in ("lost", expected - found), ("doubled or unasked for", found - expected):
        if items:
            yield f"{items.total()} {what} {fault}, such as {list(items)[:3]}"


def faults_in_records(plant: Plant) -> Iterator[str]:
    for kind, acknowledged in plant.records.items():
        stored = [(each["asset"], each["meter"]) for each in plant.api.items(f"{plant.fleet}/{kind}")]
        yield from differences(kind, acknowledged, stored)
    active = ok(plant.api.get(plant.fleet))["policy"]
    due = [(asset, age, active) for asset, age in plant.ages.items() if age is not None]
    advice = [each for each in plant.api.items(f"{plant.fleet}/recommendations") if each["asset"] in plant.ages]
    yield from differences("recommendations", due, [(each["asset"], each["age"], each["policy"]) for each in advice])


def faults_in_jobs(plant: Plant) -> Iterator[str]:
    """A job may fail for being killed three times. Otherwise it has the result that it has when nothing is killed."""
    jobs = [job for job in plant.api.items("/v1/jobs") if job["id"] not in plant.jobs_before]
    for job in jobs:
        if job["status"] != "succeeded" and (job["error"] or {}).get("code") != "worker_lost":
            yield f"{job['job']} {job['id']} is {job['status']}: {job['error']}"
    succeeded = {kind: [job for job in ended if not job["error"]] for kind, ended in plant.jobs.items()}
    asked = [job["id"] for ended in plant.jobs.values() for job in ended]
    made = [analysis[part] for analysis in succeeded["analysis"] for part in ("model", "policy")]
    yield from differences("jobs", asked + made, [job["id"] for job in jobs if not job["job"].endswith("_share")])
    for kind, calm, field in ("model", plant.calm_fit, "parameters"), ("analysis", plant.calm_analysis, "chosen"):
        yield from (f"{kind} {job['id']} has other {field}" for job in succeeded[kind] if job[field] != calm[field])


def faults_in_messages(plant: Plant, posts: list[tuple[dict[str, str], bytes]], mail: list[Any]) -> Iterator[str]:
    """A message may arrive twice, but only under the one id by which its receiver drops the repeat."""
    messages = {headers["webhook-id"]: orjson.loads(body) for headers, body in posts}.values()
    expected = [("job.ended", job["id"]) for job in plant.api.items("/v1/jobs", fleet="live")]
    expected = [each for each in expected if each[1] not in plant.jobs_before]
    feed = plant.api.items(f"{plant.fleet}/recommendations/changes")
    expected += [("recommendation.changed", each["id"]) for each in feed]
    yield from differences("webhooks", expected, [(each["type"], each["data"]["id"]) for each in messages])
    subjects = {message["message-id"]: message["subject"] for _, message in mail}.values()
    yield from differences("e-mails", [f"Replace {asset} (live)" for asset in plant.calls.elements()], subjects)


def soak(deployment: Deployment, api: Client, kills: int, chance: random.Random) -> list[str]:
    """Print what was done, and return the faults."""
    with webhook_receiver() as receiver, mail_server(deployment.settings["smtp_port"]) as inbox:
        plant, victims = Plant(api, receiver.url), Counter[str]()
        with plant.at_work() as goes_on:
            while victims.total() < kills and goes_on():
                victims[kill_at_random(deployment, chance)] += 1

        def is_sent(outbox: str) -> bool:
            return all(each["status"] != "pending" for each in api.items(f"{outbox}/deliveries"))

        wait_for(lambda: all(map(is_sent, plant.outboxes)), PATIENCE_SECONDS, 5)
        faults = [*faults_in_records(plant), *faults_in_jobs(plant)]
        faults += faults_in_messages(plant, receiver.received, inbox.mail)
    logs = "".join(process.output() for process in deployment.processes)
    distinct_posts = len({headers["webhook-id"] for headers, _ in receiver.received})
    distinct_mail = len({message["message-id"] for _, message in inbox.mail})
    figures = {
        "kills": dict(victims),
        "records": sum(map(len, plant.records.values())),
        "writes sent again": plant.sent_again,
        "jobs": {kind: len(ended) for kind, ended in plant.jobs.items()},
        "further attempts": dict(Counter(re.findall(r"Attempt [2-9] at a (\w+) job", logs))),
        "failed with worker_lost": sum(bool(job["error"]) for ended in plant.jobs.values() for job in ended),
        "webhooks": f"{distinct_posts}, and {len(receiver.received) - distinct_posts} repeats",
        "e-mails": f"{distinct_mail}, and {len(inbox.mail) - distinct_mail} repeats",
        "faults": faults or "none",
    }
    for name, figure in figures.items():
        print(f"  {name}: {figure}", flush=True)
    return faults


@contextmanager
def embedded(**settings: Any) -> Iterator[tuple[Deployment, Client]]:
    with (
        tempfile.TemporaryDirectory() as folder,
        Deployment(folder, **settings) as deployment,
        Client(deployment.up().url) as api,
    ):
        yield deployment, api


def main(kills: int = 200, seed: int = 1) -> None:
    chance, faults = random.Random(seed), []
    mail = {"smtp_host": "127.0.0.1", "smtp_security": "none", "mail_from": SENDER}
    for start, share in (production, kills - kills // 4), (embedded, kills // 4):
        print(start.__name__, flush=True)
        with start(lease_seconds=5, webhook_networks="127.0.0.1", smtp_port=free_port(), **mail) as (deployment, api):
            faults += soak(deployment, api, share, chance)
    sys.exit(bool(faults))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
