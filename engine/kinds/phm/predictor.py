"""A proportional hazards model in use. A state's condition is a row of covariates."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from engine.arrays import SAME_AGE, Bools, Floats
from engine.histories import Histories
from engine.histories.derived.language import parse, sources_of
from engine.histories.moments import Moments
from engine.kinds.phm.condition.advance import log_baseline
from engine.kinds.phm.covariates import covariates_at
from engine.kinds.phm.policy.results import TabulatedSolution
from engine.kinds.phm.remaining_life.lookup import Prognosis, locate
from engine.kinds.phm.samples import first_readings, sample_lives
from engine.prediction.inputs import inputs_of
from engine.prediction.predictor import BEYOND_DATA, Predictor, Samples, States
from engine.prediction.remaining_life import LifeDistribution, TabulatedLife

_NEW_LIFE_AGES = 2_000  # in the table of a new component's life


class HazardPredictor(Predictor):
    warning_scales_with_life = False

    def __init__(self, solution: TabulatedSolution) -> None:
        """Uses the solution's table of remaining life, which depends on the intervals of services and inspections."""
        self.model, self.table, self.options = solution.model, solution.life, solution.options
        self.mean_life = solution.alternatives["run_to_failure"].mean_cycle
        covariates, expressions = self.model.covariates, self.model.expressions
        # An imported model has no data, so its bands tell which readings can be negative.
        lowest = {one.name: min(*one.values, *one.bands, *(one.seen or ()), 0.0) for one in covariates}
        self.ranges = {name: (low, np.inf) for name, low in lowest.items() if low < 0}
        sources, needed = sources_of(covariates), sources_of(one for one in covariates if one.when_unread is None)
        memory = max((parse(text).memory for text in expressions.values()), default=1)
        self.inputs = inputs_of(sources, expressions, memory, fitted_late=frozenset(sources) - set(needed))

    def states(self, histories: Histories, moments: Moments, interval: float) -> States:
        values, seen_age, flags = covariates_at(self.model, histories, moments)
        states = self.states_with(values, moments.age, seen_age, histories.origin[moments.life] + moments.age)
        flags["readings_beyond_data"] |= states.flags["readings_beyond_data"]
        return replace(states, flags=states.flags | flags)

    def states_with(self, values: Floats, age: Floats, seen_age: Floats, meter: Floats) -> States:
        every = (self.options.service_interval or np.inf) * (1 - SAME_AGE)
        is_reset = any(covariate.reset_by_service for covariate in self.model.covariates)
        flags = {
            "service_unrecorded": (age // every > seen_age // every) & is_reset,
            "age_beyond_data": age > min(self.table.ages[-1], (1 + BEYOND_DATA) * (self.model.oldest or np.inf)),
            "readings_beyond_data": self._beyond_data(values),
        }
        return States(age, seen_age, meter, values, flags)

    def remaining_life(self, states: States) -> LifeDistribution:
        return Prognosis(self.model, self.table, locate(self.model, states.condition), states.age, states.seen_age)

    def new_life(self) -> LifeDistribution:
        """Averaged over the first readings, which are not yet known."""
        readings, chances = first_readings(self.model)
        zero = np.zeros(len(chances))
        lives = self.remaining_life(States(zero, zero, zero, readings))
        if len(chances) == 1:
            return lives
        ages = np.exp(np.linspace(lives.log_range[:, 0].min() - 5, lives.log_range[:, 1].max(), _NEW_LIFE_AGES))
        failing = np.average(lives.failure_probability(np.tile(ages, (len(chances), 1))), axis=0, weights=chances)
        return TabulatedLife(np.append(0.0, ages)[None], np.append(1.0, 1 - np.maximum.accumulate(failing))[None])

    def samples(self, interval: float, seed: int = 0) -> Samples | None:
        return sample_lives(self.model, self.options, interval, self.mean_life, seed) if self.model.covariates else None

    def indicators(self, states: States, interval: float) -> dict[str, Floats]:
        composite = states.condition @ self.model.gamma
        log_hazard = log_baseline(self.model, states.age) + composite  # infinite at age 0 when β is below 1
        hazard = np.exp(np.where(log_hazard < np.inf, np.minimum(log_hazard, 700.0), np.inf))
        return {"composite": composite, "hazard": hazard}

    def risk_factors(self, states: States) -> dict[str, Floats]:
        added = np.minimum((states.condition - self.model.lowest_risk_values) * self.model.gamma, 700.0)
        return dict(zip((covariate.name for covariate in self.model.covariates), np.exp(added).T, strict=True))

    def _beyond_data(self, values: Floats) -> Bools:
        low, high = self._near_data
        return np.asarray(((values < low) | (values > high)).any(axis=1))

    @cached_property
    def _near_data(self) -> Floats:
        """The lowest and highest value of each covariate that is not flagged as beyond the data.

        For a model that does not record its data's range, that is one band beyond its outer bands.
        """
        covariates = self.model.covariates
        if all(covariate.seen or covariate.levels for covariate in covariates):
            low, high = np.array([covariate.seen or (-1e200, 1e200) for covariate in covariates]).reshape(-1, 2).T
            return np.array([low - BEYOND_DATA * (high - low), high + BEYOND_DATA * (high - low)])
        bands = (covariate.values for covariate in covariates)
        return np.array([(2 * v[0] - v[1], 2 * v[-1] - v[-2]) if len(v) > 1 else (-np.inf, np.inf) for v in bands]).T
