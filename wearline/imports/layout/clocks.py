"""Which column or meter is the working age, and the unit that it is in."""

import re
from collections.abc import Sequence

from wearline.core.errors import Invalid
from wearline.imports.layout.vocabulary import folded, split_unit
from wearline.imports.report import Report, quoted
from wearline.records.units import Conversion, conversion, unit_named

_UNIT_WORDS = "hours hrs days weeks months years minutes cycles km kilometres kilometers miles stunden"
_ENDS_IN_UNIT = re.compile(rf"(.*?)({_UNIT_WORDS.replace(' ', '|')})")
_UNITS_BY_NAME = {
    "hourmeter": "hours",
    "cycle": "cycles",
    "tsn": "hours",
    "csn": "cycles",
    "hoursonoil": "hours",
    "hoursoncomponent": "hours",
}
_OF_THE_ASSET = re.compile("^(?:total|engine|machine|equipment|unit|asset|cumulative)")
_DISTANCES = ("odometer", "odo", "mileage")
# The names that say outright that a column is the working age.
_OUTRIGHT = ("meter", "workingage", "wage", "time")


def names_a_clock(name: str, known: Sequence[str], age_unit: str) -> bool:
    """Whether it is a `known` name, with or without a unit after it as in "Odometer km", or is the fleet's unit."""
    bare = split_unit(name)[0]
    key, (stem, _, last) = folded(bare), bare.replace("_", " ").rpartition(" ")
    if key in known or _is_named_for(name, age_unit):
        return True
    with_unit = _ENDS_IN_UNIT.fullmatch(key)
    return bool((with_unit and with_unit[1] in known) or (unit_named(last) and folded(stem) in known))


def _is_named_for(name: str, age_unit: str) -> bool:
    """As "Total starts" is, in a fleet that counts starts."""
    unit = folded(age_unit).removesuffix("s")
    return len(unit) > 1 and unit != "unit" and _OF_THE_ASSET.sub("", folded(name)).removesuffix("s") == unit


def age_unit_in(name: str) -> str | None:
    """The unit that a name states, in brackets or as its last word."""
    bare, bracketed = split_unit(name)
    key, (stem, _, last) = folded(bare), bare.replace("_", " ").rpartition(" ")
    if bracketed and unit_named(bracketed):
        return bracketed
    if with_unit := _ENDS_IN_UNIT.fullmatch(key):
        return with_unit[2]
    return last if stem and last.lower() in ("h", "hr", "d", "mi", "min") else _UNITS_BY_NAME.get(key)


def choose_clock(names: Sequence[str], age_unit: str, option: str, field: str) -> str:
    """Of several names that could be the clock: the one that says so outright, else the only one in the fleet's unit,
    else the only one that could be. Otherwise it asks."""
    own = unit_named(age_unit)

    def could_be(name: str) -> bool:
        unit = unit_named(age_unit_in(name) or ("km" if folded(name) in _DISTANCES else ""))
        return not (own and unit) or unit.quantity == own.quantity

    possible = [name for name in names if could_be(name)] or list(names)
    outright = [name for name in possible if folded(split_unit(name)[0]) in _OUTRIGHT]
    alike = [name for name in outright or possible if conversion(age_unit_in(name) or "", age_unit) is float]
    unstated = [name for name in possible if not age_unit_in(name)]
    named_for = [name for name in possible if not own and _is_named_for(name, age_unit)]
    for left in (outright, named_for, alike if outright or not unstated else [], possible):
        if len(left) == 1:
            return left[0]
    raise Invalid(
        "ambiguous_meter",
        f"Both {quoted(possible[0])} and {quoted(possible[1])} could be the working age. Say which, as in "
        f'{{"{option}": {{"{possible[0]}": "{field}"}}}}.',
    )


def vouched_unit(name: str, stated: str | None, age_unit: str, report: Report) -> str:
    """The unit of a clock that the mapping names: the fleet's, with a warning if the file states another."""
    said = stated or split_unit(name)[1]
    if said and conversion(said, age_unit) is not float:
        report.note("unit_not_converted", quoted(name))
    return age_unit


def age_conversion(name: str, unit: str | None, age_unit: str, report: Report) -> Conversion:
    """What turns the ages of this column or meter into the fleet's unit. A fleet may count in a unit of its own, such
    as starts, and its ages are then taken as they are."""
    own = unit_named(age_unit)
    if own and unit is None and folded(name) in _DISTANCES and own.quantity != "length":
        unit = "km or miles"
    if (
        unit is None
        and (split_unit(name)[1] or folded(name) == "mileage")
        and not _is_named_for(split_unit(name)[1] or "", age_unit)
    ):
        report.note("unit_not_converted", quoted(name))
    if unit is None or own is None:
        return float
    if (convert := conversion(unit, age_unit)) is None:
        raise Invalid(
            "other_age_unit",
            f"{quoted(name)} seems to be in {unit}, and not to be in {age_unit} as the fleet's ages are. Map it to "
            f'null, or say what it is in, as in {{"units": {{"{name}": "{age_unit}"}}}}.',
        )
    if convert is not float:
        report.note("converted", f"{quoted(name)} from {unit} to {age_unit}")
    return convert
