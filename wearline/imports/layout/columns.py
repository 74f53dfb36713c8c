"""Which field each of a file's columns is, by its name and its first cells."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from wearline.core.choices import ImportKind
from wearline.core.spreadsheets import unescape_cell
from wearline.imports.layout.clocks import names_a_clock
from wearline.imports.layout.measurements import Measurements
from wearline.imports.layout.vocabulary import (
    FIELDS,
    LABELS_OR_READINGS,
    ORDER_NUMBERS,
    OWN_COLUMN,
    PART_FIELDS,
    PLAIN_EVENT_COLUMNS,
    STARTS,
    STOPS,
    WORK_ORDER_COLUMNS,
    folded,
    split_unit,
)
from wearline.imports.report import Report
from wearline.imports.schemas import Mapping
from wearline.records.fleets import measurement_names
from wearline.records.tables import Fleet
from wearline.records.units import unit_named

CLOCK_FIELDS = ("meter", "time")
# A header needs at least one field of each group.
_NEEDED: dict[ImportKind, list[tuple[str, ...]]] = {
    "events": [("asset",), ("meter", "date"), ("event", "description")],
    "inspections": [("asset", "point"), ("meter", "date")],
    "lifetimes": [("time",)],
    "assets": [("asset",)],
    "measurements": [("name",)],
}
_LONG_LAYOUT_FIELDS = ("measurement", "value", "has_value", "delta", "rollover", "rollover_at", "exchanged")
# A mapping to one of these names means the fleet's measurement, if it has one so named.
_YIELDING_FIELDS = (*PART_FIELDS, "unit", "has_value", "rollover_at", "oil_hours", "component_hours")
_NUMBER = re.compile(r"[-+<>]?[\d.,' ]*\d[\d.,]*(?:[eE][-+]?\d+)?[-%]?")


@dataclass
class Column:
    position: int
    name: str  # as in the header; a second of the same name ends in " #2"
    field: str | None = None
    target: str | None = None  # the measurement or attribute that it holds, if it holds one
    is_mapped: bool = False
    is_explicit: bool = False  # the mapping or the fleet says what it is
    repeats: "Column | None" = None
    rivals: "Sequence[Column]" = ()  # of the clock: the others that could be it
    unit: str | None = None
    units_in: "Column | None" = None  # the column that gives each row's unit
    sample: Sequence[str] = ()  # the filled cells of its first rows

    @property
    def key(self) -> str:
        return folded(split_unit(self.name)[0])

    @property
    def holds_numbers(self) -> bool:
        return bool(self.sample) and all(map(is_number, self.sample))


@dataclass
class _Guesser:
    columns: list[Column]
    age_unit: str
    by_key: dict[str, list[Column]] = field(default_factory=dict)  # those that the mapping leaves open

    def assign(self, name: str, keys: Sequence[str]) -> None:
        if has(self.columns, name):
            return
        if name in CLOCK_FIELDS:
            open_columns = [column for alike in self.by_key.values() for column in alike if column.field is None]
            if clocks := [column for column in open_columns if names_a_clock(column.name, keys, self.age_unit)]:
                clocks[0].field, clocks[0].rivals = name, clocks[1:]
        else:
            open_columns = [column for key in keys for column in self.by_key.get(key, []) if column.field is None]
            if found := next((column for column in open_columns if _could_hold(column, name)), None):
                found.field = name


def columns_of(
    header: Sequence[str], kind: ImportKind, mapping: Mapping, fleet: Fleet, sample: Sequence[Sequence[str]] = ()
) -> list[Column]:
    """The columns with their fields. Without a `sample` of rows, by their names alone."""
    columns = _named(header)
    mapped = {name.casefold(): target for name, target in mapping.columns.items()}
    # A measurement keeps its column, even if its name is also one that some system gives to a field.
    measured = set(measurement_names(fleet) if kind == "inspections" else []) - {"asset", "meter", "date"}
    find = Measurements(fleet, Report()).find
    guesser, last_resort = _Guesser(columns, fleet.age_unit), _Guesser(columns, fleet.age_unit)
    for column in columns:
        column.sample = [
            cell for row in sample if (cell := "".join(row[column.position : column.position + 1]).strip())
        ]
        if column.name.casefold() in mapped:
            target = mapped[column.name.casefold()]
            is_field = target in FIELDS[kind] and not (target in measured and target in _YIELDING_FIELDS)
            column.field, column.target = (target, None) if is_field else (None, target)
            column.is_mapped, column.is_explicit, column.repeats = True, True, None
        elif column.name.startswith(OWN_COLUMN):
            column.target, column.is_explicit = column.name.removeprefix(OWN_COLUMN), True
        elif column.name and not column.repeats and column.name not in measured:
            is_measured = kind == "inspections" and find(column.name)  # though spelled in another way
            (last_resort if is_measured else guesser).by_key.setdefault(column.key, []).append(column)

    for name, keys in FIELDS[kind].items():
        guesser.assign(name, keys)
        if name in ("asset", "meter", "date"):
            last_resort.assign(name, keys)
    if fleet.clock == "meter" and "meter" in FIELDS[kind] and not has(columns, "meter"):
        for column in guesser.by_key.get("age", []):  # with no other meter, an age can only be that
            column.field = "meter"
    _withdraw_misfits(columns, kind, mapping)
    if kind == "lifetimes" and has(columns, "entry"):
        guesser.assign("asset", ["id", "subject", "unitid", "machineid", "assetid"])
    return columns


def missing_fields(columns: Sequence[Column], kind: ImportKind) -> list[str]:
    """The fields that this kind of file needs and these columns lack. A row that lacks none can be the header."""
    groups = [group for group in _NEEDED[kind] if not has(columns, *group)]
    return [" or ".join(name for name in group if name != "description") for group in groups]


def has(columns: Sequence[Column], *fields: str) -> bool:
    return any(column.field in fields for column in columns)


def is_number(cell: str) -> bool:
    return len(cell) < 50 and bool(_NUMBER.fullmatch(cell))


def lists_work_orders(columns: Sequence[Column], mapping: Mapping) -> bool:
    keys = {column.key for column in columns if column.field != "asset"}
    codes = next((column.key for column in columns if column.field == "event"), None)
    names = FIELDS["events"]
    has_order_codes = codes not in PLAIN_EVENT_COLUMNS.split() and keys & {*names["event"], *names["description"]}
    return bool(
        mapping.words
        or keys & WORK_ORDER_COLUMNS
        or codes in names["description"]
        or (keys & ORDER_NUMBERS and has_order_codes)
    )


def lists_intervals(columns: Sequence[Column]) -> bool:
    """Whether it is a start-stop table. With no stop beside it, a start is as likely to be a year."""
    clocks = {each.key for column in columns if column.field == "time" for each in (column, *column.rivals)}
    return has(columns, "entry") and "time" not in clocks and not clocks.isdisjoint(STOPS)


def are_exported_records(columns: Sequence[Column]) -> bool:
    names = [column.name for column in columns]
    return names[:1] == ["asset"] and {"external_id", "excluded"} <= set(names)


def _could_hold(column: Column, name: str) -> bool:
    """Whether the first cells bear out a guess, where one name is used for two things."""
    if name in ("delta", "rollover") and column.key == name:  # flags on entry, but numbers in Maximo's history
        return not column.holds_numbers or set(column.sample) <= {"0", "1"}
    if column.key in LABELS_OR_READINGS and name in PART_FIELDS:
        return bool(column.sample) and not any(map(is_number, column.sample))
    if name == "asset" and column.key in ("id", "subject"):  # of a start-stop table, and not a row's number
        return len(set(column.sample)) < len(column.sample)
    if column.key == "e":
        return len(set(column.sample)) <= 2
    return True


def _withdraw_misfits(columns: Sequence[Column], kind: ImportKind, mapping: Mapping) -> None:
    """Take back the guesses that make no sense beside the other columns."""
    is_long = has(columns, "value") and has(columns, "measurement", "point")
    is_history = any(column.key in ("didrollover", "readingtype", "meterreadingid") for column in columns)
    is_dated, is_work = has(columns, "date"), lists_work_orders(columns, mapping)
    for column in (each for each in columns if not each.is_mapped):
        if (
            (column.field in _LONG_LAYOUT_FIELDS and not is_long)
            or (
                column.field == "unit"
                and kind == "inspections"
                and not (
                    (column.sample and all(map(unit_named, column.sample))) or (is_long and not column.holds_numbers)
                )
            )
            or (column.field == column.key == "delta" and is_history)
            or (column.field in ("description", "work_status") and not is_work)
            or (column.field == "entry" and column.key in STARTS and not lists_intervals(columns))
            or (kind == "lifetimes" and column.field == "asset" and _holds_units_of_age(column))
            # Beside events, a count may be of anything: parts used, or starts.
            or (column.field == "count" and kind == "events" and not are_exported_records(columns))
        ):
            column.field = None
        elif column.field == "time_of_day" and not is_dated:
            column.field = "date"


def _holds_units_of_age(column: Column) -> bool:
    """Single letters are sooner tags."""
    return column.key == "unit" and all(map(unit_named, column.sample)) and any(len(each) > 1 for each in column.sample)


def _named(header: Sequence[str]) -> list[Column]:
    columns: list[Column] = []
    alike: dict[str, list[Column]] = {}
    for position, cell in enumerate(header):
        column = Column(position, unescape_cell(" ".join(cell.split())))
        earlier = alike.setdefault(column.name, [])
        if earlier and column.name:
            column.name, column.repeats = f"{column.name} #{len(earlier) + 1}", earlier[0]
        earlier.append(column)
        columns.append(column)
    return columns
