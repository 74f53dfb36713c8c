"""Policies on a life distribution."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from engine.arrays import Floats
from engine.errors import EngineError
from engine.histories import Histories
from engine.histories.moments import Moments
from engine.kinds.life.distribution import Distribution, LifeLeft
from engine.options import Options
from engine.prediction.predictor import BEYOND_DATA, States
from engine.rules.by_age import Lifetime
from engine.rules.look_ahead import LookAheadAdviser
from engine.rules.pricing import price
from engine.rules.studies.sensitivity import Sensitivity, cost_ratios, regret

SAME_AS_AGE = "control_limit", "optimal"  # with nothing to read, the best of all rules is the best age


@dataclass(frozen=True, eq=False)
class LifeModel:
    life: Distribution
    oldest: float  # the greatest age in the data it was fitted on

    def require_mean(self) -> None:
        if self.life.mean == math.inf:
            message = "By this distribution the mean life is infinite, so no rule has a long-run cost. Fit another."
            raise EngineError("no_long_run", message)


class LifeAdviser(LookAheadAdviser):
    def __init__(self, model: LifeModel, options: Options) -> None:
        super().__init__(replace(options, rule="age") if options.rule in SAME_AS_AGE else options)
        self.model = model

    def priced(self) -> Self:
        self.model.require_mean()
        life, earliest = self.model.life, self.minimum_age

        def at(age: Floats) -> Floats:
            return np.column_stack([-np.expm1(-life.cumulative_hazard(age)), life.worked(age)])

        new = Lifetime(at, life.ages[::4], life.mean, earliest, float(at(np.array([earliest]))[0, 0]))
        pricing = price(self, LifeLeft(life, np.zeros(1)), None, lifetime=new)
        rules = pricing.alternatives | dict.fromkeys(SAME_AS_AGE, pricing.alternatives["age"])
        return self.adopt(replace(pricing, alternatives=rules))

    def sensitivity(self, ratios: Sequence[float] | None) -> Iterator[Sensitivity]:
        rule = self.options.rule
        for ratio, varied in cost_ratios(self.options, ratios).items():
            best = LifeAdviser(self.model, varied).priced().alternatives
            lost = regret(varied, self.alternatives[rule], best[rule])
            yield Sensitivity(ratio, None, None, best[rule], lost, best["age"].cost_rate)

    def states(self, histories: Histories, moments: Moments) -> States:
        flags = {"age_beyond_data": moments.age > (1 + BEYOND_DATA) * self.model.oldest}
        return replace(super().states(histories, moments), flags=flags)

    def remaining_life(self, states: States) -> LifeLeft:
        return LifeLeft(self.model.life, states.age)

    def indicators(self, states: States) -> dict[str, Floats]:
        return {"hazard": self.model.life.hazard(states.age)}
