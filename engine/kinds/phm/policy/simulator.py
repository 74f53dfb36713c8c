"""Simulates the futures of assets under a policy, all stepped together from one event to the next."""

from collections.abc import Iterator

import numpy as np

from engine.arrays import SAME_AGE, Bools, Floats, Ints
from engine.kinds.phm.condition.process import chain_rates, joint_bands, reset_matrix
from engine.kinds.phm.policy.decision import wait_to_replace
from engine.kinds.phm.policy.results import TabulatedSolution
from engine.prediction.predictor import States
from engine.rules.renewals import Endings, one_mode
from engine.rules.rule import until_inspection

MOST_REJECTIONS = 20
MOST_STEPS_TO_PRESENT = 2_000


class FleetSimulator:
    """A path keeps its asset's actual readings until they change band; from then on it has the bands' values."""

    def __init__(self, policy: TabulatedSolution, start: States, random: np.random.Generator) -> None:
        age, readings, seen, meter = start.age, start.condition, start.seen_age, start.meter
        self.policy, self.model, self.random = policy, policy.model, random
        self.held = policy.options.between_inspections == "held"
        self.every = (policy.options.service_interval if self.model.chains else None) or np.inf
        self.rates = [chain_rates(chain) for chain in self.model.chains]
        self.bands = [joint_bands(self.model, list(chain.covariates)) for chain in self.model.chains]
        self.resets = [reset_matrix(self.model, chain) for chain in self.model.chains]

        self.age, self.readings = seen.copy(), readings.copy()
        self.states = np.zeros((len(age), len(self.rates)), dtype=np.int64)
        for column, chain in enumerate(self.model.chains):
            for position in chain.covariates:
                covariate = self.model.covariates[position]
                band = covariate.band_of(readings[:, position])
                self.states[:, column] = self.states[:, column] * len(covariate.values) + band
        self.composite = readings @ self.model.gamma  # drives the hazard; under `held` it lags behind the readings
        self._reach_present(age)
        self.installed = -age  # on the forecast's clock, which starts now
        self.meter = meter
        self.stop, self.inspection = np.empty(len(age)), np.empty(len(age))
        self._inspect(np.arange(len(age)), readings, seen)

    @staticmethod
    def steps_per_age(policy: TabulatedSolution) -> float:
        """Roughly how many steps a path takes in a unit of age."""
        moves = sum(float(np.abs(np.diagonal(chain_rates(chain), 0, 1, 2)).mean()) for chain in policy.model.chains)
        inspections = _inspected(policy) / policy.rule.inspection_interval
        return moves + inspections + 1 / (policy.options.service_interval or np.inf) + 1 / policy.mean_cycle

    def run(self, horizon: float) -> Iterator[Endings]:
        rows = np.arange(len(self.age))
        while len(rows):
            failed = self._step(rows, np.minimum(self.stop[rows], self.inspection[rows]))
            times = self.installed[rows] + self.age[rows]
            inside = times < horizon
            done = 1 - float((horizon - times[inside]).sum()) / (horizon * len(self.age))
            rows, failed, times = rows[inside], failed[inside], times[inside]
            ended = failed | (self.age[rows] >= self.stop[rows])
            yield Endings(done, rows[ended], times[ended], self.age[rows[ended]], one_mode(failed[ended]))

            self._renew(rows[ended], times[ended])
            seen = rows[ended | (self.age[rows] >= self.inspection[rows])]
            self.composite[seen] = self.readings[seen] @ self.model.gamma
            self._inspect(seen, self.readings[seen], self.age[seen])

    def _reach_present(self, age: Floats) -> None:
        """Simulates paths from the last readings, conditional on survival to the present age, by rejection."""
        states, readings, composite, seen = (
            each.copy() for each in (self.states, self.readings, self.composite, self.age)
        )
        tries = np.zeros(len(age), dtype=np.int64)
        rows = np.flatnonzero(self.age < age)
        for _ in range(MOST_STEPS_TO_PRESENT):
            if not len(rows):
                break
            again = rows[self._step(rows, age[rows])]
            self.states[again], self.readings[again] = states[again], readings[again]
            self.composite[again], self.age[again] = composite[again], seen[again]
            tries[again] += 1
            rows = rows[(self.age[rows] < age[rows]) & (tries[rows] < MOST_REJECTIONS)]
        self.age = age.copy()  # a path that was rejected every time goes on from its last readings

    def _inspect(self, rows: Ints, readings: Floats, seen: Floats) -> None:
        age = self.age[rows]
        wait = wait_to_replace(self.policy, age, readings, seen, self.meter[rows] + self.installed[rows] + age)
        window = until_inspection(self.policy.rule.inspection_interval, age, seen)
        self.inspection[rows] = age + window if _inspected(self.policy) else np.inf
        self.stop[rows] = age + np.maximum(wait, 0.0)

    def _step(self, rows: Ints, until: Floats) -> Bools:
        """Go on to the first of `until`, a failure, a change of band, a service and an age break. True if failed."""
        model, age = self.model, self.age[rows]
        past = age * (1 + SAME_AGE)
        age_range = np.searchsorted(model.age_breaks, past, side="right")
        service = (np.floor(past / self.every) + 1) * self.every
        draws = self.random.exponential(size=(len(self.rates) + 1, len(rows)))
        with np.errstate(divide="ignore", over="ignore"):
            # A failure comes when the cumulative hazard has grown by an exponential draw.
            reached = np.logaddexp(model.beta * (np.log(age) - model.log_eta), np.log(draws[0]) - self.composite[rows])
            candidates = [np.maximum(np.exp(reached / model.beta + model.log_eta), np.nextafter(age, np.inf))]
            for column, rates in enumerate(self.rates):
                state = self.states[rows, column]
                candidates.append(age + draws[column + 1] / np.abs(rates[age_range, state, state]))
        scheduled = np.minimum(np.minimum(until, service), np.append(model.age_breaks, np.inf)[age_range])
        ages = np.stack([*candidates, scheduled])
        event = ages.argmin(axis=0)
        self.age[rows] = ages.min(axis=0)

        serviced = rows[(event == len(candidates)) & (service <= scheduled * (1 + SAME_AGE))]
        for column, rates in enumerate(self.rates):
            moved = event == column + 1
            self._draw(rows[moved], column, np.maximum(rates[age_range[moved], self.states[rows[moved], column]], 0.0))
            self._draw(serviced, column, self.resets[column][self.states[serviced, column]], serviced=True)
        current = serviced if self.held else rows
        self.composite[current] = self.readings[current] @ model.gamma
        return np.asarray(event == 0)

    def _renew(self, rows: Ints, times: Floats) -> None:
        self.age[rows], self.installed[rows] = 0.0, times
        for column, chain in enumerate(self.model.chains):
            self._draw(rows, column, np.tile(chain.initial, (len(rows), 1)), new=True)

    def _draw(self, rows: Ints, column: int, weights: Floats, *, serviced: bool = False, new: bool = False) -> None:
        """Put one chain into states drawn by `weights`, and the readings that this changes at their bands' values."""
        if not len(rows):
            return
        cumulative = np.cumsum(weights, axis=1)
        drawn = (cumulative[:, :-1] <= self.random.random((len(rows), 1)) * cumulative[:, -1:]).sum(axis=1)
        before, after = self.bands[column][self.states[rows, column]], self.bands[column][drawn]
        self.states[rows, column] = drawn
        for place, position in enumerate(self.model.chains[column].covariates):
            covariate = self.model.covariates[position]
            changed = (before[:, place] != after[:, place]) | new | (serviced and covariate.reset_by_service)
            self.readings[rows[changed], position] = covariate.values[after[changed, place]]


def _inspected(policy: TabulatedSolution) -> bool:
    """Whether the simulation must stop at inspections, because they can change the plan or the hazard."""
    options = policy.options
    watched = options.watches_condition or options.between_inspections == "held"
    looks_ahead = len(policy.rule.margins) > 0 or options.rule == "rul_bound"
    return looks_ahead or (watched and bool(policy.model.covariates))
