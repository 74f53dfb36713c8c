"""Keep this version's interface and databases made by it, for every later version to be tested against.

python -m tests.compatibility.keep [--full]

Run it for each release that adds to the API or to what is stored, after raising the version. It overwrites nothing.
`--full` keeps a second database, with every rule and option of the first release. Its test takes minutes, so keep one
only where a release changes how those are stored.
"""

import json
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.client import Client, ok
from tests.compatibility import full, pumps, stored_names
from tests.compatibility.interface import names
from tests.compatibility.opening import KEPT, LOOPBACK, opened, take, write
from tests.servers import Deployment
from wearline import VERSION


def keep_database(folder, fill):
    with TemporaryDirectory() as scratch, Deployment(scratch, webhook_networks=LOOPBACK) as deployment:
        with Client(deployment.up().url) as api:
            key = ok(api.post("/v1/keys", json={"name": "kept", "role": "admin"}))["key"]
        plan = fill(deployment)
        assert deployment.run("backup", "kept.db").returncode == 0
        database = (Path(scratch) / "kept.db").read_bytes()
    kept = {"key": key, "webhook": plan.webhook}
    with TemporaryDirectory() as scratch, opened(database, kept, scratch) as (api, _):
        kept["answers"] = {path: ok(api.get(path)) for path in plan.paths}
        kept["steps"] = [step | {"answer": take(api, step)} for step in plan.steps]
    write(folder, database, kept)


def keep_interface(folder):
    with TemporaryDirectory() as scratch, Deployment(scratch) as deployment, Client(deployment.up().url) as api:
        (folder / "openapi.json").write_text(json.dumps(ok(api.get("/openapi.json")), ensure_ascii=False) + "\n")
    (folder / "names.txt").write_text("\n".join(names()) + "\n")
    (folder / "stored_names.json").write_text(json.dumps(stored_names.snapshot(), indent=1) + "\n")


def main():
    databases = {VERSION: pumps.fill} | ({f"{VERSION}-full": full.fill} if "--full" in sys.argv else {})
    for name, fill in databases.items():
        if (KEPT / name).exists():
            print(f"{name} is kept already.")
        else:
            keep_database(KEPT / name, fill)
    if not (KEPT / VERSION / "openapi.json").exists():
        keep_interface(KEPT / VERSION)


if __name__ == "__main__":
    main()
