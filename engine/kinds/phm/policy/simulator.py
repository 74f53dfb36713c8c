"""Simulates the futures of assets under a policy, all stepped together from one event to the next."""

from collections.abc import Iterator

import numpy as np

from engine.arrays import SAME_AGE, Bools, Floats, Ints
from engine.kinds.phm.condition.process import chain_rates
from engine.kinds.phm.draws import ChainSteps, draw_state, failure_age
from engine.kinds.phm.policy.decision import wait_to_replace
from engine.kinds.phm.policy.results import TabulatedSolution
from engine.prediction.predictor import States
from engine.rules.renewals import Endings, one_mode
from engine.rules.rule import until_inspection

# These bound the work of bringing a path from its last readings to the present age.
MOST_REJECTIONS = 20
MOST_STEPS_TO_PRESENT = 2_000


class FleetSimulator:
    """A path keeps its asset's actual readings until they change band; from then on it has the bands' values."""

    def __init__(self, solution: TabulatedSolution, start: States, random: np.random.Generator) -> None:
        age, readings, seen, meter = start.age, start.condition, start.seen_age, start.meter
        self.solution, self.model, self.random = solution, solution.model, random
        self.held = solution.options.between_inspections == "held"
        self.every = (solution.options.service_interval if self.model.chains else None) or np.inf
        self.chains = [ChainSteps(self.model, chain) for chain in self.model.chains]

        self.age, self.readings = seen.copy(), readings.copy()
        self.states = np.zeros((len(age), len(self.chains)), dtype=np.int64)
        for column, chain in enumerate(self.chains):
            for position, covariate in zip(chain.positions, chain.covariates, strict=True):
                band = covariate.band_of(readings[:, position])
                self.states[:, column] = self.states[:, column] * len(covariate.values) + band
        self.composite = readings @ self.model.gamma  # drives the hazard; under `held` it lags behind the readings
        self._reach_present(age)
        self.installed = -age  # on the forecast's clock, which starts now
        self.meter = meter
        self.stop, self.inspection = np.empty(len(age)), np.empty(len(age))
        self._inspect(np.arange(len(age)), readings, seen)

    @staticmethod
    def steps_per_age(solution: TabulatedSolution) -> float:
        """Roughly how many steps a path takes in a unit of age."""
        moves = sum(float(np.abs(np.diagonal(chain_rates(chain), 0, 1, 2)).mean()) for chain in solution.model.chains)
        inspections = _inspected(solution) / solution.rule.inspection_interval
        return moves + inspections + 1 / (solution.options.service_interval or np.inf) + 1 / solution.mean_cycle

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
            column.copy() for column in (self.states, self.readings, self.composite, self.age)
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
        wait = wait_to_replace(self.solution, age, readings, seen, self.meter[rows] + self.installed[rows] + age)
        window = until_inspection(self.solution.rule.inspection_interval, age, seen)
        self.inspection[rows] = age + window if _inspected(self.solution) else np.inf
        self.stop[rows] = age + np.maximum(wait, 0.0)

    def _step(self, rows: Ints, until: Floats) -> Bools:
        """Go on to the first of `until`, a failure, a change of band, a service and an age break. True if failed."""
        model, age = self.model, self.age[rows]
        past = age * (1 + SAME_AGE)
        age_range = np.searchsorted(model.age_breaks, past, side="right")
        service = (np.floor(past / self.every) + 1) * self.every
        draws = self.random.exponential(size=(len(self.chains) + 1, len(rows)))
        candidates = [failure_age(model, age, self.composite[rows], draws[0])]
        for column, chain in enumerate(self.chains):
            candidates.append(age + chain.stay(age_range, self.states[rows, column], draws[column + 1]))
        scheduled = np.minimum(np.minimum(until, service), np.append(model.age_breaks, np.inf)[age_range])
        ages = np.stack([*candidates, scheduled])
        event = ages.argmin(axis=0)
        self.age[rows] = ages.min(axis=0)

        serviced = rows[(event == len(candidates)) & (service <= scheduled * (1 + SAME_AGE))]
        for column, chain in enumerate(self.chains):
            moved = event == column + 1
            self._draw(rows[moved], column, chain.moves(age_range[moved], self.states[rows[moved], column]))
            self._draw(serviced, column, chain.resets[self.states[serviced, column]], serviced=True)
        current = serviced if self.held else rows
        self.composite[current] = self.readings[current] @ model.gamma
        return np.asarray(event == 0)

    def _renew(self, rows: Ints, times: Floats) -> None:
        self.age[rows], self.installed[rows] = 0.0, times
        for column, chain in enumerate(self.chains):
            self._draw(rows, column, np.tile(chain.initial, (len(rows), 1)), new=True)

    def _draw(self, rows: Ints, column: int, weights: Floats, *, serviced: bool = False, new: bool = False) -> None:
        """Put one chain into states drawn by `weights`, and the readings that this changes at their bands' values."""
        if not len(rows):
            return
        chain, drawn = self.chains[column], draw_state(weights, self.random.random(len(rows)))
        is_reset = serviced & np.array([covariate.reset_by_service for covariate in chain.covariates])
        changed = (chain.bands[self.states[rows, column]] != chain.bands[drawn]) | new | is_reset
        cells = rows[:, None], np.array(chain.positions)
        self.states[rows, column], self.readings[cells] = (
            drawn,
            np.where(changed, chain.values[drawn], self.readings[cells]),
        )


def _inspected(solution: TabulatedSolution) -> bool:
    """Whether the simulation must stop at inspections, because they can change the plan or the hazard."""
    options = solution.options
    watched = options.watches_condition or options.between_inspections == "held"
    looks_ahead = len(solution.rule.margins) > 0 or options.rule == "rul_bound"
    return looks_ahead or (watched and bool(solution.model.covariates))
