"""An import lists these in `warnings`. In a message, `first` is the first few cases, `all` is all of them, and
`commonest` is the commonest with their counts.

- `note`: something was left out as usual or as asked. The import page folds these away.
- `caution`: something was assumed, changed or left out that deserves a look.
"""

ROWS = {
    "encoding_assumed": "caution | The file was read as cp1252, as in {first}. | If that is wrong, give `encoding`.",
    "short_rows": "caution | Rows with fewer cells than the header, taken to end in blanks: {count} (row {first}).",
    "columns_ignored": "note | These columns were left out: {all}. | Map any that you need in `columns`.",
    "sheets_ignored": "caution | These sheets were left out: {all}. | Import each that you need by naming it in "
    "`sheet`.",
    "not_in_table": "note | Titles and comments were left out: {count} (row {first}).",
    "rows_not_wanted": "note | Rows left out by `only`: {count} ({commonest}).",
    "value_absent": "caution | `only` lists values that no row holds: {first}. | Check their spelling.",
    "codes_left_out": "note | Rows left out as the mapping says: {count} ({commonest}).",
    "codes_unmapped": "caution | Work orders left out because neither `events` nor `words` makes an event of them: "
    "{count} ({commonest}). | Check that none is a replacement.",
    "work_not_done": "caution | Work orders left out because their status is not known to mean done: {count} "
    "({commonest}). | To take any of them, list the statuses to keep in `only`.",
    "words_denied": "caution | Work orders left out because they have the `words` with a negation: {count} "
    "({commonest}). | To take one, add an entry that has the negation too.",
    **{
        f"words_{event}": f"caution | Taken for `{event}` by their words: {{count}} ({{commonest}}). | Check that each "
        "is one."
        for event in ("install", "failure", "preventive", "running", "service", "meter_change")
    },
    "second_orders": "caution | Work orders left out as a second ending of one changeout, of which the failure is "
    "kept: {count} ({first}). | If they are separate changeouts, set `keep_repeats`.",
    "running_left_out": "caution | Assets that ran on after their last event, as work orders that were left out show: "
    "{count} ({first}). Without that running time a fit makes lives too short. | Import their inspections, or mark a "
    "routine code as `running`.",
    "ages_estimated": "caution | Lives that ran until `exported_on`, whose age then is estimated from their asset's "
    "earlier meters: {count}. | A recent meter reading is surer.",
    "first_lives_undated": "caution | First lives that no install dates, and that fits therefore leave out: {count} "
    "({first}). | Import an install for each.",
    "meter_zero": "caution | Changeouts at meter 0, which was taken for a blank: {count} (row {first}).",
    "meter_not_rising": "caution | Changeouts whose meter is no higher than at the one before, which makes a life of "
    "no length: {count} (row {first}). | Mend the meter, or record a meter change.",
    "orders_changed": "caution | Work orders on the day or at the meter of a stored ending, which they contradict: "
    "{count} (row {first}). That ending stays: if it is the same order, remove it and its install. | To have later "
    "files correct an order's meter or date, map the order's number to `external_id` from the first file on.",
    "no_value": "caution | Rows with no value, or a count of 0, were left out: {count} (row {first}).",
    "changeouts": "caution | Changeouts, each stored as an ending and the next install: {count}. | If nothing was put "
    "in, set `changeouts` to false.",
    "several_classes": "caution | The endings are of several classes, which were taken for failure modes of one "
    "component: {commonest}. | If they are different parts, keep one with `only`, or map that column to `component`.",
    "several_parts": "caution | The file has several parts or points, so each has measurements of its own, named with "
    "{first} in front. A model on the plain names does not see them. | To give one part a fleet of its own, use "
    "`only`.",
    "services_of_a_part": "caution | Oil changes of one part among several were left out, as a service resets all of "
    "an asset's readings: {count}. | Give each part a fleet of its own with `only`.",
    "implied_installs": "caution | Installs worked out from component hours: {count}. Unless an ending is recorded, "
    "the life before each counts as removed before failure, so import the failures too.",
    "implied_services": "caution | Services worked out from oil hours: {count}.",
    "hours_unused": "caution | Component or oil hours were left out where the asset's own meter is missing, or starts "
    "again: {count} ({first}).",
    "ran_until": "caution | Lives with no ending were taken to be still running on {first}, the file's latest date: "
    "{count}. | If it was exported later, give `exported_on`, or they count as younger than they are.",
    "open_lives": "caution | Lives with no record after their install count as of age 0, so a fit would make lives too "
    "short: {count}. | Import their inspections or `running` events, or give `exported_on`.",
    "converted": "caution | Converted to the fleet's units: {all}. | If the file misnames a unit, give the right one "
    "in `units`.",
    "unit_not_converted": "caution | Taken to be in the fleet's unit, whatever the name says: {first}. | To have it "
    "converted, give its unit in `units`.",
    "other_unit": "caution | Kept apart from the fleet's measurement of that name, as the units do not convert: "
    "{first}.",
    "ids_reused": "caution | Rows that share an id with another record were stored without it, as records of their "
    "own: {count} ({first}).",
    "corrected_in_file": "caution | Rows that repeat an earlier row's id with other values, and so correct it: {count} "
    "(row {first}).",
    "date_order_assumed": "caution | Dates with short years could be in another order: {first}. | If that is wrong, "
    "give `date_order`.",
    "doubtful_attribute": "caution | Taken for attributes, though they could be counts, censoring codes or ages at "
    "entry: {first}. | If they are, undo this import and map them in `columns`.",
    "doubtful_meter": "caution | {first} was taken for the asset's meter. | If it is how long the work took, undo this "
    "import and map it to null in `columns`.",
    "times_rise": "caution | Each asset's times rise from row to row, and were taken for the lengths of its lives. | "
    "If they are its total ages, undo this import and set `cumulative`.",
    "start_stop": "caution | Rows that continue the row before were joined to its life: {count}. Numbers that change "
    "within a life were stored as readings.",
    "gaps_bridged": "caution | Rows that start later than the row before stopped, whose life was taken to run on "
    "through the gap: {count} (row {first}). | If a new life begins there, give it another id.",
    "text_changes": "caution | Text that changes within a life was left out, and the life keeps its first value: "
    "{count} ({first}). | To have a model follow it, code it as a number.",
    "lives_split": "caution | Rows that do not start where the row before stopped, and so begin a new life after a "
    "planned replacement: {count} (row {first}). | If the life went on, make the two meet.",
    "counts_apart": "caution | Rows with a count were stored as lives of their own, apart from their asset's other "
    "rows: {count} (row {first}). They are joined only in a table of `start` and `stop`, where all have one count.",
    "lives_alike": "caution | Lives with no `asset` that equal ones stored before, and were taken for the same: "
    "{count} (row {first}). | If they are other lives, put all in one file, or give each an `asset`.",
    "only_f": "caution | Every life is marked F, which was taken for failed. | If it means false, undo this import and "
    "map F to `running` in `events`.",
    "cells_ignored": "note | Cells that do not apply to their row's event were left out: {count} ({commonest}).",
    "below_limit": "caution | Results below a limit, taken as `below_limit` says (by default, half of it): {count} "
    "({first}).",
    "above_limit": "caution | Results above a limit, taken as the limit itself, which understates them: {count} "
    "({first}).",
    "serial_dates": "caution | Dates given as a spreadsheet's day numbers, counted from 1900: {count} ({first}).",
    "no_meter": "caution | Records with a date but no meter: {count}. They are placed between dated meter readings. | "
    "If the assets have no meters, use a fleet whose `clock` is `calendar`.",
    "last_suspension": "caution | An asset's last S was taken to mean still running: {count} ({first}). | If they are "
    "removals, map S to `preventive` in `events`.",
    "age_ignored": "caution | Only an install takes an `age`; on other events it was left out: {count} (row {first}).",
    "units_row": "note | Row {first} was taken for units, and left out.",
    "repeated_events": "caution | Events that repeat the row before count once: {count} (row {first}). | If they are "
    "separate events, set `keep_repeats` in the mapping.",
    "cancelled_readings": "caution | Cancelled readings were left out: {count} (row {first}).",
    "readings_withdrawn": "caution | Stored readings that this file cancels were excluded or taken out: {count}.",
    "all_failed": "caution | The file has no `event` column, so every life was taken to end in failure.",
    "numeric_tags": "caution | The workbook holds tags as numbers, without any leading zeros: {count} ({first}). Each "
    "was matched to the fleet's zero-padded tag, if it has just one such.",
    "similar_tags": "caution | New assets whose tags differ from another's only in case, spacing or leading zeros: "
    "{count} ({first}). | If they are the same, undo this import and mend the tags.",
    "similar_labels": "caution | Values that differ only in case or punctuation count as different: {first}. | If they "
    "are the same, undo this import and spell them alike.",
    "kept_corrections": "caution | Records that were corrected or removed here since, and were not brought back: "
    "{count}.",
    "no_rows": "caution | The file has a header, and nothing below it.",
    "bad_rows": "caution | Problems were found: {count}. {outcome}.",
}
