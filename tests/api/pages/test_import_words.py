"""The import page tells what to do in the words of its own controls."""

import ast
import re

from api.pages.import_choices import EVENT_LABELS, field_label
from api.pages.import_words import reworded
from engine.catalogue import IMPORT_WARNINGS
from tests.servers import ROOT
from wearline.imports.layout.vocabulary import FIELDS


def messages():
    """Each of the importer's texts that names an option, with 9 for what is filled in."""
    # The page has no choice of meter changes.
    entries = [entry for code, entry in IMPORT_WARNINGS.items() if code != "words_meter_change"]
    texts = [re.sub(r"\{\w+\}", "9", f"{entry.words} {entry.cure}") for entry in entries]
    for path in (ROOT / "wearline" / "imports").rglob("*.py"):
        nodes = [] if path.name == "schemas.py" else [*ast.walk(ast.parse(path.read_text()))]
        docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
        parts = {part for node in nodes if isinstance(node, ast.JoinedStr) for part in node.values}
        for node in set(nodes) - docstrings - parts:
            if isinstance(node, ast.JoinedStr | ast.Constant):
                pieces = [
                    str(each.value) if isinstance(each, ast.Constant) else "9"
                    for each in getattr(node, "values", [node])
                ]
                texts.append("".join(pieces))
    return [text for text in texts if re.search(r"`[a-z]|\bmap ", text, re.IGNORECASE)]


def test_no_message_is_left_in_the_terms_of_the_api():
    said = [reworded(each) for each in messages()]
    assert len(said) > 50
    assert [each for each in said if re.search(r"`|\b(map|null)\b|\{\"", each, re.I) and "mapping" not in each] == []


def test_every_control_that_a_message_names_is_on_the_page():
    page = (ROOT / "api" / "pages" / "templates" / "import_choices.html").read_text()
    menus = {field_label(name) for fields in FIELDS.values() for name in fields} | {"Left out", "Attribute"}
    named = {name for each in messages() for name in re.findall("“(.*?)”", reworded(each))}
    assert [name for name in named - menus - {*EVENT_LABELS.values()} if not re.search(f'[">]{name}["<]', page)] == []
