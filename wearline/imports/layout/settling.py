"""Once the header is found: which column is the clock, what the others hold, and the unit of each. It asks in doubt."""

import re
from collections import Counter
from collections.abc import Sequence

from wearline.core.choices import ImportKind
from wearline.core.errors import Invalid
from wearline.imports.layout.clocks import age_unit_in, choose_clock, vouched_unit
from wearline.imports.layout.columns import CLOCK_FIELDS, Column, has, lists_work_orders
from wearline.imports.layout.measurements import Measurements, is_unit, unit_in
from wearline.imports.layout.vocabulary import FIELDS, NOT_READINGS, STARTS, folded, spelling, words_of
from wearline.imports.report import Report, quoted
from wearline.imports.schemas import Mapping
from wearline.records.tables import Fleet
from wearline.records.units import conversion, seconds_in, unit_named

HOURS_FIELDS = ("component_hours", "oil_hours")
AGE_FIELDS = (*CLOCK_FIELDS, "age", "sound_until", "new_meter", "entry", *HOURS_FIELDS)

_UNIT_OF = re.compile(r"(.+?)(?:units?|uom)")
_COUNTING = "count counts freq frequency qty quantity number num n no nr weight weights wt w cases replicates anzahl"
_COUNTING += " multiplicity occurrences repeats population"
_COUNTED = "of in state units items parts lives failures failed total obs observations case unit sample"
_CENSORING = re.compile(r"cens|suspen|^c$|^delta$|^dead$|^died$|^death$|surviv|^running$")


def settle_columns(
    columns: Sequence[Column], kind: ImportKind, mapping: Mapping, fleet: Fleet, measured: Measurements, report: Report
) -> None:
    try:
        _settle_clock(columns, fleet)
    finally:  # the page shows the other columns beside the question
        _assign_targets(columns, kind, measured)
    _check_mapping(columns, kind, mapping)
    _settle_units(columns, kind, mapping, fleet, report)
    if fleet.clock == "calendar" and has(columns, *CLOCK_FIELDS) and not has(columns, "date"):
        raise Invalid(
            "date_missing", "This fleet counts age from dates, and the file has none. Use a fleet with meters."
        )
    if kind == "events" and lists_work_orders(columns, mapping):
        for column in columns:
            if column.field == "meter" and seconds_in(column.key) and not column.is_mapped:
                report.note("doubtful_meter", quoted(column.name))
    if kind == "lifetimes":
        _question_attributes(columns, mapping, report)


def _assign_targets(columns: Sequence[Column], kind: ImportKind, measured: Measurements) -> None:
    if kind != "assets":
        _link_unit_columns(columns)
        _find_unit_column(columns)
    if kind in ("inspections", "lifetimes", "assets") and not has(columns, "value"):
        taken = {column.name for column in columns if column.field or column.is_explicit}
        for column in columns:
            if column.name and not (column.repeats or column.name in taken):
                known = measured.find(column.name) if kind == "inspections" else None
                column.target = known or (None if column.key in NOT_READINGS else column.name)
                column.is_explicit = bool(known)


def _settle_clock(columns: Sequence[Column], fleet: Fleet) -> None:
    for column in columns:
        if column.rivals and column.field and fleet.clock == "meter":
            named = {
                f"{each.name} ({each.unit})" if each.unit else each.name: each for each in (column, *column.rivals)
            }
            chosen = named[choose_clock(list(named), fleet.age_unit, "columns", column.field)]
            field, column.field, column.rivals = column.field, None, ()
            chosen.field = field


def _link_unit_columns(columns: Sequence[Column]) -> None:
    """A column such as "Vib unit" gives each row's unit of the column "Vib"."""
    by_key = {column.key: column for column in columns}
    clock = next((column for column in columns if column.field in CLOCK_FIELDS), None)
    for column in columns:
        if column.field or column.is_explicit or column.holds_numbers or not column.sample:
            continue
        stem = (_UNIT_OF.fullmatch(column.key) or ["", ""])[1]
        of_ages = column.key in ("unit", "units", "uom") and all(map(unit_named, column.sample))
        if owner := clock if stem in ("meter", "age", "time") or of_ages else by_key.get(stem) if stem else None:
            owner.units_in, column.is_explicit = column, True


def _find_unit_column(columns: Sequence[Column]) -> None:
    """With a reading in each row, a column that holds nothing but units gives them, whatever it is called."""
    if has(columns, "value") and not has(columns, "unit"):
        for column in columns:
            if column.sample and not (column.field or column.is_explicit) and all(map(is_unit, column.sample)):
                column.field, column.repeats = "unit", None
                return


def _check_mapping(columns: Sequence[Column], kind: ImportKind, mapping: Mapping) -> None:
    names = {column.name.casefold() for column in columns}
    for name, target in mapping.columns.items():
        # One system's tables name a field in several ways, and a mapping for one of them serves the others.
        has_synonym = target and folded(name) in FIELDS[kind].get(target, []) and has(columns, target)
        if target and name.casefold() not in names and not has_synonym:
            raise Invalid("unknown_column", f"The mapping names the column {quoted(name)}, which the file lacks.")
    uses = Counter((column.field, column.target) for column in columns if column.field or column.target)
    for use in (use for use, count in uses.items() if count > 1):
        both = " and ".join(quoted(column.name) for column in columns if (column.field, column.target) == use)
        raise Invalid("ambiguous_column", f"{both} would both be {use[0] or use[1]}. Map one to null in `columns`.")


def _settle_units(columns: Sequence[Column], kind: ImportKind, mapping: Mapping, fleet: Fleet, report: Report) -> None:
    given = {name.casefold(): unit for name, unit in mapping.units.items()}
    clock = next((column for column in columns if column.field in CLOCK_FIELDS), None)
    # To map the clock is to say that it is in the fleet's unit, whatever its name says. Only `units` says otherwise.
    is_vouched_for = bool(clock and clock.is_mapped and clock.name.casefold() not in given)
    misnamed = _stated_unit(clock) if clock and is_vouched_for else None
    for column in sorted(columns, key=lambda column: column is not clock):
        if column.name.casefold() in given:
            column.unit, column.units_in = given[column.name.casefold()], None
        elif column.field in AGE_FIELDS:
            stated = _stated_unit(column)
            if is_vouched_for and (column is clock or (stated and conversion(stated, misnamed or "") is float)):
                column.unit = vouched_unit(column.name, stated, fleet.age_unit, report)
            else:
                column.unit = stated or (clock.unit if clock and clock is not column and not is_vouched_for else None)
        elif column.field == "value" or (column.target and not spelling(column.name).endswith(spelling(column.target))):
            column.unit = column.unit or unit_in(column.name)
        if column.field in HOURS_FIELDS and not column.is_mapped and not _is_usable(column, clock, fleet):
            column.field = None
    if kind == "inspections":
        _link_bare_unit_column(columns, clock, fleet)


def _stated_unit(column: Column) -> str | None:
    return column.unit if unit_named(column.unit or "") else age_unit_in(column.name)


def _is_usable(hours: Column, clock: Column | None, fleet: Fleet) -> bool:
    """Component and oil hours count back from the asset's meter, so there must be one that they can be set against."""
    return bool(clock and fleet.clock == "meter" and (hours.unit is None or conversion(hours.unit, fleet.age_unit)))


def _link_bare_unit_column(columns: Sequence[Column], clock: Column | None, fleet: Fleet) -> None:
    """Beside a column for each measurement, a column "Unit" is of the meter, or else of the only measurement."""
    units = next((column for column in columns if column.field == "unit"), None)
    if units is None or has(columns, "value"):
        return
    targets = [column for column in columns if column.target and (column.is_explicit or column.holds_numbers)]
    if clock and all(conversion(cell, fleet.age_unit) for cell in units.sample):
        clock.units_in = units
    elif len(targets) == 1:
        targets[0].units_in = units
    else:
        raise Invalid(
            "ambiguous_column",
            f"It is not clear which readings {quoted(units.name)} is the unit of. Map it to null in `columns`, and "
            "give each column's unit in `units`.",
        )
    units.field, units.is_explicit = None, True


def _question_attributes(columns: Sequence[Column], mapping: Mapping, report: Report) -> None:
    """A count or a censoring code that is taken for an attribute would spoil every fit, and show no sign of it."""
    counting, counted = set(_COUNTING.split()), set(_COUNTED.split())
    attributes = [column for column in columns if column.target and not column.is_explicit and column.sample]
    for column in attributes:
        words = set(words_of(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", column.name.replace("#", " number "))))
        is_whole = all(re.fullmatch(r"[\d, ]+(?:\.\d{3})*(?:[.,]0+)?", cell) for cell in column.sample)
        is_count = (words & counting or words <= {"units", "items", "failures"}) and not has(columns, "count")
        if is_count and is_whole and words <= counting | counted:
            raise Invalid(
                "ambiguous_column",
                f"{quoted(column.name)} could be the number of lives that each row stands for. If it is, map it to "
                "`count` in `columns`. If it is an attribute, map it to its own name.",
            )
        # Counts of grouped lives are whole, and mostly run from a few failures to many survivors.
        sizes = [int(cell) for cell in column.sample if cell.isdecimal() and len(cell) < 12]
        is_spread = len(sizes) == len(column.sample) and 0 < 10 * min(sizes) <= max(sizes)
        is_count = is_count or (is_spread and not has(columns, "count", "asset"))
        is_doubtful = (is_count or column.key in STARTS) and column.holds_numbers
        if is_doubtful or (_CENSORING.search(column.key) and len(set(column.sample)) <= 4):
            report.note("doubtful_attribute", quoted(column.name))
    if has(columns, "event", "censored") or mapping.all_failed:
        return
    if others := [quoted(column.name) for column in columns if column.target]:
        raise Invalid(
            "missing_column",
            f"No column says which lives failed. If one of {', '.join(others[:10])} does, map it in `columns`: to "
            "`event` if 1 marks a failure, or to `censored` if 1 marks a life that did not fail. If they all failed, "
            "set `all_failed` in the mapping.",
        )
    report.note("all_failed")
