"""What was chosen, and why."""

from dataclasses import dataclass
from typing import Literal

from engine.errors import Caveat
from engine.fitting import Specification

Action = Literal["screened_out", "transformed", "combined", "dropped", "selected", "banded", "changed"]


@dataclass(frozen=True)
class Step:
    action: Action
    covariate: str | None  # None where a setting of the whole model is changed
    reason: str


@dataclass(frozen=True)
class Selection:
    specification: Specification
    steps: list[Step]
    caveats: list[Caveat]
