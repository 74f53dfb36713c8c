"""A life distribution in use, and the policies on it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Floats
from engine.errors import EngineError
from engine.histories import Histories
from engine.histories.moments import Moments
from engine.kinds.life.distribution import Distribution, LifeLeft
from engine.options import LongRun, Options
from engine.prediction.predictor import BEYOND_DATA, Predictor, States
from engine.rules.by_age import one_mode_lifetime
from engine.rules.pricing.single import Pricing, price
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


class LifePredictor(Predictor):
    def __init__(self, model: LifeModel) -> None:
        self.model = model

    def states(self, histories: Histories, moments: Moments, interval: float) -> States:
        flags = {"age_beyond_data": moments.age > (1 + BEYOND_DATA) * self.model.oldest}
        return replace(super().states(histories, moments, interval), flags=flags)

    def remaining_life(self, states: States) -> LifeLeft:
        return LifeLeft(self.model.life, states.age)

    def indicators(self, states: States, interval: float) -> dict[str, Floats]:
        return {"hazard": self.model.life.hazard(states.age)}


def by_age_alone(options: Options) -> Options:
    return replace(options, rule="age") if options.rule in SAME_AS_AGE else options


def price_life(model: LifeModel, options: Options) -> Pricing:
    """On the distribution's own F and ∫R, since a table would cut a long tail short."""
    model.require_mean()
    life, run_in = model.life, options.minimum_age

    def at(age: Floats) -> Floats:
        return np.column_stack([-np.expm1(-life.cumulative_hazard(age)), life.worked(age)])

    new = one_mode_lifetime(at, life.ages[::4], life.mean, run_in, float(at(np.array([run_in]))[0, 0]))
    pricing = price(LifePredictor(model), by_age_alone(options), lifetime=new)
    return replace(pricing, alternatives=pricing.alternatives | dict.fromkeys(SAME_AS_AGE, pricing.alternatives["age"]))


def vary_cost_ratio(
    model: LifeModel, options: Options, kept: LongRun, ratios: Sequence[float] | None
) -> Iterator[Sensitivity]:
    """Optimise again under each cost ratio. `kept` is how the policy's own setting does."""
    for ratio, varied in cost_ratios(options, ratios).items():
        rules = price_life(model, varied).alternatives
        best = rules[options.rule]
        yield Sensitivity(ratio, None, None, best, regret(varied, kept, best), rules["age"].cost_rate)
