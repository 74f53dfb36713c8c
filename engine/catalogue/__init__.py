"""The catalogue: every warning, flag and fault, with its gravity, its plain words and its cure.

Each module here is one table, and its docstring says what its gravities mean. A row maps a code to the text
"gravity | words | cure | remarks", of which the last two may be empty or left off. The message that a user sees is the
words and then the cure, with the `{fields}` filled in. Where a message needs more wording than that, the code that
raises it writes it, and the row sums it up. The remarks appear only in docs/warnings.md, which is made from the tables.
"""

from collections.abc import Mapping
from typing import NamedTuple

from engine.catalogue import faults, flags, imports, shutdowns, warnings
from engine.errors import Caveat


class Entry(NamedTuple):
    gravity: str
    words: str
    cure: str = ""
    remarks: str = ""

    def message(self, **fields: object) -> str:
        return f"{self.words} {self.cure}".strip().format(**fields)


def _entries(rows: Mapping[str, str]) -> dict[str, Entry]:
    return {code: Entry(*map(str.strip, row.split("|"))) for code, row in rows.items()}


def _codes(entries: Mapping[str, Entry], *gravities: str) -> frozenset[str]:
    return frozenset(code for code, entry in entries.items() if entry.gravity in gravities)


WARNINGS = _entries(warnings.ROWS)
IMPORT_WARNINGS = _entries(imports.ROWS)
FLAGS = _entries(flags.ROWS)
SHUTDOWN_FLAGS = _entries(shutdowns.ROWS)
FAULTS = _entries(faults.ROWS)

# A code that an earlier release stored may be in no table, and so in none of these sets. It then counts as a caution.
HARMLESS = _codes(WARNINGS, "note")
MISSTATES_RISK = _codes(WARNINGS, "serious", "grave")
GRAVE = _codes(WARNINGS, "grave")
ROUTINE_IN_IMPORTS = _codes(IMPORT_WARNINGS, "note")
WITHHOLDING = _codes(FLAGS, "withholds", "no_input")
NO_INPUT = _codes(FLAGS, "no_input")


def warning(code: str, **fields: object) -> Caveat:
    """The warning with the catalogue's own message."""
    return Caveat(code, WARNINGS[code].message(**fields))
