"""Every operation in /openapi.json says what it does, shows an example, and lists the errors that it gives."""

import re

import pytest

from api.description.completing import recorded_examples
from api.description.refusals import MEANINGS
from tests.api.described import JSON, codes_of, example_faults, operations_of
from tests.client import ok
from tests.servers import ROOT


@pytest.fixture(scope="module")
def description(api):
    return ok(api.get("/openapi.json"))


@pytest.mark.slow
def test_every_operation_is_described(description):
    operations = operations_of(description)
    assert len(operations) == sum(map(len, description["paths"].values())), "Two routes have one name."
    assert [name for name, each in operations.items() if len(each.get("description", "").split()) < 6] == []


def test_every_operation_has_examples_that_fit_its_schemas(description):
    operations = operations_of(description)
    faults = {name: found for name, each in operations.items() if (found := [*example_faults(each, description)])}
    assert faults == {}, "Run `python -m tests.api.tour`."
    assert recorded_examples().keys() == operations.keys(), "Run `python -m tests.api.tour`."


@pytest.mark.slow
def test_the_errors_that_any_caller_meets_are_listed(description, api):
    """Each operation gets its own example, with one thing wrong at a time."""
    examples = recorded_examples()
    own, other = (ok(api.get(api.new_fleet()))["name"] for _ in range(2))
    reader, outsider = (
        {"Authorization": f"Bearer {ok(api.post('/v1/keys', json={'name': 'probe'} | key))['key']}"}
        for key in ({"role": "read"}, {"role": "admin", "fleets": [other]})
    )
    unlisted, met = set(), set()
    for name, operation in operations_of(description).items():
        example = examples[name]
        # Only the fleet exists, so nothing but a read can succeed.
        given = example["parameters"] | {"fleet": own, "id": 2**50, "tag": "none", "name": "none"}
        query = {each: value for each, value in example["parameters"].items() if f"{{{each}}}" not in operation["path"]}
        right = {"url": operation["path"].format(**given), "params": query, "json": example["request"].get(JSON)}
        wrongs = [
            {"headers": {"Authorization": ""}},
            {"headers": {"Authorization": "Bearer unknown"}},
            {"headers": reader},
            {"headers": outsider},
            {"url": operation["path"].format(**given | {"fleet": "none"})} if "{fleet}" in operation["path"] else {},
            {"url": operation["path"].format(**given | {"id": "x"})} if "{id}" in operation["path"] else {},
            {"params": query | {"cursor": "x"}}
            if operation["method"] == "GET"
            else {"headers": {"Idempotency-Key": ""}},
        ]
        if right["json"]:
            wrongs += [
                {"content": body, "headers": {"content-type": JSON}} for body in (b"{", b"[" * 99, b"[]", b"\xff")
            ]
        is_harmless = operation["method"] == "GET" or "{id}" in operation["path"]
        for wrong in [*filter(None, wrongs), *[{}] * is_harmless]:
            answer = api.request(operation["method"], **right | wrong)
            if answer.is_error:
                met.add(code := answer.json()["code"])
                if code not in codes_of(operation, answer.status_code):
                    unlisted.add((name, answer.status_code, code))
    assert sorted(unlisted) == []
    assert met >= {
        "key_missing",
        "role_too_low",
        "fleet_not_allowed",
        "unknown_model",
        "invalid_json",
        "no_active_policy",
    }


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
