"""Units of working age and of readings, as plants write them, and conversion between them."""

import re
import unicodedata
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

Conversion = Callable[[float], float]


class Unit(NamedTuple):
    """A value v in this unit is (v + offset) × size in its quantity's base unit."""

    quantity: str
    size: float
    offset: float = 0.0


_DAY, _INCH = 86_400.0, 0.0254
# By quantity: each size with its spellings, among them SAP's codes such as STD and MMS.
_SIZES = {
    "time": {
        1.0: "s sec second",
        60.0: "min minute",
        3_600.0: "h hr hour std stunden operatinghour runninghour runhour enginehour flighthour",
        _DAY: "d day tage",
        7 * _DAY: "wk week",
        365.25 / 12 * _DAY: "month",
        365.25 * _DAY: "y yr year",
    },
    "length": {
        1e-6: "μm um micron",
        1e-3: "mm",
        1e-2: "cm",
        1.0: "m metre",
        1e3: "km kilometre kilometer",
        _INCH / 1e3: "mil thou",
        _INCH: "in inch inches",
        12 * _INCH: "ft feet",
        63_360 * _INCH: "mi mile",
    },
    "cycles": {1.0: "cycle cyc flightcycle", 1e3: "kcycle kilocycle"},
    "velocity": {
        1e-6: "μm/s um/s",
        1e-3: "mm/s mm/sec mms",
        1e-2: "cm/s",
        1.0: "m/s m/sec",
        _INCH: "in/s in/sec inch/s ips",
        1 / 3.6: "km/h kph",
        0.44704: "mph",
    },
    "acceleration": {1e-3: "mm/s2", 1.0: "m/s2", _INCH: "in/s2", 9.80665: "g"},
    "pressure": {1.0: "pa", 1e2: "mbar hpa", 1e3: "kpa", 1e5: "bar", 1e6: "mpa", 6_894.757293168: "psi"},
    "share": {1e-9: "ppb μg/kg ug/kg", 1e-6: "ppm mg/kg μg/g", 1e-2: "% percent pct"},
    "viscosity": {1.0: "cst mm2/s"},
    "frequency": {1 / 60: "rpm cpm 1/min", 1.0: "hz", 1e3: "khz"},
    "mass": {1.0: "kg", 1e3: "t tonne", 0.45359237: "lb"},
    "volume": {1e-3: "ml", 1.0: "l litre liter", 1e3: "m3"},
    "current": {1e-3: "ma", 1.0: "a amp"},
    "voltage": {1.0: "v volt", 1e3: "kv"},
    "power": {1.0: "w", 1e3: "kw"},
    "level": {1.0: "db"},
    "temperature": {1.0: "k kelvin"},
}
_UNITS = {
    name: Unit(quantity, size)
    for quantity, sizes in _SIZES.items()
    for size, names in sizes.items()
    for name in names.split()
}
_UNITS |= dict.fromkeys(("c", "°c", "oc", "degc", "celsius"), Unit("temperature", 1.0, 273.15))
_UNITS |= dict.fromkeys(("f", "°f", "degf", "fahrenheit"), Unit("temperature", 5 / 9, 459.67))
_UNITS["ms"] = Unit("time", 1e-3)  # and not the plural of m


@lru_cache(1_000)
def unit_named(name: str) -> Unit | None:
    key = _spelling(name)
    return _UNITS.get(key) or _UNITS.get(key.removesuffix("s"))


def conversion(source: str, target: str) -> Conversion | None:
    """What turns a value in `source` into one in `target`. None where they measure different things, or are unknown."""
    old, new = unit_named(source), unit_named(target)
    if _spelling(source) == _spelling(target) or (old and old == new):
        return float
    if not (old and new and old.quantity == new.quantity):
        return None
    # Rounded, so that 0.6 in/s is 15.24 mm/s and not 15.239999999999998.
    return lambda value: float(f"{(value + old.offset) * old.size / new.size - new.offset:.12g}")


def is_same_unit(one: str, other: str) -> bool:
    return conversion(one, other) is float or _spelling(one).removesuffix("s") == _spelling(other).removesuffix("s")


def seconds_in(age_unit: str) -> float | None:
    """The seconds in one unit of age; None for kilometres, cycles, tonnes and the like."""
    unit = unit_named(age_unit)
    return unit.size if unit and unit.quantity == "time" else None


def _spelling(name: str) -> str:
    return re.sub(r"[\s.^]", "", unicodedata.normalize("NFKC", name).casefold())
