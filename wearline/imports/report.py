"""The problems and warnings that an import finds in its file."""

from collections import Counter

from engine import Caveat
from wearline.core.errors import Invalid
from wearline.imports.schemas import RowProblem

LISTED = 1_000

# `count` is how often it was noted, and `first` the first few cases.
_NOTES = {
    "encoding_assumed": "The file was read as cp1252, as in {first}. If that is wrong, give `encoding`.",
    "short_rows": "Rows with fewer cells than the header, taken to end in blanks: {count} (row {first}).",
    "columns_ignored": "These columns were left out: {first}. Map any that you need in `columns`.",
    "below_limit": "Results below a limit, taken as `below_limit` says (by default, half of it): {count} ({first}).",
    "above_limit": "Results above a limit, taken as the limit itself, which understates them: {count} ({first}).",
    "serial_dates": "Dates given as a spreadsheet's day numbers, counted from 1900: {count} ({first}).",
    "no_meter": "Records with a date but no meter: {count}. They are placed between dated meter readings. If the "
    "assets have no meters, use a fleet whose `clock` is `calendar`.",
    "last_suspension": "An asset's last S was taken to mean still running: {count} ({first}). If they are removals, "
    "map S to `preventive` in `events`.",
    "age_ignored": "Only an install takes an `age`; on other events it was left out: {count} (row {first}).",
    "units_row": "Row {first} was taken for units, and left out.",
    "repeated_events": "Events that repeat the row before count once: {count} (row {first}). If they are separate "
    "events, set `keep_repeats` in the mapping.",
    "cancelled_readings": "Cancelled readings were left out: {count} (row {first}). If an earlier import brought one "
    "in, remove it.",
    "all_failed": "The file has no `event` column, so every life was taken to end in failure.",
    "numeric_tags": "The workbook holds tags as numbers, without any leading zeros: {count} ({first}). Each was "
    "matched to the fleet's zero-padded tag, if it has just one such.",
    "similar_tags": "New assets whose tags differ from another's only in case, spacing or leading zeros: {count} "
    "({first}). If they are the same, undo this import and mend the tags.",
    "similar_labels": "Values that differ only in case or punctuation count as different: {first}. If they are the "
    "same, undo this import and spell them alike.",
    "kept_corrections": "Records that were corrected or removed here since, and were not brought back: {count}.",
}


class Report:
    def __init__(self) -> None:
        self.problems: list[RowProblem] = []
        self.problem_count = 0
        self._counts: Counter[str] = Counter()
        self._firsts: dict[str, list[str]] = {}

    def problem(self, row: int, column: str | None, message: str) -> None:
        self.problem_count += 1
        if len(self.problems) < LISTED:
            self.problems.append(RowProblem(row=row, column=column, message=message))

    def note(self, code: str, case: object = "", count: int = 1) -> None:
        self._counts[code] += count
        firsts = self._firsts.setdefault(code, [])
        if len(firsts) < (30 if code == "columns_ignored" else 3) and str(case) not in firsts:
            firsts.append(str(case))

    def caveats(self) -> list[Caveat]:
        return [
            Caveat(code, _NOTES[code].format(count=count, first=", ".join(self._firsts[code])))
            for code, count in self._counts.items()
            if count
        ]

    def listed(self) -> list[dict[str, object]]:
        return [problem.model_dump() for problem in sorted(self.problems, key=lambda problem: problem.row)]

    def refusal(self) -> Invalid:
        first = min(self.problems, key=lambda problem: problem.row)
        place = f"Row {first.row}" + (f", column '{first.column}'" if first.column else "")
        others = f" `errors` lists {len(self.problems):,} problems." if self.problem_count > 1 else ""
        cure = "Nothing was stored: mend the file, or set `skip_bad_rows`."
        return Invalid("bad_rows", f"{place}: {first.message}.{others} {cure}", self.listed())


def quoted(text: str) -> str:
    shown = "".join(each if each.isprintable() else " " for each in text[:60])
    return f"'{shown}…'" if len(text) > 60 else f"'{shown}'"
