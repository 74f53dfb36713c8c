"""The problems and warnings that an import finds in its file."""

from collections import Counter, defaultdict
from typing import get_args

from engine import Caveat
from wearline.core import limits
from wearline.core.errors import Invalid
from wearline.imports.schemas import RowProblem
from wearline.records.schemas import EventKind

LISTED = 1_000
_COMMONEST = 12

# `count` is how often it was noted, `first` the first few cases, `all` all of them, and `each` the commonest, counted.
_NOTES = {
    "encoding_assumed": "The file was read as cp1252, as in {first}. If that is wrong, give `encoding`.",
    "short_rows": "Rows with fewer cells than the header, taken to end in blanks: {count} (row {first}).",
    "columns_ignored": "These columns were left out: {all}. Map any that you need in `columns`.",
    "sheets_ignored": "These sheets were left out: {all}. Import each that you need by naming it in `sheet`.",
    "not_in_table": "Titles and comments were left out: {count} (row {first}).",
    "rows_not_wanted": "Rows left out by `only`: {count} ({each}).",
    "value_absent": "`only` lists values that no row holds: {first}. Check their spelling.",
    "codes_left_out": "Rows left out as the mapping says: {count} ({each}).",
    "codes_unmapped": "Work orders left out because neither `events` nor `words` makes an event of them: {count} "
    "({each}). Check that none is a replacement.",
    "work_not_done": "Work orders left out because their status is not known to mean done: {count} ({each}). To take "
    "any of them, list the statuses to keep in `only`.",
    "words_denied": "Work orders left out because they have the `words` with a negation: {count} ({each}). To take "
    "one, add an entry that has the negation too.",
    **{
        f"words_{event}": f"Taken for `{event}` by their words: {{count}} ({{each}}). Check that each is one."
        for event in get_args(EventKind)
    },
    "second_orders": "Work orders left out as a second ending of one changeout, of which the failure is "
    "kept: {count} ({first}). If they are separate changeouts, set `keep_repeats`.",
    "running_left_out": "Assets that ran on after their last event, as work orders that were left out show: {count} "
    "({first}). Without that running time a fit makes lives too short. Import their inspections, or mark a routine "
    "code as `running`.",
    "ages_estimated": "Lives that ran until `exported_on`, whose age then is estimated from their asset's earlier "
    "meters: {count}. A recent meter reading is surer.",
    "first_lives_undated": "First lives that no install dates, and that fits therefore leave out: {count} ({first}). "
    "Import an install for each.",
    "meter_zero": "Changeouts at meter 0, which was taken for a blank: {count} (row {first}).",
    "meter_not_rising": "Changeouts whose meter is no higher than at the one before, which makes a life of no length: "
    "{count} (row {first}). Mend the meter, or record a meter change.",
    "orders_changed": "Work orders on the day or at the meter of a stored ending, which they contradict: {count} (row "
    "{first}). That ending stays: if it is the same order, remove it and its install. To have later files correct "
    "an order's meter or date, map the order's number to `external_id` from the first file on.",
    "no_value": "Rows with no value, or a count of 0, were left out: {count} (row {first}).",
    "changeouts": "Changeouts, each stored as an ending and the next install: {count}. If nothing was put in, set "
    "`changeouts` to false.",
    "several_classes": "The endings are of several classes, which were taken for failure modes of one component: "
    "{each}. If they are different parts, keep one with `only`, or map that column to `component`.",
    "several_parts": "The file has several parts or points, so each has measurements of its own, named with {first} "
    "in front. A model on the plain names does not see them. To give one part a fleet of its own, use `only`.",
    "services_of_a_part": "Oil changes of one part among several were left out, as a service resets all of an asset's "
    "readings: {count}. Give each part a fleet of its own with `only`.",
    "implied_installs": "Installs worked out from component hours: {count}. Unless an ending is recorded, the life "
    "before each counts as removed before failure, so import the failures too.",
    "implied_services": "Services worked out from oil hours: {count}.",
    "hours_unused": "Component or oil hours were left out where the asset's own meter is missing, or starts again: "
    "{count} ({first}).",
    "ran_until": "Lives with no ending were taken to be still running on {first}, the file's latest date: {count}. If "
    "it was exported later, give `exported_on`, or they count as younger than they are.",
    "open_lives": "Lives with no record after their install count as of age 0, so a fit would make lives too short: "
    "{count}. Import their inspections or `running` events, or give `exported_on`.",
    "converted": "Converted to the fleet's units: {all}. If the file misnames a unit, give the right one in `units`.",
    "unit_not_converted": "Taken to be in the fleet's unit, whatever the name says: {first}. To have it converted, "
    "give its unit in `units`.",
    "other_unit": "Kept apart from the fleet's measurement of that name, as the units do not convert: {first}.",
    "ids_reused": "Rows that share an id with another record were stored without it, as records of their "
    "own: {count} ({first}).",
    "corrected_in_file": "Rows that repeat an earlier row's id with other values, and so correct it: {count} (row "
    "{first}).",
    "date_order_assumed": "Dates with short years could be in another order: {first}. If that is wrong, give "
    "`date_order`.",
    "doubtful_attribute": "Taken for attributes, though they could be counts, censoring codes or ages at entry: "
    "{first}. If they are, undo this import and map them in `columns`.",
    "doubtful_meter": "{first} was taken for the asset's meter. If it is how long the work took, undo this import and "
    "map it to null in `columns`.",
    "times_rise": "Each asset's times rise from row to row, and were taken for the lengths of its lives. If they are "
    "its total ages, undo this import and set `cumulative`.",
    "start_stop": "Rows that continue the row before were joined to its life: {count}. Numbers that change within "
    "a life were stored as readings.",
    "gaps_bridged": "Rows that start later than the row before stopped, whose life was taken to run on through the "
    "gap: {count} (row {first}). If a new life begins there, give it another id.",
    "text_changes": "Text that changes within a life was left out, and the life keeps its first value: {count} "
    "({first}). To have a model follow it, code it as a number.",
    "lives_split": "Rows that do not start where the row before stopped, and so begin a new life after a planned "
    "replacement: {count} (row {first}). If the life went on, make the two meet.",
    "counts_apart": "Rows with a count were stored as lives of their own, apart from their asset's other rows: {count} "
    "(row {first}). They are joined only in a table of `start` and `stop`, where all have one count.",
    "lives_alike": "Lives with no `asset` that equal ones stored before, and were taken for the same: {count} (row "
    "{first}). If they are other lives, put all in one file, or give each an `asset`.",
    "only_f": "Every life is marked F, which was taken for failed. If it means false, undo this import and map F to "
    "`running` in `events`.",
    "cells_ignored": "Cells that do not apply to their row's event were left out: {count} ({each}).",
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
    "cancelled_readings": "Cancelled readings were left out: {count} (row {first}).",
    "readings_withdrawn": "Stored readings that this file cancels were excluded or taken out: {count}.",
    "all_failed": "The file has no `event` column, so every life was taken to end in failure.",
    "numeric_tags": "The workbook holds tags as numbers, without any leading zeros: {count} ({first}). Each was "
    "matched to the fleet's zero-padded tag, if it has just one such.",
    "similar_tags": "New assets whose tags differ from another's only in case, spacing or leading zeros: {count} "
    "({first}). If they are the same, undo this import and mend the tags.",
    "similar_labels": "Values that differ only in case or punctuation count as different: {first}. If they are the "
    "same, undo this import and spell them alike.",
    "kept_corrections": "Records that were corrected or removed here since, and were not brought back: {count}.",
}
_OF_ROWS_LEFT_OUT = (
    "rows_not_wanted",
    "codes_left_out",
    "codes_unmapped",
    "work_not_done",
    "words_denied",
    "second_orders",
    "no_value",
    "cancelled_readings",
)


class Report:
    def __init__(self) -> None:
        self.problems: list[RowProblem] = []
        self.problem_count = 0
        self._counts: Counter[str] = Counter()
        self._cases: dict[str, Counter[str]] = defaultdict(Counter)

    def problem(self, row: int, column: str | None, message: str) -> None:
        self.problem_count += 1
        if len(self.problems) < LISTED:
            self.problems.append(RowProblem(row=row, column=column, message=message))

    def note(self, code: str, case: object = "", count: int = 1) -> None:
        self._counts[code] += count
        cases = self._cases[code]
        if len(cases) < limits.COLUMNS or str(case) in cases:
            cases[str(case)] += count

    @property
    def rows_left_out(self) -> int:
        return sum(self._counts[code] for code in _OF_ROWS_LEFT_OUT)

    def caveats(self) -> list[Caveat]:
        return [Caveat(code, self._message(code)) for code, count in self._counts.items() if count]

    def _message(self, code: str) -> str:
        cases = self._cases[code]
        each = [f"{case}: {count:,}" for case, count in cases.most_common(_COMMONEST)]
        return _NOTES[code].format(
            count=f"{self._counts[code]:,}",
            first=", ".join(list(cases)[:3]),
            all=", ".join(cases),
            each="; ".join(each + ["and others"] * (len(cases) > _COMMONEST)),
        )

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
