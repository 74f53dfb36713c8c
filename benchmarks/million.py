"""One huge fleet through the real service, on PostgreSQL and Celery: the time and memory of each step.

python -m benchmarks.million postgresql://HOST/EMPTY_DATABASE FOLDER [--assets N] [--steps events inspections check ...]

Each asset has ten inspections. FOLDER keeps the files, the logs and the results, and a second run goes on from the
first step with no result. Every step has new processes. PostgreSQL must be on this machine to be measured.
"""

import argparse
import json
import statistics
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import date
from pathlib import Path
from typing import Any

import httpx
import numpy as np
import psutil
import psycopg

from tests.client import Client, ok
from tests.servers import Deployment, Redis

INSPECTIONS, INTERVAL = 10, 50
FLEET = "/v1/fleets/million"
COSTS = {"preventive_cost": 1_000, "failure_cost": 9_000, "inspection_interval": INTERVAL}
_ASSETS_AT_ONCE = 20_000

Figures = dict[str, Any]


def write_files(folder: Path, assets: int) -> None:
    """Iron climbs at each component's own pace and drives a Weibull hazard; vibration is noise. Records end today."""
    random = np.random.default_rng(0)
    days = [str(np.datetime64(date.today()) - back) for back in range(INSPECTIONS * INTERVAL, -1, -1)]
    with (folder / "events.csv").open("w") as events, (folder / "inspections.csv").open("w") as inspections:
        events.write("asset,date,meter,event\n")
        inspections.write("asset,date,meter,iron,vibration\n")
        for first in range(0, assets, _ASSETS_AT_ONCE):
            tags = [f"P{number}" for number in range(first, min(first + _ASSETS_AT_ONCE, assets))]
            events.writelines(f"{tag},{days[0]},0,install\n" for tag in tags)
            installed, pace = np.zeros(len(tags)), random.lognormal(-3.2, 0.5, len(tags))
            iron = np.full(len(tags), 5.0)
            for meter in range(INTERVAL, INSPECTIONS * INTERVAL + 1, INTERVAL):
                age = meter - installed
                hazard = ((age / 2_500) ** 2 - (np.maximum(age - INTERVAL, 0) / 2_500) ** 2) * np.exp(0.06 * iron)
                for row in np.flatnonzero(random.exponential(size=len(tags)) < hazard).tolist():
                    installed[row] = at = meter - int(random.integers(1, INTERVAL))
                    pace[row] = random.lognormal(-3.2, 0.5)
                    events.write(f"{tags[row]},{days[at]},{at},failure\n{tags[row]},{days[at]},{at},install\n")
                iron = (5 + pace * (meter - installed)) * random.lognormal(0, 0.05, len(tags))
                readings = zip(tags, iron.tolist(), random.lognormal(1, 0.2, len(tags)).tolist(), strict=True)
                inspections.writelines(f"{tag},{days[meter]},{meter},{a:.1f},{b:.2f}\n" for tag, a, b in readings)


def finished(api: Client, response: httpx.Response, meanwhile: Callable[[], object] = lambda: None) -> Figures:
    job = ok(response, 202)
    while not ok(api.get(f"/v1/jobs/{job['id']}"))["ended_at"]:
        meanwhile()
        time.sleep(0.5)
    result: Figures = ok(api.get(job["location"]))
    if result["status"] != "succeeded":
        raise RuntimeError(result["error"])
    return result


def milliseconds(request: Callable[[], httpx.Response]) -> float:
    began = time.perf_counter()
    request().raise_for_status()
    return round(1000 * (time.perf_counter() - began), 1)


class Steps:
    """Each method is a step, and returns what it found."""

    def __init__(self, api: Client, folder: Path, assets: int) -> None:
        self._api, self._folder, self._assets = api, folder, assets
        self._random = np.random.default_rng()

    def _reading(self) -> Figures:
        readings = {"iron": round(self._random.uniform(10, 40), 1), "vibration": 2.7}
        asset = f"P{self._random.integers(self._assets)}"
        return {"asset": asset, "meter": INSPECTIONS * INTERVAL + 1, "readings": readings}

    def _post(self) -> float:
        return milliseconds(lambda: self._api.post(f"{FLEET}/inspections", json=self._reading()))

    def _import(self, kind: str) -> Figures:
        with (self._folder / f"{kind}.csv").open("rb") as file:
            upload = self._api.post(f"{FLEET}/imports?kind={kind}", content=file, timeout=None)
        return {"created": finished(self._api, upload)["created"]}

    def events(self) -> Figures:
        self._api.post("/v1/fleets", json={"name": "million", "age_unit": "days"})
        return self._import("events")

    def inspections(self) -> Figures:
        return self._import("inspections")

    def check(self) -> Figures:
        check = finished(self._api, self._api.post(f"{FLEET}/checks"))
        return {name: check[name] for name in ("totals", "counts")}

    def analysis(self) -> Figures:
        analysis = finished(self._api, self._api.post(f"{FLEET}/analyses", json=COSTS))
        return {name: analysis[name] for name in ("chosen", "summary")}

    def activation(self) -> Figures:
        """With a post about every half second."""
        policy, waits = self._api.items(f"{FLEET}/analyses")[0]["policy"], []
        started = self._api.put(f"{FLEET}/policy", json={"policy": policy})
        decisions = finished(self._api, started, lambda: waits.append(self._post()))["decisions"]
        return {
            "decisions": decisions,
            "posts": len(waits),
            "median_ms": statistics.median(waits),
            "most_ms": max(waits),
        }

    def worklist(self) -> Figures:
        """The median of five requests for each first page, in milliseconds."""
        paths = ["/v1/worklist", "/v1/worklist?decision=dont_replace", f"{FLEET}/recommendations", "/"]
        paths += [f"/fleets/{ok(self._api.get(FLEET))['id']}", "/v1/worklist?search=p99999"]
        return {path: statistics.median(milliseconds(lambda: self._api.get(path)) for _ in range(5)) for path in paths}  # noqa: B023

    def posts(self) -> Figures:
        """200 single posts, ten batches of 100, and a file of 100 rows."""
        single = [self._post() for _ in range(200)]
        batches = [{"items": [self._reading() for _ in range(100)]} for _ in range(10)]
        batch = [milliseconds(lambda: self._api.post(f"{FLEET}/inspections/batch", json=each)) for each in batches]  # noqa: B023
        rows = "".join(f"{each['asset']},{each['meter'] + 1},20\n" for each in batches[0]["items"])
        began = time.perf_counter()
        finished(self._api, self._api.post(f"{FLEET}/imports?kind=inspections", content=f"asset,meter,iron\n{rows}"))
        seconds = round(time.perf_counter() - began, 1)
        return {"single_ms": statistics.median(single), "batch_ms": statistics.median(batch), "file_seconds": seconds}


STEPS = [name for name in vars(Steps) if not name.startswith("_")]


def peak_megabytes(process: psutil.Process) -> float:
    """Linux keeps the peak. Elsewhere the present size has to do."""
    with suppress(OSError, IndexError):
        return int(Path(f"/proc/{process.pid}/status").read_text().split("VmHWM:")[1].split()[0]) / 1024
    return float(process.memory_info().rss / 2**20)


@contextmanager
def measuring(deployment: Deployment, figures: Figures) -> Iterator[None]:
    """Add the seconds on the wall, and for each kind of process its CPU seconds and the peak of its largest."""
    watcher = psycopg.connect(deployment.settings["database_url"], autocommit=True)
    backends = "SELECT pid FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()"
    services = {"server": deployment.api.family(), "worker": deployment.worker.family()}
    seen: dict[str, dict[int, tuple[float, float]]] = {"server": {}, "worker": {}, "postgresql": {}}

    def look() -> None:
        pids = {name: [each.pid for each in family] for name, family in services.items()}
        for name, own in (pids | {"postgresql": [pid for (pid,) in watcher.execute(backends)]}).items():
            for pid in own:
                with suppress(psutil.Error):
                    process = psutil.Process(pid)
                    seen[name][pid] = sum(process.cpu_times()[:2]), peak_megabytes(process)

    def keep_looking() -> None:
        while not stop.wait(1):
            look()

    look()
    before = {name: sum(cpu for cpu, _ in own.values()) for name, own in seen.items()}
    stop, thread, began = threading.Event(), threading.Thread(target=keep_looking), time.perf_counter()
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()
    figures["seconds"], figures["load"] = round(time.perf_counter() - began, 1), round(psutil.getloadavg()[1], 1)
    look()
    for name, own in seen.items():
        cpu, peak = sum(cpu for cpu, _ in own.values()), max((peak for _, peak in own.values()), default=0)
        figures[name] = {"cpu_seconds": round(cpu - before[name], 1), "peak_mb": round(peak)}
    [(size,)] = watcher.execute("SELECT pg_database_size(current_database())")
    figures["database_mb"] = round(size / 2**20)
    watcher.close()


def run(step: str, database: str, folder: Path, assets: int) -> Figures:
    redis, figures = Redis(folder), Figures()
    try:
        settings = {"database_url": database, "broker_url": redis.url, "job_seconds": 6 * 3600}
        with Deployment(folder, **settings) as deployment, Client(deployment.up().url) as api:
            api.succeeded(api.post(f"{(empty := api.new_fleet())}/checks"))  # the worker is up
            ok(api.delete(empty))
            with measuring(deployment, figures):
                figures["found"] = getattr(Steps(api, folder, assets), step)()
    finally:
        redis.kill()
    return figures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("database")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--assets", type=int, default=1_000_000)
    parser.add_argument("--steps", nargs="+", choices=STEPS, default=STEPS)
    arguments = parser.parse_args()
    (folder := arguments.folder.resolve()).mkdir(exist_ok=True)
    if not (folder / "events.json").exists():
        write_files(folder, arguments.assets)
    for step in arguments.steps:
        if not (result := folder / f"{step}.json").exists():
            result.write_text(json.dumps(run(step, arguments.database, folder, arguments.assets)))
        print(step, result.read_text(), flush=True)


if __name__ == "__main__":
    main()
