"""A worker is killed in the middle of an activation in pieces."""

from collections import Counter
from contextlib import closing

import psycopg

from tests.client import PUMP_COSTS, PUMP_PARAMETERS, Client, ok
from tests.forked import Forked
from tests.servers import Redis, wait_for

ASSETS = 4_000  # more than the switch has time for
_BLOCKED = "SELECT count(*) FROM pg_locks WHERE pg_backend_pid() = ANY(pg_blocking_pids(pid))"


def test_production_advises_each_asset_once(postgresql, tmp_path, request):
    redis, url = Redis(tmp_path), postgresql.new_database()
    request.addfinalizer(redis.kill)
    with (
        Forked(tmp_path, database_url=url, broker_url=redis.url, lease_seconds=5, job_processes=1) as deployment,
        Client(deployment.up().url) as api,
    ):
        fleet = api.new_fleet()
        api.load(fleet, "events", "asset,meter,event\n" + "".join(f"P{each},0,install\n" for each in range(ASSETS)))
        policy = api.policy(api.model(fleet, {"parameters": PUMP_PARAMETERS}), PUMP_COSTS)["id"]
        with closing(psycopg.connect(url)) as holder:  # which stops the last piece at a known place
            holder.execute("SELECT FROM assets ORDER BY id DESC LIMIT 1 FOR UPDATE")
            activation = ok(api.put(f"{fleet}/policy", json={"policy": policy}), 202)
            wait_for(lambda: holder.execute(_BLOCKED).fetchone()[0])
            deployment.worker.kill()
            assert api.inspect(fleet, "P0", 10, {"RF53H": 1, "RF54H": 1})["recommendation"]["policy"] == policy
            [last] = api.items("/v1/worklist", search=f"P{ASSETS - 1}")
            assert (last["decision"], last["flags"]) == ("no_advice", ["policy_changing"])
        deployment.start("worker")

        activation = api.end_of(activation["location"])
        assert (activation["status"], sum(activation["decisions"].values())) == ("succeeded", ASSETS)
        given = Counter(each["asset"] for each in api.items(f"{fleet}/recommendations/changes"))
        assert given == Counter(["P0", *(f"P{each}" for each in range(ASSETS))])
        assert not api.items("/v1/worklist", search=f"P{ASSETS - 1}")[0]["flags"].count("policy_changing")
