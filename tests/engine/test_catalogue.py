"""The catalogue against the source that raises its codes, and against its page in the manual."""

import ast
import re
from collections import defaultdict
from functools import cache
from typing import get_args

import pytest

from engine import Caveat
from engine.catalogue import FLAGS, GRAVE, WARNINGS, warning
from tests.docs.warnings_page import PAGE, SECTIONS, page
from wearline.policies.caveats import caveats_to_repeat
from wearline.records.schemas import EventKind

ROOT = PAGE.parents[1]
# The functions that are given a code, and the section of the catalogue that it belongs to.
RAISERS = {
    **dict.fromkeys(["Caveat", "warning", "WarningOut", "_caveat"], "Warnings"),
    **dict.fromkeys(["RecordWarning", "warning_from"], "Flags"),
    "Finding": "Faults",
    "note": "Warnings of an import",
}
BY_WORDS = {f"words_{event}" for event in get_args(EventKind)}  # the only codes that are put together


@cache
def source():
    """Each node of the product's syntax trees, with its file."""
    paths = [path for top in ("engine", "wearline") for path in (ROOT / top).rglob("*.py")]
    paths = [path for path in paths if path.parent.name != "catalogue"]
    nodes = ((path, node) for path in paths for node in ast.walk(ast.parse(path.read_text())))
    return [(path, node) for path, node in nodes if not isinstance(node, ast.Name | ast.Attribute | ast.expr_context)]


def name_of(node):
    """The last name in `a`, `b.a` or `b["a"]`, or the text of the string "a"."""
    if isinstance(node, ast.Subscript):
        return name_of(node.slice)
    return node.value if isinstance(node, ast.Constant) else getattr(node, "id", getattr(node, "attr", None))


def codes_in(*nodes):
    """The strings that these expressions can give, or hold as items or as keys."""
    for node in nodes:
        match node:
            case ast.Constant(str(code)) if re.fullmatch(r"[a-z_]+", code):
                yield code
            case ast.List(parts) | ast.Tuple(parts) | ast.Dict(parts):
                yield from codes_in(*parts)
            case ast.IfExp(_, one, other) | ast.BinOp(one, _, other):
                yield from codes_in(one, other)


def flags_set_by(node):
    match node:
        case ast.Assign([ast.Subscript(target, key), *_]) if name_of(target) == "flags":
            yield from codes_in(key)
        case ast.Assign([target], value) | ast.AugAssign(target, _, value) if name_of(target) in ("flags", "raised"):
            yield from codes_in(value)
        case ast.Assign([ast.Tuple([target, *_])], ast.Tuple([value, *_])) if name_of(target) in ("flag", "flags"):
            yield from codes_in(value)
        case ast.Call(ast.Attribute(target, "append"), [value]) if name_of(target) in ("flags", "lacks"):
            yield from codes_in(value)
        case ast.keyword("flags", value):
            yield from codes_in(value)
        case ast.Dict(keys, values):
            yield from codes_in(*(value for key, value in zip(keys, values, strict=True) if name_of(key) == "flags"))


def looped_over(function):
    """A function that makes a warning of each `code` in a loop has them as keys of one of these dictionaries."""
    names, nodes = ("counts", "found", "findings"), list(ast.walk(function))
    calls = [node for node in nodes if isinstance(node, ast.Call) and name_of(node.func) in ("Caveat", "warning")]
    for node in nodes if any(getattr(call.args[0], "id", "") == "code" for call in calls) else []:
        match node:
            case ast.Assign([target], keys) | ast.Subscript(target, keys) if name_of(target) in names:
                yield from codes_in(keys)


@cache
def raised():
    found = defaultdict(set, {"Warnings of an import": set(BY_WORDS), "Flags": set(GRAVE)})
    for path, node in source():
        found["Flags of a shutdown" if path.parent.name == "shutdowns" else "Flags"].update(flags_set_by(node))
        if isinstance(node, ast.Call) and (section := RAISERS.get(name_of(node.func))):
            section = "Warnings of an import" if path.name == "importing.py" else section
            arguments = [*node.args, *(keyword.value for keyword in node.keywords if keyword.arg == "code")]
            found[section].update(next(filter(None, (set(codes_in(argument)) for argument in arguments)), ()))
        elif isinstance(node, ast.FunctionDef):
            found["Warnings"].update(looped_over(node))
        elif isinstance(node, ast.Yield | ast.Return) and path.parent.name == "faults" and path.stem != "findings":
            found["Faults"].update(codes_in(node.value))
    return found


@pytest.mark.parametrize("section", SECTIONS)
def test_the_catalogue_has_every_code_that_the_source_raises_and_no_other(section):
    listed = set(SECTIONS[section][1])
    written = {node.value for _, node in source() if isinstance(node, ast.Constant)} | BY_WORDS
    assert raised()[section] - listed == set()
    assert listed - written == set()
    assert len(raised()[section]) > 0.9 * len(listed), "this test no longer sees how the codes are raised"


def test_every_warning_is_given_the_fields_of_its_message():
    calls = [node for _, node in source() if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "warning"]
    assert calls
    for call in calls:
        for code in codes_in(call.args[0]):
            fields = re.findall(r"\{(\w+)", WARNINGS[code].words + WARNINGS[code].cure)
            assert {keyword.arg for keyword in call.keywords} == set(fields), code


@pytest.mark.parametrize("section", SECTIONS)
def test_every_gravity_is_one_that_its_table_explains(section):
    module, entries = SECTIONS[section]
    assert {entry.gravity for entry in entries.values()} == set(re.findall(r"^- `(\w+)`", module.__doc__, re.MULTILINE))


def test_the_grave_warnings_are_flags_too():
    assert {code for code, entry in FLAGS.items() if entry.gravity == "grave"} == GRAVE


def test_a_code_of_an_earlier_release_travels_after_the_grave_ones():
    unknown, grave = Caveat("no_longer_raised", "It was stored long ago."), warning("doubtful_model")
    assert caveats_to_repeat([unknown, warning("horizon_unused"), grave]) == [grave, unknown]


def test_the_page_in_the_manual_is_current():
    assert PAGE.read_text() == page(), "run `python -m tests.docs.warnings_page`"
