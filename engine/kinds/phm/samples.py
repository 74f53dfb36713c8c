"""New components left alone under a proportional hazards model, for pricing it beside a component's other modes.

The random numbers that move a covariate depend only on its name and the life's number. So where the models of two
modes agree on how a reading moves, their lives of the same number have the very same readings.
"""

import zlib
from collections.abc import Sequence

import numpy as np

from engine.arrays import SAME_AGE, Floats, Ints
from engine.histories.derived.language import sources_of
from engine.histories.histories import bare_lives
from engine.histories.moments import Moments
from engine.kinds.phm.condition.advance import log_baseline_increment
from engine.kinds.phm.condition.process import chain_rates
from engine.kinds.phm.draws import ChainSteps, draw_state, failure_age
from engine.kinds.phm.model import Chain, Model
from engine.numerics.common_random import uniform_at
from engine.options import Options
from engine.prediction.predictor import Samples, States

_MOMENTS = 400_000  # aimed at in all the lives together, which bounds the time and the memory
_MOST_LIVES = 40_000
_FEWEST_LIVES = 1_000
_MOST_INSPECTIONS = 400  # in a mean life; where there are more, only some are looked at
_LONGEST = 50  # mean lives, after which a life is no longer inspected
_STARTS = 256  # the first states over which a new life is averaged


class _Walk(ChainSteps):
    """The course of one chain in every life."""

    def __init__(self, model: Model, chain: Chain, count: int) -> None:
        super().__init__(model, chain)
        self.model, self._seed = model, zlib.crc32(" ".join(sorted(sources_of(self.covariates))).encode())
        self._draws, self.state, self.next = np.zeros(count, np.uint64), np.zeros(count, np.int64), np.zeros(count)
        self._enter(np.arange(count), np.tile(chain.initial, (count, 1)), np.zeros(count))

    def move(self, rows: Ints) -> None:
        """To each life's `next` age, where it changes state, or else its rates change."""
        age = self.next[rows]
        weights = self.moves(np.searchsorted(self.model.age_breaks, age), self.state[rows])
        stays = np.isin(age, self.model.age_breaks)
        weights[stays] = np.eye(weights.shape[1])[self.state[rows[stays]]]
        self._enter(rows, weights, age)

    def service(self, rows: Ints, age: Floats) -> None:
        self._enter(rows, self.resets[self.state[rows]], age)

    def _enter(self, rows: Ints, weights: Floats, age: Floats) -> None:
        self.state[rows] = state = draw_state(weights, self._uniform(rows))
        age_range = np.searchsorted(self.model.age_breaks, age, side="right")
        stay = self.stay(age_range, state, -np.log(self._uniform(rows)))
        self.next[rows] = np.minimum(age + stay, np.append(self.model.age_breaks, np.inf)[age_range])

    def _uniform(self, rows: Ints) -> Floats:
        """Each life's next random number, from a stream of its own."""
        self._draws[rows] += np.uint64(1)
        stream = np.uint64(self._seed << 32) ^ (rows.astype(np.uint64) << np.uint64(16))
        return uniform_at(self._draws[rows], stream * np.uint64(0xD1342543DE82EF95))  # an odd factor spreads them


def sample_lives(model: Model, options: Options, interval: float, mean_life: float, seed: int) -> Samples:
    """Whole lives, with their states at each inspection. `seed` settles when they fail, given their readings."""
    step = interval * np.ceil(mean_life / interval / _MOST_INSPECTIONS)
    count = int(np.clip(_MOMENTS * step / mean_life, _FEWEST_LIVES, _MOST_LIVES))
    walks, every = [_Walk(model, chain, count) for chain in model.chains], options.service_interval or np.inf
    # A life fails once its cumulative hazard has run through an amount that is drawn when it is new.
    rows, age, to_run = np.arange(count), np.zeros(count), np.random.default_rng(seed).exponential(size=count)
    inspections, services = np.zeros(count), np.zeros(count)
    composite = _readings(walks, rows) @ model.gamma
    seen = [(rows, np.zeros(count), _readings(walks, rows))]
    while len(rows):
        inspection, service = (inspections[rows] + 1) * step, (services[rows] + 1) * every
        until = np.min([inspection, service, *(walk.next[rows] for walk in walks)], axis=0)
        failure = failure_age(model, age[rows], composite[rows], to_run[rows])
        with np.errstate(over="ignore"):
            run = np.exp(composite[rows] + log_baseline_increment(model, age[rows], until - age[rows]))
        lives_on = (failure > until) & (until < _LONGEST * mean_life)
        age[rows] = np.where(lives_on, until, np.minimum(failure, _LONGEST**2 * mean_life))
        rows, until, inspection, service, run = (column[lives_on] for column in (rows, until, inspection, service, run))
        to_run[rows] = np.maximum(to_run[rows] - run, 1e-300)
        inspected, serviced = rows[inspection <= until * (1 + SAME_AGE)], rows[service <= until * (1 + SAME_AGE)]
        for walk in walks:
            walk.move(rows[walk.next[rows] <= until])
            walk.service(serviced, age[serviced])
        inspections[inspected] += 1
        services[serviced] += 1
        seen.append((inspected, inspections[inspected] * step, _readings(walks, inspected)))
        current = np.union1d(inspected, serviced) if options.between_inspections == "held" else rows
        composite[current] = _readings(walks, current) @ model.gamma
    life, at, readings = map(np.concatenate, zip(*seen, strict=True))
    order = np.argsort(life, kind="stable")
    moments, states = Moments(life[order], at[order]), States(at, at, at, readings)[order]
    return Samples(bare_lives(age), moments, states, simulated=True, pairing="chains", courses=_courses(model, options))


def first_readings(model: Model) -> tuple[Floats, Floats]:
    """The readings that a new component may have, a row each, and a weight for each in proportion to its chance."""
    readings, chances = np.zeros((1, len(model.covariates))), np.ones(1)
    for chain in model.chains:
        walk, states = ChainSteps(model, chain), np.flatnonzero(chain.initial > 0)
        readings = np.repeat(readings, len(states), axis=0)
        readings[:, walk.positions] = np.tile(walk.values[states], (len(chances), 1))
        chances = np.outer(chances, chain.initial[states]).ravel()
    if len(chances) > _STARTS:  # those at even steps of chance, in order of risk
        order = np.argsort(readings @ model.gamma)
        chosen = order[np.searchsorted(np.cumsum(chances[order]), (np.arange(_STARTS) + 0.5) / _STARTS * chances.sum())]
        readings, chances = readings[chosen], np.ones(_STARTS)
    return readings, chances


def _courses(model: Model, options: Options) -> dict[str, bytes]:
    """By measurement, all that settles its course in the sample lives, rounded so that equal fits compare as equal."""
    courses = {}
    for chain in model.chains:
        names = sources_of([model.covariates[position] for position in chain.covariates])
        settings = chain_rates(chain).ravel(), chain.initial, model.age_breaks, [options.service_interval or 0]
        for name in names:
            courses[name] = " ".join(sorted(names)).encode() + np.concatenate(settings).astype(np.float32).tobytes()
    return courses


def _readings(walks: Sequence[_Walk], rows: Ints) -> Floats:
    readings = np.empty((len(rows), sum(len(walk.positions) for walk in walks)))
    for walk in walks:
        readings[:, walk.positions] = walk.values[walk.state[rows]]
    return readings
