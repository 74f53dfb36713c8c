"""What each of a file's columns is."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from wearline.core.errors import Invalid
from wearline.core.spreadsheets import unescape_cell
from wearline.imports.layout.vocabulary import FIELDS, NOT_READINGS, OWN_COLUMN, folded, split_unit
from wearline.imports.report import quoted
from wearline.imports.schemas import ImportKind, Mapping
from wearline.records.fleets import measurement_names
from wearline.records.tables import Fleet
from wearline.records.units import seconds_in

# A header needs at least one field of each group.
_NEEDED: dict[ImportKind, list[tuple[str, ...]]] = {
    "events": [("asset",), ("meter", "date"), ("event",)],
    "inspections": [("asset", "point"), ("meter", "date")],
    "lifetimes": [("time",)],
    "assets": [("asset",)],
    "measurements": [("name",)],
}
_LONG_LAYOUT_FIELDS = ("measurement", "value", "point", "delta", "rollover", "exchanged")


@dataclass
class Column:
    position: int
    name: str  # as in the header; a second of the same name ends in " #2"
    field: str | None = None
    target: str | None = None  # the measurement or attribute that it holds, if it holds one
    is_explicit: bool = False  # the mapping or the fleet says what it is
    repeats: "Column | None" = None


def columns_of(header: Sequence[str], kind: ImportKind, mapping: Mapping, fleet: Fleet) -> list[Column]:
    columns = _named(header)
    mapped = {name.casefold(): target for name, target in mapping.columns.items()}
    measured = measurement_names(fleet) if kind == "inspections" else []
    unmapped = []
    for column in columns:
        if column.name.casefold() in mapped:
            target = mapped[column.name.casefold()]
            column.field, column.target = (target, None) if target in FIELDS[kind] else (None, target)
            column.is_explicit, column.repeats = True, None
        elif column.name.startswith(OWN_COLUMN):
            column.target, column.is_explicit = column.name.removeprefix(OWN_COLUMN), True
        elif column.name and not column.repeats:
            unmapped.append(column)

    # A measurement keeps its column, even if its name is also one that some system gives to a field.
    candidates = [each for each in unmapped if each.name not in measured or each.name in ("asset", "meter", "date")]
    for field, names in FIELDS[kind].items():
        _assign(field, names, candidates, columns)
    if fleet.clock == "meter" and "meter" in FIELDS[kind] and not _has(columns, "meter"):
        for column in candidates:  # with no other meter, an age can only be that
            if folded(split_unit(column.name)[0]) == "age":
                column.field = "meter"
    if not (_has(columns, "value") and _has(columns, "measurement", "point")):
        for column in unmapped:
            column.field = None if column.field in _LONG_LAYOUT_FIELDS else column.field
    if not _has(columns, "date"):
        for column in unmapped:
            column.field = "date" if column.field == "time_of_day" else column.field

    if kind in ("inspections", "lifetimes", "assets") and not _has(columns, "value"):
        for column in unmapped:
            if column.field is None:
                _assign_target(column, fleet.measurements if kind == "inspections" else [])
    return columns


def missing_fields(columns: Sequence[Column], kind: ImportKind) -> list[str]:
    """The fields that this kind of file needs and these columns lack. A row that lacks none can be the header."""
    return [" or ".join(group) for group in _NEEDED[kind] if not _has(columns, *group)]


def check_columns(columns: Sequence[Column], mapping: Mapping, fleet: Fleet) -> None:
    names = {column.name.casefold() for column in columns}
    if absent := [name for name, target in mapping.columns.items() if target and name.casefold() not in names]:
        raise Invalid("unknown_column", f"The mapping names the column {quoted(absent[0])}, which the file lacks.")
    uses = Counter((column.field, column.target) for column in columns if column.field or column.target)
    for use in (use for use, count in uses.items() if count > 1):
        both = " and ".join(quoted(column.name) for column in columns if (column.field, column.target) == use)
        raise Invalid("ambiguous_column", f"{both} would both be {use[0] or use[1]}. Map one to null in `columns`.")
    if fleet.clock == "calendar" and _has(columns, "meter", "time") and not _has(columns, "date"):
        raise Invalid(
            "date_missing", "This fleet counts age from dates, and the file has none. Use a fleet with meters."
        )
    for column in columns:
        if column.field in ("meter", "time") and not column.is_explicit and fleet.clock == "meter":
            name, unit = split_unit(column.name)
            own, fleets = seconds_in(unit or name.split()[-1]), seconds_in(fleet.age_unit)
            if own and fleets and own != fleets:
                raise Invalid(
                    "other_age_unit",
                    f"The column {quoted(column.name)} seems not to be in {fleet.age_unit}, as the fleet's ages are. "
                    f"Convert it or, if it is, map it to `{column.field}` in `columns`.",
                )


def known_measurement(name: str, measurements: Sequence[dict[str, str]]) -> str | None:
    """The fleet's measurement that `name` means. A unit in brackets may follow it, and must match the fleet's."""
    bare, unit = split_unit(name)
    for alike in (
        lambda each: each["name"] == name,
        lambda each: each["name"].casefold() == name.casefold(),
        lambda each: (
            folded(each["name"]) == folded(bare)
            and folded(each["unit"] or unit or "") == folded(unit or each["unit"] or "")
        ),
    ):
        if len(found := [each["name"] for each in measurements if alike(each)]) == 1:
            return found[0]
    return None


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


def _has(columns: Sequence[Column], *fields: str) -> bool:
    return any(column.field in fields for column in columns)


def _assign(field: str, names: list[str], candidates: list[Column], columns: list[Column]) -> None:
    if not _has(columns, field):
        ranked = [
            (names.index(name), column.position)
            for column in candidates
            if column.field is None and (name := folded(split_unit(column.name)[0])) in names
        ]
        if ranked:
            columns[min(ranked)[1]].field = field


def _assign_target(column: Column, measurements: Sequence[dict[str, str]]) -> None:
    if known := known_measurement(column.name, measurements):
        column.target, column.is_explicit = known, True
    elif folded(split_unit(column.name)[0]) not in NOT_READINGS:
        column.target = column.name
