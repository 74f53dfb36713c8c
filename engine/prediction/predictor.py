"""What every kind of model gives a policy."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from numpy.typing import NDArray

from engine.arrays import Bools, Floats, Ints

BATCH = 256  # components whose curves fit in the processor's cache
BEYOND_DATA = 0.25  # an age or a reading is flagged once it passes the data by this fraction of their range


@dataclass(frozen=True, eq=False)
class States:
    """All that a policy needs to know of each component at one moment. A row a moment."""

    age: Floats
    seen_age: Floats  # at its newest reading
    meter: Floats  # the asset's total working age
    condition: NDArray[Any]  # what the kind of model makes of the readings so far
    flags: dict[str, Bools] = field(default_factory=dict)

    def __getitem__(self, rows: slice | Ints) -> "States":
        flags = {flag: raised[rows] for flag, raised in self.flags.items()}
        return States(self.age[rows], self.seen_age[rows], self.meter[rows], self.condition[rows], flags)


class Projection(NamedTuple):
    """One measurement of one component, in its own unit: its readings, and where they are heading."""

    read_at: Floats
    readings: Floats
    is_adjusted: bool  # to the usual operating conditions and age of oil
    ages: Floats  # of the fan, whose range has the policy's `rul_level`
    lower: Floats
    median: Floats
    upper: Floats
    failure_age: float | None = None  # the median
    replacement_age: float | None = None  # if no later inspection changed the outlook
    curve: tuple[str, Floats] | None = None  # where one is fitted to the readings: its name, and its value at each
