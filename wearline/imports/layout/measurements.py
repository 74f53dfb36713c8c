"""From the names that a file gives its readings to the fleet's measurements, and from its units to theirs."""

import re
import unicodedata
from collections import defaultdict

from wearline.core import limits
from wearline.core.errors import Invalid
from wearline.imports.layout.vocabulary import spelling, split_unit
from wearline.imports.report import Report, quoted
from wearline.records.schemas import Measurement
from wearline.records.tables import Fleet
from wearline.records.units import Conversion, conversion, unit_named

_DIRECTIONS = ("H", "V", "A")  # of a vibration, sooner than hours, volts and amperes


def is_unit(text: str) -> bool:
    """Whether the text in a name's brackets is a unit, and not part of the name as in "Vib (NDE)"."""
    return text not in _DIRECTIONS and bool(
        unit_named(text) or re.search(r"[a-zµμ]/[a-z\d]|[%°]|^[gG].?(rms|pk)", text)
    )


class Measurements:
    """The fleet's measurements, and those that the file adds."""

    def __init__(self, fleet: Fleet, report: Report) -> None:
        self.changed: dict[str, Measurement] = {}  # the new ones, and those that get a unit
        self._report = report
        self._units: dict[str, str | None] = {}
        self._by_spelling: dict[str, list[str]] = defaultdict(list)
        for each in fleet.measurements:
            self._enter(each["name"], each["unit"])

    def find(self, name: str) -> str | None:
        """The measurement that `name` means. A unit may follow it, and must convert to the measurement's."""
        if found := self._spelled(name):
            return found
        bare, unit = split_unit(name)
        if not unit and (unit := unit_in(name)):
            bare = name.removesuffix(unit).strip(" _")
        if not (unit and (found := self._spelled(bare))):
            return None
        if (own := self._units[found]) is None:
            return found if is_unit(unit) else None
        if conversion(unit, own):
            return found
        if is_unit(unit):
            self._report.note("other_unit", quoted(name))
        return None

    def add(self, name: str) -> str:
        if name not in self._units and (name := unicodedata.normalize("NFC", name)) not in self._units:
            if len(self._units) >= limits.MEASUREMENTS:
                raise Invalid("too_many_measurements", f"A fleet can have at most {limits.MEASUREMENTS} measurements.")
            if len(name) > limits.NAME_LENGTH or not name.isprintable():
                raise Invalid("invalid_column", f"{quoted(name)} is too long for a name, or holds odd characters.")
            self._enter(name, None)
            self.changed[name] = Measurement(name=name)
        return name

    def unit_of(self, name: str) -> str | None:
        return self._units[name] or unit_in(name)

    def conversion(self, name: str, unit: str | None) -> Conversion:
        """What turns a value in `unit` into the measurement's. One with no unit takes the first that it is given."""
        own = self.unit_of(name)
        if unit and not own:
            own = self._units[name] = unit
            self.changed[name] = Measurement(name=name, unit=unit)
        if not (unit and own):
            return float
        if (convert := conversion(unit, own)) is None:
            raise ValueError(
                f"{quoted(unit)} cannot be converted to {quoted(own)}, the unit of {quoted(name)}. Map it to another "
                "measurement, or give its unit in `units`"
            )
        if convert is not float:
            self._report.note("converted", f"{quoted(name)} from {unit} to {own}")
        return convert

    def _enter(self, name: str, unit: str | None) -> None:
        self._units[name] = unit
        self._by_spelling[spelling(name)].append(name)

    def _spelled(self, name: str) -> str | None:
        alike = [name] if name in self._units else self._by_spelling.get(spelling(name), [])
        alike = [each for each in alike if each.casefold() == name.casefold()] or alike
        return alike[0] if len(alike) == 1 else None


def unit_in(name: str) -> str | None:
    """The unit that a reading's name ends in, as in "Vib (mm/s)" or "Fe ppm". Min is sooner a minimum than minutes."""
    bracketed = split_unit(name)[1]
    if bracketed:
        return bracketed if is_unit(bracketed) else None
    stem, _, last = name.replace("_", " ").rpartition(" ")
    return last if stem and unit_named(last) and (len(last) > 2 or last[0] in "%°") and last.lower() != "min" else None
