"""What a work order's words say: which of them are denied, and whether its status means that the work was done."""

import re
from itertools import pairwise

from wearline.imports.layout.vocabulary import words_of

NEGATIONS = frozenset(["not", "no", "never", "without", "non", "cannot", "nicht", "kein", "keine"])
# A negation reaches across these, as in "not yet been replaced" and "no sign of failure".
_BETWEEN = "a an the any yet be been being have to of for need sign signs evidence actually really"
# Denied, one of these denies its whole clause, as in "engine change not required".
_VERDICTS = "required needed necessary confirmed done performed"
_DONE = (
    "comp complete completed compl close closed clsd done finished resolved fixed performed executed history histedit "
    "archived posted invoiced verified teco cnf noco tabg abgs abgeschlossen erledigt"
)
_UNDONE = "can cancelled canceled rejected duplicate void dlfl ncmp partly partially part be"


def denied_words(description: str) -> set[str]:
    denied: set[str] = set()
    for clause in re.split(r"[,;:.()]| - ", re.sub(r"(?i)n['’]t\b", " not", description)):
        words = [word for word in words_of(clause) if word not in _BETWEEN.split()]
        following = {word for before, word in pairwise(words) if before in NEGATIONS}
        denied |= following if following.isdisjoint(_VERDICTS.split()) else set(words)
    return denied


def is_done(status: str) -> bool:
    """SAP lists several at once, as in "TECO CNF PRT". A blank says nothing against the order."""
    words = set(words_of(status))
    return not words or (not words.isdisjoint(_DONE.split()) and words.isdisjoint({*_UNDONE.split(), *NEGATIONS}))
