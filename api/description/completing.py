"""Adds to the OpenAPI description what FastAPI cannot see: what `routing` does for every route, its errors, and
its example. All of it is done when the description is first asked for, so the server's start does not pay for it."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from fastapi import APIRouter, FastAPI
from fastapi.routing import APIRoute

from api.description.refusals import meaning_of, refusals_of
from api.problems import HEADERS, MEDIA_TYPE
from api.routing import GuardedRoute, role_needed
from wearline.core.errors import Problem, Refusal, problem_of

# One real exchange for each operation, a line each. `python -m tests.api.tour` records them.
EXAMPLES = Path(__file__).parent / "examples.jsonl"

_IDEMPOTENCY_KEY = {
    "name": "Idempotency-Key",
    "in": "header",
    "description": "Send the request again with the same key, and get the first answer again.",
    "schema": {"type": "string", "minLength": 1, "maxLength": 255},
}
_LOCATION = {"description": "Poll it until the work has ended.", "schema": {"type": "string"}}


def describe(app: FastAPI, routers: Sequence[APIRouter]) -> None:
    generate = app.openapi

    def openapi() -> dict[str, Any]:
        return app.openapi_schema or _complete(generate(), routers)

    app.openapi = openapi  # type: ignore[method-assign]


def recorded_examples() -> dict[str, dict[str, Any]]:
    examples = map(json.loads, EXAMPLES.read_text(encoding="utf-8").splitlines())
    return {example["operation"]: example for example in examples}


def _complete(description: dict[str, Any], routers: Sequence[APIRouter]) -> dict[str, Any]:
    components = description["components"]
    components["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
    components["schemas"].setdefault("Problem", Problem.model_json_schema())
    for unused in ("HTTPValidationError", "ValidationError"):
        components["schemas"].pop(unused, None)
    routes = {route.name: route for router in routers for route in router.routes if isinstance(route, APIRoute)}
    examples = recorded_examples()
    for path, operations in description["paths"].items():
        for method, operation in operations.items():
            route = routes[operation["operationId"]]
            if route.name in examples:
                _add_example(operation, examples[route.name])
            if isinstance(route, GuardedRoute):
                _add_guards(method.upper(), operation)
                _add_refusals(operation, refusals_of(route.endpoint, method.upper(), path, operation))
    return description


def _add_example(operation: dict[str, Any], example: dict[str, Any]) -> None:
    for parameter in operation.get("parameters", []):
        if parameter["name"] in example["parameters"]:
            parameter["example"] = example["parameters"][parameter["name"]]
    # A route that creates answers 200 to a repeat, with the same body.
    successes = [response for status, response in operation["responses"].items() if status.startswith("2")]
    for side, holders in ("request", [operation.get("requestBody", {})]), ("response", successes):
        for holder in holders:
            for media_type, content in holder.get("content", {}).items():
                if media_type in example[side]:
                    content["example"] = example[side][media_type]


def _add_guards(method: str, operation: dict[str, Any]) -> None:
    operation["security"] = [{"key": []}]
    operation["x-role"] = role_needed(method, operation)
    if "202" in operation["responses"]:
        operation["responses"]["202"] |= {"description": "The work is queued.", "headers": {"Location": _LOCATION}}
    if method != "GET":
        operation.setdefault("parameters", []).append(_IDEMPOTENCY_KEY)
    elif "text/csv" not in operation["responses"]["200"]["content"]:  # an export is streamed, so it has no ETag
        operation["responses"]["304"] = {"description": "It still has the ETag given in If-None-Match."}


def _add_refusals(operation: dict[str, Any], refusals: dict[int, list[str]]) -> None:
    for status, codes in refusals.items():
        meanings = {code: meaning_of(code).format(role=operation["x-role"]) for code in codes}
        examples = {
            code: {"value": problem_of(Refusal(code, meaning)).model_dump() | {"status": status}}
            for code, meaning in meanings.items()
        }
        response = operation["responses"][str(status)] = {
            "description": "\n".join(f"- `{code}`: {meaning}" for code, meaning in meanings.items()),
            "content": {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}, "examples": examples}},
        }
        if status in HEADERS:
            response["headers"] = {
                name: {"schema": {"type": "string"}, "example": value} for name, value in HEADERS[status].items()
            }
    operation["responses"] = dict(sorted(operation["responses"].items()))
