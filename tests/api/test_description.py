"""Every operation in /openapi.json says what it does, shows an example, and lists the errors that it gives."""

import re

import pytest

from api.description.completing import recorded_examples
from api.description.refusals import MEANINGS
from tests.api.described import codes_of, example_faults, operations_of
from tests.client import ok
from tests.servers import ROOT


@pytest.fixture(scope="module")
def description(embedded_api):
    return ok(embedded_api.get("/openapi.json"))


def test_every_operation_is_described(description):
    operations = operations_of(description)
    assert len(operations) == sum(map(len, description["paths"].values())), "Two routes have one name."
    assert [name for name, each in operations.items() if len(each.get("description", "").split()) < 6] == []


def test_every_operation_has_examples_that_fit_its_schemas(description):
    operations = operations_of(description)
    faults = {name: found for name, each in operations.items() if (found := [*example_faults(each, description)])}
    assert faults == {}, "Run `python -m tests.api.tour`."
    assert recorded_examples().keys() == operations.keys(), "Run `python -m tests.api.tour`."


def test_every_error_that_is_listed_has_a_meaning_and_is_raised_somewhere(description):
    listed = {
        code
        for operation in operations_of(description).values()
        for status in operation["responses"]
        for code in codes_of(operation, status)
        if code in MEANINGS or not re.fullmatch(r"unknown_\w+|\w+_not_ready", code)
    }
    assert listed == MEANINGS.keys()
    files = [path for folder in ("api", "wearline", "engine") for path in (ROOT / folder).rglob("*.py")]
    source = "".join(path.read_text() for path in files if path.name != "refusals.py")
    assert {code for code in listed if f'"{code}"' not in source} == {"bad_request"}  # which is the framework's
