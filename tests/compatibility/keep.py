"""Keep this version's interface and a database made by it, for every later version to be tested against.

python -m tests.compatibility.keep

Run it for each release that adds to the API or to what is stored, after raising the version. It overwrites nothing.
"""

import gzip
import json
import tempfile
from pathlib import Path

from tests.client import PUMP_COSTS, PUMP_MODEL, Client, ok
from tests.compatibility.interface import names
from tests.servers import Deployment
from wearline import VERSION

KEPT = Path(__file__).parent / "kept"
LISTS = ("assets", "events", "inspections", "histories", "corrections", "mappings", "recommendations")
PROBE = {"asset": "PC1232", "meter": 800, "readings": {"RF53H": 6, "RF54H": 2}}


def fill(api):
    """Something of all that can be stored. The fleets that it made."""
    pumps, repaired, parts = api.pump_fleet(), api.pump_fleet(), api.pump_fleet()
    policy = api.policy(api.model(pumps, PUMP_MODEL), PUMP_COSTS | {"sensitivity": {}})
    api.activate(pumps, policy)
    first, second, *_ = api.items(f"{pumps}/inspections")
    ok(api.patch(f"{pumps}/inspections/{first['id']}", json={"readings": {"RF53H": 0.9}, "reason": "Misread"}))
    ok(api.put(f"{pumps}/inspections/{second['id']}/exclusion", json={"reason": "Loose sensor"}))
    ok(api.put(f"{pumps}/mappings/lab", json={"columns": {"Pumpe": "asset"}, "decimal": ","}))
    api.succeeded(api.post(f"{pumps}/checks"))
    api.succeeded(api.post(f"{pumps}/forecasts", json={"period": 30, "periods": 2}))
    api.succeeded(api.post(f"{policy['location']}/backtests", json={"folds": 2}))
    api.succeeded(api.post(f"{policy['location']}/bootstraps", json={"replicates": 20}))

    model = api.model(repaired, {"kind": "intensity", "baseline": "log_linear", "covariates": ["RF53H"]})
    api.activate(repaired, api.policy(model, PUMP_COSTS | {"rule": "rul_bound"}))
    api.succeeded(api.post(f"{repaired}/trends", json={}))

    wear = {"name": "wear", "expression": "log(1 + smooth(RF53H, 3))", "gamma": 1, "bands": [2], "values": [1, 3]}
    given = {"beta": 2, "eta": 2000, "covariates": [wear | {"rates": [[[-0.004, 0.004], [0.001, -0.001]]]}]}
    policies = [
        api.policy(
            api.model(parts, {"parameters": given, "mode": "wear"}),
            PUMP_COSTS | {"rule": "optimal", "service_interval": 200},
        ),
        api.policy(api.model(parts, {"parameters": {"beta": 3, "eta": 900}, "mode": "age"}), PUMP_COSTS),
    ]
    api.activate(
        parts, api.succeeded(api.post(f"{parts}/policies", json={"policies": [each["id"] for each in policies]}))
    )
    return pumps, repaired, parts


def main():
    (folder := KEPT / VERSION).mkdir(parents=True)
    with (
        tempfile.TemporaryDirectory() as scratch,
        Deployment(scratch) as deployment,
        Client(deployment.up().url) as api,
    ):
        fleets = fill(api)
        key = ok(api.post("/v1/keys", json={"name": "kept", "role": "engineer"}))["key"]
        paths = [
            *fleets,
            *(f"{fleet}/{name}" for fleet in fleets for name in LISTS),
            *(job["location"] for job in api.items("/v1/jobs")),
            *(f"/v1/recommendations/{api.items(f'{fleet}/recommendations')[0]['id']}/reliability" for fleet in fleets),
        ]
        answers = {path: ok(api.get(path)) for path in paths}
        assert deployment.run("backup", "kept.db").returncode == 0
        advice = {fleet: ok(api.post(f"{fleet}/inspections", json=PROBE))["recommendation"] for fleet in fleets}
        files = {
            "database.db": (Path(scratch) / "kept.db").read_bytes(),
            "answers.json": json.dumps({"key": key, "answers": answers, "advice": advice}).encode(),
        }
        for name, content in files.items():
            (folder / f"{name}.gz").write_bytes(gzip.compress(content, mtime=0))
        (folder / "openapi.json").write_text(json.dumps(ok(api.get("/openapi.json")), ensure_ascii=False) + "\n")
        (folder / "names.txt").write_text("\n".join(names()) + "\n")


if __name__ == "__main__":
    main()
