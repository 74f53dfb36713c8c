"""A fleet's lives and inspections as columns."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Histories:
    """Every age is the component's own working age. An asset's lives are adjacent and in order."""

    # A row a life.
    asset: Ints
    entry: Floats  # age when its records begin; above 0 is late entry
    end: Floats  # age at its ending or its latest record; may equal `entry`
    failed: Bools
    running: Bools  # still in service; a life neither failed nor running was removed preventively
    sound_until: Floats  # for a failure found at `end`, the last age known sound; NaN where the age is exact
    mode: NDArray[np.str_]  # the failure mode, or ""
    origin: Floats  # the asset's total working age when this component's age was 0

    # A row an inspection, ordered by life and then by age, with no two at one age of one life.
    life: Ints
    age: Floats
    readings: Floats  # a column a measurement; NaN where it was not read

    # A column a measurement.
    names: tuple[str, ...]
    when_new: Floats  # the reading assumed at age 0, or NaN
    reset_by_service: Bools

    # A row a service, ordered likewise. An inspection at a service's age was taken before it.
    service_life: Ints
    service_age: Floats

    # The asset's fixed attributes, a value a life: floats (NaN if unknown) or text ("" if unknown).
    attributes: Mapping[str, Floats | NDArray[np.str_]] = field(default_factory=dict)
