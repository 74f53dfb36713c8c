"""What every route does: idempotency, ETags, paging and limits."""

import socket
import uuid
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.client import ok, refused
from tests.servers import ADMIN_KEY
from wearline.core import limits

JSON = {"content-type": "application/json"}


@pytest.mark.on("sqlite", "postgresql")
def test_an_idempotency_key_does_the_work_once_for_16_clients(api):
    fleet = api.new_fleet()
    headers = {"Idempotency-Key": str(uuid.uuid4())}
    with ThreadPoolExecutor(16) as pool:
        answers = list(pool.map(lambda _: api.post(f"{fleet}/checks", headers=headers), range(16)))
    assert len({(answer.status_code, answer.headers["location"], answer.text) for answer in answers}) == 1
    assert sum("idempotent-replayed" in answer.headers for answer in answers) == 15
    assert len(api.items(f"{fleet}/checks")) == 1


@pytest.mark.on("sqlite", "postgresql")
def test_an_idempotency_key_is_spent_by_success_only_and_on_one_request_only(api):
    fleet = api.new_fleet()
    headers = {"Idempotency-Key": str(uuid.uuid4())}
    inspection = {"asset": "A", "meter": 5, "readings": {"RF53H": 1}}
    refused(api.post(f"{fleet}/inspections", json=inspection, headers=headers))
    api.event(fleet, "A", "install", 0)
    ok(api.post(f"{fleet}/inspections", json=inspection, headers=headers), 201)
    other = api.post(f"{fleet}/inspections", json=inspection | {"meter": 6}, headers=headers)
    assert "different request" in refused(other)


@pytest.mark.parametrize("written", ["boundary={}", 'boundary="{}"', "boundary={};charset=UTF-8", "a=b; Boundary={}"])
def test_an_upload_sent_again_with_a_new_boundary_is_the_same_request(api, written):
    fleet = api.new_fleet()

    def upload(boundary, file):
        part = f'Content-Disposition: form-data; name="file"; filename="a.csv"\r\n\r\nasset,meter,event\n{file}'
        headers = {"Idempotency-Key": fleet, "Content-Type": f"multipart/form-data; {written.format(boundary)}"}
        body = f"--{boundary}\r\n{part}\r\n--{boundary}--\r\n"
        return api.post(f"{fleet}/imports?kind=events", content=body, headers=headers)

    assert ok(upload("one", "A,0,install"), 202) == ok(upload("another", "A,0,install"), 202)
    for other_file in "B,0,install", "A,0,install\n--one of a kind,0,install":
        assert "different request" in refused(upload("one", other_file))


@pytest.mark.parametrize(
    "path", ["/healthz", "/readyz", "/v1/keys", "/v1/pumps", "/keys", "/docs", "/static/style.css"]
)
def test_head_is_answered_as_get_is_without_the_body(api, path):
    head, got = api.head(path), api.get(path)
    assert (head.status_code, head.content) == (got.status_code, b"")
    assert (head.headers["content-type"], head.headers.keys()) == (got.headers["content-type"], got.headers.keys())
    assert int(head.headers["content-length"]) > 0


def test_head_needs_the_key_that_get_needs(api):
    statuses = [api.head(path, headers={"Authorization": ""}).status_code for path in ("/healthz", "/readyz")]
    assert statuses == [200, 401]


def test_an_etag_holds_until_something_changes(api):
    fleet = api.new_fleet()
    held = {"If-None-Match": api.get(f"{fleet}/assets").headers["etag"]}
    assert api.get(f"{fleet}/assets", headers=held).status_code == 304
    api.event(fleet, "A", "install", 0)
    assert api.get(f"{fleet}/assets", headers=held).status_code == 200


@pytest.mark.parametrize("query", ["cursor=x", "cursor=1~2", "cursor=99999999999999999999", "limit=0", "limit=1001"])
@pytest.mark.on("sqlite", "postgresql")
def test_bad_paging_is_refused(api, query):
    assert query.partition("=")[0] in refused(api.get(f"/v1/fleets?{query}"))


def test_unknown_routes_and_methods_are_problems(api):
    refused(api.get("/v1/pumps"), 404)
    refused(api.put("/v1/fleets"), 405)
    assert "Content-Type" in refused(api.post("/v1/fleets", data={"name": "pumps"}))


def test_a_wrong_method_is_told_all_the_right_ones(api):
    allowed = {
        "/v1/fleets": "GET, HEAD, POST",
        "/v1/fleets/pumps/assets/A": "DELETE, GET, HEAD, PATCH",
        "/v1/keys/1": "DELETE, PATCH",
        "/healthz": "GET, HEAD",
    }
    assert {path: api.put(path).headers["allow"] for path in allowed} == allowed


def test_a_body_declared_too_large_is_refused_before_it_is_sent(deployment):
    with socket.create_connection(("127.0.0.1", deployment.port), timeout=10) as connection:
        head = f"POST /v1/fleets HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer {ADMIN_KEY}\r\nContent-Length: {2**40}"
        connection.sendall(f"{head}\r\n\r\n".encode())
        assert connection.recv(100).startswith(b"HTTP/1.1 413")


def test_input_past_a_limit_is_refused(api):
    fleet = api.new_fleet()
    undeclared = (b" " * 2**20 for _ in range(limits.BODY_BYTES // 2**20 + 1))
    assert "8 MiB" in refused(api.post("/v1/fleets", content=undeclared, headers=JSON), 413)
    assert "nested" in refused(api.post("/v1/fleets", content="[" * 100_000, headers=JSON))
    ok(api.post(f"{fleet}/assets", json={"tag": '"' + "[" * 100}), 201)  # brackets in text are not nesting
    assert "at most 1000" in refused(api.post(f"{fleet}/inspections/batch", json={"items": [{}] * 1001}))
    assert "at most 500" in refused(api.patch(fleet, json={"measurements": [{"name": f"m{n}"} for n in range(501)]}))
