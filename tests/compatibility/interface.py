"""All that a program may rely on, and how a change could break one."""

import inspect

import typer.main

import engine
import wearline
from cli.app import app
from wearline.core.settings import Settings

LOWER, UPPER = (
    ("minimum", "exclusiveMinimum", "minLength", "minItems"),
    ("maximum", "maxLength", "maxItems", "maxProperties"),
)


def names():
    """Commands and their flags, settings, and the public names of `engine` and `wearline` with their arguments."""
    found = {f"setting {name}" for name in Settings.model_fields}
    for name, command in typer.main.get_command(app).commands.items():
        found |= {f"command {name} {flag}" for each in command.params for flag in (*each.opts, *each.secondary_opts)}
    for package in (engine, wearline):
        for name in package.__all__:
            public, whole = getattr(package, name), f"{package.__name__} {name}"
            members = _members(public, package.__name__)
            found |= {f"{whole}.{member}" for member in members}
            # The library makes its results itself, so only their methods are called.
            called = {whole: public} if package is engine or inspect.isfunction(public) else {}
            called |= {f"{whole}.{each}": value for each, value in members.items() if inspect.isfunction(value)}
            found |= {argument for each, function in called.items() for argument in _arguments(each, function)}
    return sorted(found)


def _members(public, package):
    """With those that a class inherits from the package's own classes."""
    owners = [base for base in getattr(public, "__mro__", [public])[::-1] if base.__module__.startswith(package)]
    return {name: value for owner in owners for name, value in vars(owner).items() if not name.startswith("_")}


def _arguments(name, function):
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        yield f"{name}({each.name}{'' if each.kind is each.KEYWORD_ONLY else f' at {place}'})"
        if each.default is not each.empty:
            yield f"{name}({each.name} is optional)"


def breaking_changes(old, new):
    """From one OpenAPI description to another."""
    for path, operations in old["paths"].items():
        for method, before in operations.items():
            where = f"{method.upper()} {path}"
            if (after := new["paths"].get(path, {}).get(method)) is None:
                yield f"{where} is gone"
                continue
            roles = [None, "read", "report", "engineer", "admin"]
            if roles.index(after.get("x-role")) > roles.index(before.get("x-role")):
                yield f"{where} needs a higher role"
            yield from (f"{where}: {fault}" for fault in _narrowed(_inputs(before, old), _inputs(after, new)))
            yield from (f"{where}: {fault}" for fault in _changed(_outputs(before, old), _outputs(after, new)))


def _narrowed(before, after):
    for field, was in before.items():
        if (now := after.get(field)) is None:
            yield f"{field} is no longer taken"
        elif "enum" in now and not set(was.get("enum", [...])) <= set(now["enum"]):
            yield f"{field} takes fewer values"
        elif any(now[bound] > was.get(bound, -1e999) for bound in LOWER if bound in now) or any(
            now[bound] < was.get(bound, 1e999) for bound in UPPER if bound in now
        ):
            yield f"{field} has tighter bounds"
        elif newly := set(now.get("required", [])) - set(was.get("required", [])):
            yield f"{field} now needs {', '.join(sorted(newly))}"
        elif was.get("default") != now.get("default") and not isinstance(was.get("default"), dict):
            yield f"{field} has another default"


def _changed(before, after):
    yield from (f"{field} is no longer given" for field in before.keys() - after.keys())
    known = {field.rpartition(":")[0] for field in before}
    yield from (f"{field} is a new type" for field in after.keys() - before.keys() if field.rpartition(":")[0] in known)


def _inputs(operation, description):
    parameters = [each for each in operation.get("parameters", []) if each["in"] != "path"]
    schema = {
        "type": "object",
        "properties": {each["name"]: each["schema"] for each in parameters},
        "required": [each["name"] for each in parameters if each.get("required")]
        + ["a body"] * operation.get("requestBody", {}).get("required", False),
    }
    bodies = operation.get("requestBody", {}).get("content", {})
    return _flattened({"parameters": schema} | {media: each["schema"] for media, each in bodies.items()}, description)


def _outputs(operation, description):
    answers = {
        f"{status} {media}": each.get("schema", {})
        for status, response in operation["responses"].items()
        for media, each in response.get("content", {"": {}}).items()
        if status.startswith("2") or status == "422"
    }
    return _flattened(answers, description)


def _flattened(schemas, description):
    """Each field's schema, by its path and type. The branches of a union count together."""
    found = {}

    def visit(path, schema, within):
        if (reference := schema.get("$ref")) is not None:
            if reference not in within:
                visit(path, description["components"]["schemas"][reference.rpartition("/")[2]], {*within, reference})
        elif branches := schema.get("anyOf") or schema.get("oneOf"):
            for branch in branches:
                visit(path, branch, within)
        else:
            own = schema | ({"enum": [schema["const"]]} if "const" in schema else {})
            key = f"{path}:{schema.get('type', 'any')}"
            if earlier := found.get(key):
                own = {"required": set(earlier.get("required", [])) & set(own.get("required", []))}
            found[key] = own
            children = schema.get("properties", {}) | {
                "[]": schema.get("items"),
                "*": schema.get("additionalProperties"),
            }
            for name, child in children.items():
                if isinstance(child, dict):
                    visit(f"{path}.{name}", child, within)

    for name, schema in schemas.items():
        visit(name, schema, set())
    return found
