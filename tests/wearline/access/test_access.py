import re
import sqlite3
from contextlib import closing

import httpx
import pytest

from tests.client import PUMP_COSTS, Client, ok, refused
from tests.forked import Forked

ROLES = ["read", "report", "engineer", "admin"]
NO_SUCH_ID = "999999999"


def role_needed(method, path):
    """Stated here, apart from the routes, so that a slip there shows."""
    if (
        path.startswith("/v1/keys")
        or re.search("/(webhooks|recipients)", path)
        or (method, path) == ("DELETE", "/v1/fleets/{fleet}")
    ):
        return "admin"
    if method == "GET":
        return "read"
    if method == "POST" and re.fullmatch(r"/v1/fleets/\{fleet\}/(actions|assets|(events|inspections)(/batch)?)", path):
        return "report"
    return "engineer"


@pytest.fixture(scope="module")
def routes(api):
    paths = ok(api.get("/openapi.json"))["paths"]
    return [(method.upper(), path) for path in paths for method in paths[path] if path != "/healthz"]


def client_for(api, role, **fields):
    key = ok(api.post("/v1/keys", json={"name": f"a {role} key", "role": role} | fields), 201)
    return Client(api.base_url, key["key"])


@pytest.mark.slow
def test_only_the_health_check_and_the_description_need_no_key(deployment, routes):
    with httpx.Client(base_url=deployment.url, trust_env=False) as anyone:
        for method, path in routes:
            response = anyone.request(method, re.sub(r"\{.*?\}", "1", path), content="{")
            assert "Bearer" in refused(response, 401), (method, path)
        assert ok(anyone.get("/healthz")) == {"status": "ok"}
        assets = re.findall(r'(?:src|href)="(.*?)"', anyone.get("/docs").text)
        assert len(assets) >= 2
        assert all(asset.startswith("/docs/") and anyone.get(asset).is_success for asset in assets)


@pytest.mark.parametrize("role", ROLES)
@pytest.mark.slow
def test_every_route_with_every_role(api, routes, role):
    with client_for(api, role) as client:
        for method, path in routes:
            response = client.request(method, re.sub(r"\{.*?\}", NO_SUCH_ID, path))
            allowed = ROLES.index(role) >= ROLES.index(role_needed(method, path))
            assert response.status_code in ((200, 404, 422) if allowed else (403,)), (method, path, response.text)


@pytest.mark.slow
def test_a_key_for_one_fleet_reaches_nothing_of_another(api, routes):
    own, other = (ok(api.get(path)) for path in (api.new_fleet(), api.advised_fleet()))
    advice = api.event(f"/v1/fleets/{other['id']}", "A", "install", 0)["recommendation"]
    with client_for(api, "admin", fleets=[own["name"]]) as client:
        assert client.items("/v1/fleets") == [own]
        assert client.items("/v1/jobs") == []
        for method, path in routes:
            if "{" in path:
                target = advice["id"] if path.startswith("/v1/recommendations") else other["policy"]
                chart = {"models": "survival", "policies": "cost_curve", "forecasts": "spares"}.get(
                    path.split("/")[2], ""
                )
                url = re.sub(
                    r"\{.*?\}",
                    str(target),
                    path.replace("{fleet}", str(other["id"])).replace("{chart}", chart or "readings"),
                )
                query = {"asset": "A", "stopped_for": "seal"} if path.endswith("/advice") else None
                body = PUMP_COSTS if path.endswith("policies") else None
                response = client.request(method, url, params=query, json=body)
                # A body that is missing is refused before anything is looked up.
                assert response.status_code == 403 or (method != "GET" and response.status_code == 422), (method, path)
        refused(client.post("/v1/keys", json={"name": "wider", "role": "admin"}), 403)
        refused(client.post("/v1/fleets", json={"name": "another", "age_unit": "h"}), 403)
        refused(client.put(f"/v1/fleets/{own['id']}/policy", json={"policy": other["policy"]}), 403)


@pytest.mark.on("sqlite", "postgresql")
def test_a_revoked_key_stops_working_at_once(api):
    key = ok(api.post("/v1/keys", json={"name": "phone", "role": "report"}), 201)
    with Client(api.base_url, key["key"]) as client:
        ok(client.get("/v1/fleets"))
        ok(api.delete(f"/v1/keys/{key['id']}"), 204)
        assert "revoked" in refused(client.get("/v1/fleets"), 401)


def test_the_first_start_prints_a_key_once_and_no_key_is_stored(tmp_path):
    with Forked(tmp_path, admin_key=None, job_processes=1) as deployment:
        first = deployment.serve()
        [admin] = re.findall(r"wl_\S+", first.output())
        with Client(deployment.url, admin) as client:
            request = {"json": {"name": "CMMS", "role": "report"}, "headers": {"Idempotency-Key": "once"}}
            made, replayed = (ok(client.post("/v1/keys", **request), 201) for _ in range(2))
        assert replayed == made | {"key": None}
        first.kill()
        assert "wl_" not in deployment.serve().output()
        from_terminal = deployment.run("key", "dashboard").stdout.strip()
        with Client(deployment.url, from_terminal) as client:
            ok(client.get("/v1/fleets"))
    with closing(sqlite3.connect(tmp_path / "data" / "wearline.db")) as connection:
        stored = "\n".join(connection.iterdump())
    assert not any(key in stored for key in (admin, made["key"], from_terminal))
