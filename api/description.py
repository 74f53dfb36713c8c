"""Adds to the OpenAPI description what `routing` does for every route."""

from typing import Any

from fastapi import FastAPI

from api.problems import MEDIA_TYPE
from api.routing import role_needed
from wearline.core.errors import Problem

_PROBLEMS = {
    "400": "The request cannot be read.",
    "401": "No key, or an unknown one.",
    "403": "The key's role or fleets do not allow this.",
    "404": "It does not exist.",
    "409": "It conflicts with what is stored.",
    "413": "The body is too large.",
    "422": "Bad input; `detail` names the cause.",
    "429": "Too many jobs are waiting.",
    "503": "The database is away; see Retry-After.",
}
_WRITES_ONLY = ("400", "413", "429")
_IDEMPOTENCY_KEY = {
    "name": "Idempotency-Key",
    "in": "header",
    "description": "Send the request again with the same key, and get the first answer again.",
    "schema": {"type": "string", "minLength": 1, "maxLength": 255},
}


def describe(app: FastAPI) -> None:
    generate = app.openapi

    def openapi() -> dict[str, Any]:
        return app.openapi_schema or _complete(generate())

    app.openapi = openapi  # type: ignore[method-assign]


def _complete(description: dict[str, Any]) -> dict[str, Any]:
    components = description["components"]
    components["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
    components["schemas"].setdefault("Problem", Problem.model_json_schema())
    for unused in ("HTTPValidationError", "ValidationError"):
        components["schemas"].pop(unused, None)
    for path, operations in description["paths"].items():
        if path != "/healthz":
            for method, operation in operations.items():
                _complete_operation(method.upper(), operation)
    return description


def _complete_operation(method: str, operation: dict[str, Any]) -> None:
    operation["security"] = [{"key": []}]
    operation["x-role"] = role_needed(method, operation)
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    for status, meaning in _PROBLEMS.items():
        if method != "GET" or status not in _WRITES_ONLY:
            operation["responses"][status] = {"description": meaning, "content": content}
    if method == "GET":
        operation["responses"]["304"] = {"description": "It still has the ETag given in If-None-Match."}
    if method == "POST":
        operation.setdefault("parameters", []).append(_IDEMPOTENCY_KEY)
