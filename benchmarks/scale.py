"""Import, the whole fit job, activation and the first page of advice, at two sizes and against their yardsticks.

python -m benchmarks.scale [--inspections N] [--assets N]

Times are on the wall clock, from the request to the stored result. Each size has a new database and a new worker.
"""

import argparse
import io
import statistics
import time

import numpy as np
import psycopg

from benchmarks.fit import PEERS, Simulated, measure, simulated_intervals
from benchmarks.rig import production, timed_job
from tests.client import PUMP_COSTS, PUMP_PARAMETERS, Client

NAMES = [f"z{column}" for column in range(5)]


def files_of(data: Simulated) -> tuple[str, str]:
    last = np.flatnonzero(np.diff(data.life, append=-1))
    lives = zip(data.life[last].tolist(), data.stop[last].tolist(), data.failed[last].tolist(), strict=True)
    events = "".join(
        f"{life},0,install\n{life},{end},{'failure' if failed else 'running'}\n" for life, end, failed in lives
    )
    table = np.column_stack([data.life, data.start, data.covariates])
    np.savetxt(
        inspections := io.StringIO(),
        table,
        "%d,%.4f" + ",%.4f" * len(NAMES),
        header=",".join(["asset", "meter", *NAMES]),
        comments="",
    )
    return f"asset,meter,event\n{events}", inspections.getvalue()


def raw_copies(url: str, file: str) -> tuple[float, float]:
    """Seconds to COPY the stored rows into the same table, and the file into a table with no key or index."""
    with psycopg.connect(url) as connection, connection.cursor() as cursor:
        with cursor.copy("COPY inspections TO STDOUT") as copy:
            stored = b"".join(copy)
        cursor.execute(f"CREATE TABLE bare (asset text, meter float8, {' float8, '.join(NAMES)} float8)")
        cursor.execute("TRUNCATE inspections")
        seconds = []
        for statement, content in (
            ("COPY inspections FROM STDIN", stored),
            ("COPY bare FROM STDIN CSV HEADER", file.encode()),
        ):
            began = time.perf_counter()
            with cursor.copy(statement) as copy:
                copy.write(content)
            connection.commit()
            seconds.append(time.perf_counter() - began)
    return seconds[0], seconds[1]


def records(count: int, against_peers: bool) -> None:
    data = simulated_intervals(count)
    events, inspections = files_of(data)
    with production(job_processes=1) as (deployment, api):
        api.load(fleet := api.new_fleet(measurements=[]), "events", events)
        _, importing, import_memory = timed_job(
            deployment, api, lambda: api.post(f"{fleet}/imports?kind=inspections", content=inspections)
        )
        request = {"covariates": NAMES, "interpolation": "hold"}
        model, fitting, fit_memory = timed_job(deployment, api, lambda: api.post(f"{fleet}/models", json=request))
        same, bare = raw_copies(deployment.settings["database_url"], inspections)
    print(f"{count:,} inspections of {model['fitted_on']['assets']:,} assets")
    print(f"  import   {importing:6.2f} s {import_memory:5.0f} MB")
    print(f"           {same / importing:.2f} of the rate of COPY, {same:.2f} s (target 0.5)")
    print(f"           {bare / importing:.3f} of COPY into a table with no key or index, {bare:.2f} s")
    print(f"  fit job  {fitting:6.2f} s {fit_memory:5.0f} MB  β {model['parameters']['beta']:.4f}", flush=True)
    if against_peers:
        peer = min((measure(fit, data) for fit in PEERS.values()), key=lambda found: found.seconds)
        print(
            f"           {fitting / peer.seconds:.2f} of the faster peer's fit alone, {peer.seconds:.1f} s (target 0.3)"
        )


def milliseconds(api: Client, path: str) -> float:
    def once() -> float:
        began = time.perf_counter()
        api.get(path).raise_for_status()
        return 1000 * (time.perf_counter() - began)

    return statistics.median(once() for _ in range(31))


def advice(assets: int) -> None:
    random = np.random.default_rng(0)
    rows = enumerate(
        np.column_stack([random.uniform(1, 400, assets), random.exponential(3, (assets, 2))]).round(2).tolist()
    )
    with production(job_processes=1) as (deployment, api):
        fleet = api.new_fleet()
        api.load(fleet, "events", "asset,meter,event\n" + "".join(f"P{asset},0,install\n" for asset in range(assets)))
        api.load(
            fleet,
            "inspections",
            "asset,meter,RF53H,RF54H\n" + "".join(f"P{asset},{age},{a},{b}\n" for asset, (age, a, b) in rows),
        )
        policy = api.policy(api.model(fleet, {"parameters": PUMP_PARAMETERS}), PUMP_COSTS)
        _, seconds, memory = timed_job(
            deployment, api, lambda: api.put(f"{fleet}/policy", json={"policy": policy["id"]})
        )
        page = fleet.removeprefix("/v1")
        first, planner, search = (
            milliseconds(api, path) for path in (f"{fleet}/recommendations", page, f"{page}?search=p999")
        )
    print(f"{assets:,} assets")
    print(f"  activation {seconds:6.2f} s {memory:5.0f} MB  {1e6 * seconds / assets:.0f} µs an asset")
    print(
        f"  first page of advice {first:.1f} ms; the planner's page {planner:.1f} ms, searched {search:.1f} ms",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--inspections", type=int, nargs="*", default=[100_000, 1_000_000])
    parser.add_argument("--assets", type=int, nargs="*", default=[1_000, 10_000, 100_000])
    arguments = parser.parse_args()
    for count in arguments.inspections:
        records(count, against_peers=count >= 1_000_000)
    for assets in arguments.assets:
        advice(assets)


if __name__ == "__main__":
    main()
