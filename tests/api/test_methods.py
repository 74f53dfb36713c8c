"""The manual's table of methods names only routes, charts and fields that the API has."""

import json
import re

import pytest

from tests.api.described import operations_of
from tests.client import ok
from tests.servers import ROOT

METHODS = (ROOT / "docs" / "methods.md").read_text()
ROUTE = re.compile(r"`(GET|POST) (/v1\S+)`")


@pytest.fixture(scope="module")
def description(api):
    return ok(api.get("/openapi.json"))


def routes_of(description):
    """Each method and path, and those of charts with each chart's name too."""
    for operation in operations_of(description).values():
        yield operation["method"], operation["path"]
        for parameter in operation.get("parameters", []):
            if parameter["name"] == "chart":
                for chart in parameter["schema"]["enum"]:
                    yield operation["method"], operation["path"].replace("{chart}", chart)


@pytest.mark.slow
def test_each_route_exists(description):
    named = set(ROUTE.findall(METHODS))
    assert len(named) > 15
    assert named - set(routes_of(description)) == set()


def test_each_field_and_value_exists(description):
    named = set(re.findall(r"[a-z_]+", " ".join(re.findall(r"`(.+?)`", ROUTE.sub("", METHODS)))))
    assert named - {"false"} - set(re.findall(r'"(\w+)"', json.dumps(description))) == set()
