"""An import's messages say what to put in a mapping. On the page they name the control that does the same."""

import re
from functools import partial

from api.pages.import_choices import EVENT_LABELS, field_label
from wearline.imports.layout.vocabulary import FIELDS
from wearline.imports.schemas import GuidedImport

_ELSEWHERE = "under “Read it another way”"
# Patterns and their replacements, applied in this order. A pattern ignores case, and its replacement keeps a capital.
_PHRASES = {
    # Examples in JSON
    r"map it, as in \{.*\}, or to null, or go by `words`": "say below what it means, or go by words",
    r"or be mapped in `events` with the other codes, as in \{.*\}": "or be marked below, with the other codes",
    r"set `events` to \{\"0\": \"failure\"\}": "mark 0 as `failure` below",
    r"rename the columns, or map them, as in \{.*\}": "say what each holds",
    r"say what it is in, as in \{\"units.*\}": f"give its unit {_ELSEWHERE}",
    r"say what the later one is in the mapping, as in \{.*\}": "say what the later one holds",
    # The menus above the columns, and the table of codes
    r"map (it|one|one column|the column|its column) to null(?: in `columns`)?": r"mark \1 as “Left out”",
    r"and this to null": "and this as “Left out”",
    r"map it in `columns`: to `event`(.*), or to `censored`": r"mark it as `event`\1, or as `censored`",
    r"map it to its own name": "mark it as “Attribute”",
    r"map (them|any that you need) in `columns`": r"mark \1 under “Columns”",
    r"map the columns": "mark the columns",
    r"map ((?:the|that)[\w' ]*?|it|F|S) to (`\w+`|another|something)(?: in `(?:columns|events)`)?": r"mark \1 as \2",
    r"and else to `entry`": "and else as `entry`",
    r"neither `events` nor `words` makes": "neither a marked code nor your words make",
    r"(?:the )?`words`": "your words",
    r"as the mapping says": "as you chose",
    # The choice of rows
    r"rows left out by `only`": "rows left out by your choice under “Rows”",
    r"`only` (lists|names)": r"the choice of rows \1",
    r"list the statuses to keep in `only`": "tick the statuses to keep under “Rows”",
    r"use `only`": "tick it under “Rows”",
    r"(?:with|in) `only`": "under “Rows”",
    # The other controls
    r"give `decimal`(?:: a point or a comma)?": f"choose the “Decimal mark” {_ELSEWHERE}",
    r"give `date_order`(?:: dmy, mdy or ymd)?": f"choose the order of “Dates” {_ELSEWHERE}",
    r"give `encoding`": "fill in “Encoding”",
    r"give `exported_on`": "fill in “Exported on”",
    r"until `exported_on`": "until the day of the export",
    r"in `blanks`": "in “Also blanks”",
    r"in `sheet`": "as the “Sheet”",
    r"set `keep_repeats`(?: in the mapping)?": "set “Rows of one asset and moment” to “Are all kept”",
    r"set `changeouts` to false": "set “After an ending” to “Installs have rows of their own”",
    r"set `cumulative`(?: to true in the mapping)?": "set “Times are” to “The asset's total age”",
    r"set it to false": "set it to “The length of each life”",
    r"set `all_failed` in the mapping": "set “With no column of endings” to “Every life failed”",
    r"set `site_in_tag` in the mapping": "set “One tag at two sites” to “Is two assets”",
    r" `errors` lists ([\d,]+) problems\.": r" There are \1 problems.",
    r"set `skip_bad_rows`": "preview it again and import it without the bad rows",
    r"`start` and `stop`": "starts and stops",
    r"a fleet whose `clock` is `calendar`": "a fleet that counts age from dates",
    # What has no control of its own is typed into the mapping.
    r"in `units`": f"as `units` in the mapping, {_ELSEWHERE}",
    r"map it, as in": "name it in the mapping, as in",
    r"as `below_limit` says": "as the mapping's `below_limit` says",
}
_NAME = re.compile(r"(?<!mapping's )`(\w+)`")
_LABELS = {name: field_label(name) for fields in FIELDS.values() for name in fields} | EVENT_LABELS


def in_page_words(job: GuidedImport) -> GuidedImport:
    job = job.model_copy(deep=True)
    for problem in filter(None, (job.question, job.error)):
        problem.detail = reworded(problem.detail)
        for place in problem.errors:
            place["message"] = reworded(place["message"])
    for note in (*job.warnings, *(job.problems or ())):
        note.message = reworded(note.message)
    return job


def reworded(message: str) -> str:
    for pattern, phrase in _PHRASES.items():
        message = re.sub(pattern, partial(_in_its_place, phrase), message, flags=re.IGNORECASE)
    return _NAME.sub(lambda name: f"“{_LABELS[name[1]]}”" if name[1] in _LABELS else name[0], message)


def _in_its_place(phrase: str, found: re.Match[str]) -> str:
    said = found.expand(phrase)
    return said[0].upper() + said[1:] if found[0][0].isupper() or (found.start() == 0 and found[0][0] == "`") else said
