"""An optimised policy on a proportional hazards model."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Floats
from engine.errors import Caveat
from engine.kinds.phm.model import Model
from engine.kinds.phm.remaining_life.table import LifeTable
from engine.options import LongRun, Options
from engine.rules.cost_curve import CostCurve


@dataclass(frozen=True, eq=False)
class RuleSetting:
    """All that a decision needs. With the defaults it never replaces."""

    inspection_interval: float
    earliest: float  # the end of the run-in period
    log_limit: float = math.inf  # the hazard at the warning level, ln(d/K)
    age: float = math.inf  # of an age rule, or the length of a block
    # For rules that look beyond the present hazard: age × state × 1, positive where they replace.
    margins: NDArray[np.float32] = field(default_factory=lambda: np.empty((0, 0, 1), dtype=np.float32))
    margin_ages: Floats = field(default_factory=lambda: np.empty(0))


@dataclass(frozen=True, eq=False)
class Solution:
    model: Model
    options: Options
    rule: RuleSetting
    cost_rate: float | None
    availability: float
    mean_cycle: float
    failure_probability: float
    control_limit: float | None  # d*
    delta: float | None  # δ* of the warning level g(t) = δ* − (β − 1) ln t
    method: str  # how the rule was found
    gap_to_optimal: float | None  # by what fraction the loss exceeds the optimal rule's
    cost_curve: CostCurve
    alternatives: dict[str, LongRun]  # by rule, this one included
    replacement_ages: Floats  # an axis a covariate, an entry a band: the first age at which that state is replaced
    caveats: tuple[Caveat, ...]


@dataclass(frozen=True, eq=False)
class TabulatedSolution(Solution):
    """A solution, with the table that makes advice a look-up."""

    life: LifeTable
