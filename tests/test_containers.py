"""The compose file and the Dockerfile, as far as they can be checked without running them."""

import asyncio
import re

import pytest
import yaml
from uvicorn.middleware.proxy_headers import ProxyHeadersMiddleware

from tests.servers import ROOT
from wearline.core.settings import Settings

COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())
OURS = {name: service for name, service in COMPOSE["services"].items() if "build" in service}


def default_of(value):
    return re.sub(r"\$\{\w+:-(.*?)}", r"\1", value)


@pytest.mark.parametrize("service", OURS)
def test_every_setting_is_passed_on(service):
    given = {name: value for name, value in OURS[service]["environment"].items() if name.startswith("WEARLINE_")}
    # The data folder is the image's own.
    assert given.keys() == {f"WEARLINE_{name.upper()}" for name in Settings.model_fields.keys() - {"data_dir"}}
    assert [name for name, value in given.items() if not (value is None or value.startswith(f"${{{name}:-"))] == []


def test_a_worker_has_as_long_to_stop_as_a_job_may_take():
    periods = {service["stop_grace_period"] for service in OURS.values() if service["command"][0] == "worker"}
    assert periods == {f"${{WEARLINE_JOB_SECONDS:-{Settings.model_fields['job_seconds'].default}}}s"}


def test_the_image_works_in_its_volume_which_compose_keeps():
    image = (ROOT / "Dockerfile").read_text()
    folder = re.search(r"WEARLINE_DATA_DIR=(\S+)", image)[1]
    # What is done to a folder after it is declared a volume may be lost.
    assert image.index(f"-o wearline {folder}") < image.index(f"VOLUME {folder}\n") < image.index(f"WORKDIR {folder}\n")
    assert all(service["volumes"] == [f"data:{folder}"] for service in OURS.values())
    assert "data" in COMPOSE["volumes"]


@pytest.mark.parametrize(
    ("peer", "seen"), [("172.18.0.1", "https"), ("192.168.65.1", "https"), ("203.0.113.9", "http")]
)
def test_a_proxy_is_believed_from_the_networks_that_docker_uses(peer, seen):
    """No connection is made: `peer` is only what the server's own middleware is told."""

    async def app(scope, receive, send):
        told.append(scope["scheme"])

    told, request = [], {"type": "http", "scheme": "http", "client": (peer, 1)}
    trusting = ProxyHeadersMiddleware(app, default_of(OURS["api"]["environment"]["FORWARDED_ALLOW_IPS"]))
    asyncio.run(trusting(request | {"headers": [(b"x-forwarded-proto", b"https")]}, None, None))
    assert told == [seen]
