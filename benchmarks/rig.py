"""The production deployment on loopback, with servers of its own, for the service's benchmarks."""

import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import httpx

from tests.client import Client, ok
from tests.servers import Deployment, PostgreSQL, Redis


@contextmanager
def production(**settings: Any) -> Iterator[tuple[Deployment, Client]]:
    with tempfile.TemporaryDirectory() as folder:
        postgresql, redis = PostgreSQL(fsync=True), Redis(Path(folder))
        try:
            servers = {"database_url": postgresql.new_database(), "broker_url": redis.url}
            with Deployment(folder, **servers, **settings) as deployment, Client(deployment.up().url) as api:
                api.succeeded(api.post(f"{api.new_fleet()}/checks"))  # the worker is up
                yield deployment, api
        finally:
            redis.kill()
            postgresql.close()


def timed_job(
    deployment: Deployment, api: Client, start: Callable[[], httpx.Response]
) -> tuple[dict[str, Any], float, float]:
    """The job, the seconds from its request to its result, and the most megabytes that a worker's process held."""
    processes, megabytes = deployment.worker.family(), 0.0
    began = time.perf_counter()
    job = ok(start(), 202)
    while not ok(api.get(f"/v1/jobs/{job['id']}"))["ended_at"]:
        megabytes = max(megabytes, *(each.memory_info().rss / 2**20 for each in processes))
        time.sleep(min(0.1, 0.01 + (time.perf_counter() - began) / 50))
    seconds = time.perf_counter() - began
    job = ok(api.get(job["location"]))
    if job["error"]:
        raise RuntimeError(job["error"]["detail"])
    return job, seconds, megabytes
