import json

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.client import PUMP_COSTS, PUMP_MODEL, Client, ok
from tests.forked import Forked
from tests.in_process import InProcess
from tests.servers import wait_for

LISTS = ("assets", "events", "inspections", "histories", "corrections", "models", "policies", "recommendations")


@pytest.mark.on("production")
def test_readiness_metrics_and_a_log_line_with_the_requests_id(api, deployment):
    api.succeeded(api.post(f"{api.new_fleet()}/checks"))
    assert api.get("/readyz", headers={"X-Request-Id": "cmms-42"}).headers["x-request-id"] == "cmms-42"
    [line] = wait_for(lambda: [json.loads(each) for each in deployment.api.output().splitlines() if "cmms-42" in each])
    assert (line["request_id"], line["message"], line["status"]) == ("cmms-42", "GET /readyz", 200)
    samples = [
        sample for family in text_string_to_metric_families(api.get("/metrics").text) for sample in family.samples
    ]
    assert any(
        each.name == "wearline_request_seconds_count" and each.labels["route"] == "check_readiness" for each in samples
    )
    assert any(each.name == "wearline_jobs" for each in samples)


def test_a_backup_moves_from_sqlite_to_postgresql_and_back(tmp_path, postgresql):
    places = [None, postgresql.new_database(), None]
    for step, url in enumerate(places):
        (folder := tmp_path / str(step)).mkdir()
        with Forked(folder, data_dir=folder, database_url=url) as deployment:
            if step:
                restored = deployment.run("restore", tmp_path / f"{step - 1}.db")
                assert restored.returncode == 0, restored.stderr
            with InProcess(folder, database_url=url) as service, Client(service.url) as api:
                if step == 0:
                    fleet = api.pump_fleet()
                    api.activate(fleet, api.policy(api.model(fleet, PUMP_MODEL), PUMP_COSTS))
                    key, before = ok(api.post("/v1/keys", json={"name": "CMMS", "role": "report"}))["key"], None
                else:
                    assert {name: api.items(f"{fleet}/{name}") for name in LISTS} == before
                with Client(service.url, key) as cmms:
                    posted = cmms.inspect(fleet, "PC1232", 800 + step, {"RF53H": 30, "RF54H": 9})
                assert posted["recommendation"]["decision"] == "replace"
                ok(api.patch(f"{fleet}/inspections/{posted['id']}", json={"readings": {"RF54H": 8}}))
                before = {name: api.items(f"{fleet}/{name}") for name in LISTS}
                if step < 2:
                    assert deployment.run("backup", tmp_path / f"{step}.db").returncode == 0
                else:
                    assert "not empty" in deployment.run("restore", tmp_path / "0.db").stderr
