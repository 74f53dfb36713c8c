"""Writes docs/warnings.md from the catalogue: `python -m tests.docs.warnings_page`."""

import re
from pathlib import Path

from engine import catalogue

PAGE = Path(__file__).parents[2] / "docs" / "warnings.md"
OPENING = """\
# Warnings, flags and faults

Every code that a result can carry, with its gravity and its cure. Programs should go by the code, since the wording may
change. A word in italics stands for a value. This page is made from `engine/catalogue` by
`python -m tests.docs.warnings_page`.
"""
SECTIONS = {
    "Warnings": (catalogue.warnings, catalogue.WARNINGS),
    "Flags": (catalogue.flags, catalogue.FLAGS),
    "Faults": (catalogue.faults, catalogue.FAULTS),
    "Warnings of an import": (catalogue.imports, catalogue.IMPORT_WARNINGS),
    "Flags of a shutdown": (catalogue.shutdowns, catalogue.SHUTDOWN_FLAGS),
}


def as_sentence(text):
    """The words may end in a colon, where the cure goes on from them."""
    text = re.sub(r"\{(\w+)[^}]*\}", r"*\1*", re.sub(":$", ".", text))
    return text[:1].upper() + text[1:] if not re.match(r"\w+_", text) else text


def page():
    lines = [OPENING]
    for title, (module, entries) in SECTIONS.items():
        lines += [f"## {title}\n", module.__doc__, "| Code | Gravity | Words | Cure and remarks |", "| --- " * 4 + "|"]
        for code, entry in entries.items():
            words, cure = as_sentence(entry.words), as_sentence(entry.cure)
            if entries is catalogue.FAULTS:  # what it is comes before its effect
                words = f"{entry.remarks} {words}"
            else:
                cure = f"{cure} {entry.remarks}".strip()
            lines.append(f"| `{code}` | {entry.gravity} | {words} | {cure} |")
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(page())
