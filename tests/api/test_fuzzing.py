"""Requests generated from the API's own description, valid and not. Set FUZZ_EXAMPLES for a longer run."""

import os
from itertools import pairwise

import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_schema_conformance,
    status_code_conformance,
)

from tests.api.described import codes_of
from tests.client import PUMP_COSTS, PUMP_MODEL, Client, ok
from tests.forked import Forked
from tests.servers import ADMIN_KEY

CHECKS = [not_a_server_error, status_code_conformance, content_type_conformance, response_schema_conformance]
# A made-up webhook would make the server call a made-up host. The other would leave nothing to test on.
LEFT_OUT = {"POST /v1/fleets/{fleet}/webhooks", "DELETE /v1/fleets/{fleet}"}
NO_SUCH_ROUTE = {"not_found", "method_not_allowed"}  # a made-up name can change which route an address is


def real_ids(api):
    """Something of every kind, by the word before its id in a path."""
    fleet = api.pump_fleet()
    policy = api.policy(model := api.model(fleet, PUMP_MODEL), PUMP_COSTS)
    made = [model, policy, api.activate(fleet, policy)]
    for path, body in (
        (f"{fleet}/checks", None),
        (f"{fleet}/trends", {}),
        (f"{fleet}/forecasts", {"period": 10, "periods": 2}),
        (f"{policy['location']}/backtests", {"folds": 2}),
    ):
        made.append(api.succeeded(api.post(path, json=body)))
    ids = {job["location"].split("/")[2]: job["id"] for job in made} | {"jobs": model["id"]}
    listed = ("events", "inspections", "histories", "recommendations", "imports")
    return (
        ids
        | {name: api.items(f"{fleet}/{name}")[0]["id"] for name in listed}
        | {"fleets": model["fleet"], "assets": "PC1131"}
    )


@pytest.mark.filterwarnings("ignore")
def test_no_request_gets_a_500_or_an_answer_off_the_schema(tmp_path, postgresql):
    # PostgreSQL is the stricter about what it stores.
    url = None if os.environ.get("FUZZ_SQLITE") else postgresql.new_database()
    with Forked(tmp_path, database_url=url, job_seconds=20) as deployment, Client(deployment.up().url) as api:
        ids, schema = real_ids(api), schemathesis.openapi.from_dict(ok(api.get("/openapi.json")))
        operations = [each.ok() for each in schema.get_all_operations()]
        unlisted = set()
        for operation in sorted(
            operations, key=lambda each: (each.method.upper() != "GET", each.method.upper() == "DELETE")
        ):
            if operation.label not in LEFT_OUT:
                unlisted |= fuzz(operation, deployment.url, ids)
        assert sorted(unlisted) == []
        faults = [job for job in api.items("/v1/jobs", status="failed") if job["error"]["code"] == "internal_error"]
        assert faults == [], deployment.api.output()[-3000:]


def fuzz(operation, url, ids):
    """The errors that it met and that the operation does not list."""
    unlisted = set()
    modes = [
        schemathesis.GenerationMode.POSITIVE,
        *[schemathesis.GenerationMode.NEGATIVE] * bool(operation.body or operation.query),
    ]
    parts = operation.path.split("/")
    real = {name.strip("{}"): ids[word] for word, name in pairwise(parts) if "{" in name and word in ids}

    @settings(
        max_examples=int(os.environ.get("FUZZ_EXAMPLES", "6")),
        suppress_health_check=list(HealthCheck),
        phases=[Phase.generate],
    )
    @given(st.one_of(*(operation.as_strategy(generation_mode=mode) for mode in modes)), st.integers(0, 3))
    def run(case, dice):
        if dice < 3 and real:
            case.path_parameters = (case.path_parameters or {}) | real
        answer = case.call_and_validate(base_url=url, headers={"Authorization": f"Bearer {ADMIN_KEY}"}, checks=CHECKS)
        listed = codes_of(operation.definition.raw, answer.status_code) | NO_SUCH_ROUTE
        if answer.status_code >= 400 and answer.json()["code"] not in listed:
            unlisted.add((operation.label, answer.status_code, answer.json()["code"]))

    run()
    return unlisted
