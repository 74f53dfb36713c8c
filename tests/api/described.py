"""Reading the API's description, and holding things to it."""

import json
import re

import jsonschema_rs

JSON = "application/json"


def operations_of(description):
    """By name, each with its `method` and `path`."""
    return {
        operation["operationId"]: operation | {"method": method.upper(), "path": path}
        for path, operations in description["paths"].items()
        for method, operation in operations.items()
    }


def schema_faults(value, schema, description):
    used, waiting = {}, [schema]  # only the schemas that it refers to, since all of them take long to compile
    while waiting:
        for name in set(re.findall(r"#/components/schemas/([^\"]+)", json.dumps(waiting.pop()))) - used.keys():
            used[name] = description["components"]["schemas"][name]
            waiting.append(used[name])
    validator = jsonschema_rs.Draft202012Validator(schema | {"components": {"schemas": used}})
    return [f"{error.instance_path}: {error.message[:200]}" for error in validator.iter_errors(value)]


def example_faults(operation, description):
    """What an operation's examples lack, and where they break their schemas."""
    for parameter in operation.get("parameters", []):
        if "example" in parameter:
            yield from schema_faults(parameter["example"], parameter["schema"], description)
        elif parameter.get("required"):
            yield f"the parameter {parameter['name']} has no example"
    for name, holder in ({"request": operation.get("requestBody", {})} | operation["responses"]).items():
        shown = [
            (value, content["schema"])
            for content in holder.get("content", {}).values()
            for value in examples_in(content)
        ]
        if "content" in holder and not shown:
            yield f"{name} has no example"
        for value, schema in shown:
            yield from (f"{name} {fault}" for fault in schema_faults(value, schema, description))


def examples_in(content):
    return (
        [content["example"]]
        if "example" in content
        else [each["value"] for each in content.get("examples", {}).values()]
    )


def codes_of(operation, status):
    """Of the problems that an operation is said to answer with under a status."""
    contents = operation["responses"].get(str(status), {}).get("content", {})
    return set(contents.get("application/problem+json", {}).get("examples", ()))
