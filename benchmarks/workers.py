"""Two Celery workers against one, and an import while they are busy.

python -m benchmarks.workers
"""

import time

from benchmarks.rig import production, timed_job
from tests.client import PUMP_COSTS, PUMP_MODEL, ok

FLEETS, REPLICATES = 8, 160


def main() -> None:
    with production(job_processes=1) as (deployment, api):
        models = [api.model(api.pump_fleet(), PUMP_MODEL) for _ in range(FLEETS)]
        policy = api.policy(models[0], PUMP_COSTS)

        def many_fleets() -> float:
            began, request = time.perf_counter(), PUMP_COSTS | {"sensitivity": {}}
            for accepted in [api.post(f"{model['location']}/policies", json=request) for model in models]:
                api.succeeded(accepted)
            return time.perf_counter() - began

        def bootstrap() -> float:
            request = {"replicates": REPLICATES}
            return timed_job(deployment, api, lambda: api.post(f"{policy['location']}/bootstraps", json=request))[1]

        def importing() -> float:
            began = time.perf_counter()
            api.pump_fleet()
            return time.perf_counter() - began

        one, idle = [many_fleets(), bootstrap()], importing()
        deployment.start("worker")
        many_fleets()  # it is up by the end of this
        two = [many_fleets(), bootstrap()]
        for name, alone, together in zip(
            (f"policies for {FLEETS} fleets", f"a bootstrap of {REPLICATES}"), one, two, strict=True
        ):
            print(f"{name}: {alone:.1f} s on one worker, {together:.1f} s on two; {alone / together:.2f} times as fast")

        deployment.start("worker", "--lane", "records")
        long = ok(api.post(f"{policy['location']}/bootstraps", json={"replicates": 5_000}), 202)
        importing()  # likewise
        print(f"importing the pumps: {idle:.2f} s when idle, {importing():.2f} s while both compute")
        ok(api.post(f"/v1/jobs/{long['id']}/cancel"))


if __name__ == "__main__":
    main()
