"""The policies of one component's failure modes, in use as one: the first mode to fail or be due ends its life."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from engine.arrays import Bools, Floats, Ints
from engine.errors import EngineError
from engine.histories import Histories
from engine.histories.moments import Moments
from engine.prediction.inputs import combined
from engine.prediction.predictor import Predictor, Projection, States
from engine.prediction.remaining_life import FirstFailure, LifeDistribution, cumulative_hazards
from engine.rules.by_age import wait_by_age
from engine.rules.control_limit import run_in_left
from engine.rules.costs import PLANNED, UNKNOWN, Terms
from engine.rules.policy import Policy
from engine.rules.pricing.joined import JoinedPricing, interval_of
from engine.rules.pricing.joined_trial import retained_wait
from engine.rules.pricing.trial import distinct_rows
from engine.rules.readings import prepare
from engine.rules.renewals import Endings, renewals
from engine.rules.risk_ahead import RiskAhead, times_ahead
from engine.rules.rule import Rule

# Fractions of the time up to which a failure is drawn. They are closer at first, since a long tail holds few failures.
_FORECAST_STEPS = np.linspace(0.0, 1.0, 129) ** 2
_SURELY_FAILED = np.array([1 - 1e-5])


class JoinedPredictor(Predictor):
    """Given their readings, the modes fail independently. Its states hold each mode's in `modes`.

    It takes the modes' whole policies, since a mode's state holds its alarm, and its flags depend on all that it reads.
    """

    def __init__(self, modes: Sequence[Policy]) -> None:
        self.modes, self.inputs = modes, combined([mode.inputs for mode in modes])
        predictors = [mode.predictor for mode in modes]
        self.ranges = {name: span for own in predictors for name, span in own.ranges.items()}
        self.projected = list(dict.fromkeys(name for own in predictors for name in own.projected))
        self.wear_signals = list(dict.fromkeys(name for own in predictors for name in own.wear_signals))
        self.warning_scales_with_life = all(own.warning_scales_with_life for own in predictors if own.inputs.sources)

    def of_modes(self, states: States) -> Iterator[tuple[Policy, States]]:
        return zip(self.modes, states.modes, strict=True)

    def states(self, histories: Histories, moments: Moments, interval: float) -> States:
        """A flag that is raised for one mode is raised for the whole."""
        prepared = [prepare(mode, histories, moments) for mode in self.modes]
        flags: dict[str, Bools] = {}
        for own in prepared:
            flags |= {flag: raised | flags.get(flag, False) for flag, raised in own.flags.items()}
        return replace(self._joined([own.states for own in prepared]), flags=flags)

    def remaining_life(self, states: States) -> LifeDistribution:
        return FirstFailure([mode.predictor.remaining_life(own) for mode, own in self.of_modes(states)])

    def calibrated(self, life: LifeDistribution) -> LifeDistribution:
        return FirstFailure(
            [mode.predictor.calibrated(own) for mode, own in zip(self.modes, life.by_mode, strict=True)]
        )

    def indicators(self, states: States, interval: float) -> dict[str, Floats]:
        hazards = [mode.indicators(own).get("hazard") for mode, own in self.of_modes(states)]
        known = [hazard for hazard in hazards if hazard is not None]
        return {"hazard": np.sum(known, axis=0)} if len(known) == len(hazards) else {}

    def risk_factors(self, states: States) -> dict[str, Floats]:
        """Of a covariate that several modes have, its greatest."""
        found: dict[str, Floats] = {}
        for mode, own in self.of_modes(states):
            factors = mode.predictor.risk_factors(own)
            found |= {name: np.maximum(factor, found.get(name, 0.0)) for name, factor in factors.items()}
        return found

    def projection(self, life: Histories, measurement: str, interval: float, level: float) -> Projection:
        mode = next(mode for mode in self.modes if measurement in mode.predictor.projected)
        return mode.projection(life, measurement)

    def dump(self, states: States) -> list[dict[str, Any]]:
        return [{"modes": row} for row in zip(*(mode.dump(own) for mode, own in self.of_modes(states)), strict=True)]

    def load(self, stored: Sequence[Mapping[str, Any]]) -> States:
        by_mode = zip(*(row["modes"] for row in stored), strict=True)
        return self._joined([mode.load(own) for mode, own in zip(self.modes, by_mode, strict=True)])

    def _joined(self, parts: Sequence[States]) -> States:
        """The next inspection is that of the mode that was read longest ago."""
        read = [own.seen_age for mode, own in zip(self.modes, parts, strict=True) if mode.inputs.sources]
        age, seen_age = parts[0].age, np.min(read or [parts[0].seen_age], axis=0)
        return States(age, seen_age, parts[0].meter, np.empty((len(age), 0)), modes=tuple(parts))


class JoinedRule(Rule):
    """One control limit for all the modes, or else the earliest of their own rules."""

    pricing: JoinedPricing | None

    def __init__(self, modes: Sequence[Policy], pricing: JoinedPricing | None) -> None:
        """Without a `pricing`, each mode keeps its own rule and there is no long run."""
        terms = Terms([mode.options for mode in modes])
        self.modes, self.pricing, self.limit = modes, pricing, pricing.rule if pricing else None
        self._age = (pricing and pricing.long_run.age) or math.inf  # at which it replaces, if it comes down to age
        watches = pricing is None or pricing.watches
        options = replace(
            terms.dearest,
            rule="control_limit" if watches else "run_to_failure" if self._age == math.inf else "age",
            replace_at="inspection" if terms.at_inspections else "any_time",
            minimum_age=float(terms.run_ins.max()),
            rul_level=max(mode.options.rul_level for mode in modes),
        )
        alternatives = {**pricing.alternatives, options.rule: pricing.long_run} if pricing else {}
        super().__init__(options, alternatives, interval_of(modes))
        self.terms, self.alarms = terms, [alarm for mode in modes for alarm in mode.rule.alarms]

    def wait(self, states: States, life: LifeDistribution) -> Floats:
        if self.limit and self.limit.limit is None:
            return wait_by_age(self.limit.age, False, states.age, states.meter)
        parts = list(zip(self.modes, states.modes, life.by_mode, strict=True))
        own_waits = [mode.rule.wait(own, own_life) for mode, own, own_life in parts]
        if self.limit is None:
            return np.asarray(np.min(own_waits, axis=0))
        window = self.window(states)
        is_inspected = np.any([own.seen_age > 0 for mode, own, _ in parts if mode.inputs.sources], axis=0)
        run_in = run_in_left(self.terms, self.limit.age, self.inspection_interval, states.age, is_inspected)
        risk = RiskAhead.of(life.by_mode, times_ahead(window, self.alternatives["run_to_failure"].mean_cycle))
        retained = np.fmin.reduce(
            [retained_wait(mode.rule, wait, is_inspected) for mode, wait in zip(self.modes, own_waits, strict=True)]
        )
        retained = np.maximum(retained, self.minimum_age * (1 - 1e-9) - states.age)
        return np.minimum(self.limit.waits(self.terms, risk, run_in), np.where(retained < window, retained, np.inf))

    def steps_per_age(self) -> float:
        return 1 / self._priced().long_run.mean_cycle

    def simulate(
        self, predictor: Predictor, states: States, horizon: float, random: np.random.Generator
    ) -> Iterator[Endings]:
        table = self._priced().endings
        end, mode = self._present_endings(predictor, states, random)
        return renewals(states.age, end, mode, lambda rows, _: table.draw(np.zeros(len(rows)), random), horizon)

    def _present_endings(
        self, predictor: Predictor, states: States, random: np.random.Generator
    ) -> tuple[Floats, Ints]:
        """The age and mode at which each life in service ends.

        As far as the rule's plan reaches, that is drawn from its own distributions. After an inspection that is
        still to come, it goes on as a sample life of a similar age and risk did.
        """
        pricing = self._priced()
        first, which = distinct_rows(states.columns())
        distinct = states[first]
        life = predictor.remaining_life(distinct)
        if pricing.watches:
            wait, known = self.wait(distinct, life), self.window(distinct)
        else:
            wait, known = self._age - distinct.age, life.summarise(_SURELY_FAILED)[1][:, 0]
        reach = np.clip(wait, 0.0, known)
        ahead = reach[:, None] * _FORECAST_STEPS
        hazards = np.maximum.accumulate(cumulative_hazards(life.by_mode, ahead), axis=2)
        left = np.array([_first_reaching(own, ahead, which, random.exponential(size=len(which))) for own in hazards])
        failed, planned = np.isfinite(left.min(axis=0)), (wait <= known)[which]
        end = states.age + np.where(failed, left.min(axis=0), reach[which])
        mode = np.where(failed, left.argmin(axis=0), np.where(planned, PLANNED, UNKNOWN))
        if pricing.futures and (going := mode == UNKNOWN).any():
            next_interval = known[:, None] + np.array([0.0, self.inspection_interval])
            risk = self.terms.losses.failure @ np.diff(cumulative_hazards(life.by_mode, next_interval))[..., 0]
            later, mode[going] = pricing.futures.draw(distinct.age + known, risk, which[going], random)
            end[going] += later
        going = mode == UNKNOWN
        end[going], mode[going] = pricing.endings.draw(end[going], random)
        return end, mode

    def _priced(self) -> JoinedPricing:
        if self.pricing is None:
            raise EngineError(
                "cannot_forecast",
                "This joined policy has no long run to forecast by. Join its parts again, and see its warnings; or "
                "give the `policy` of one part.",
            )
        return self.pricing


@dataclass(frozen=True, eq=False)
class JoinedPolicy(Policy):
    predictor: JoinedPredictor
    rule: JoinedRule


def join(modes: Sequence[Policy], pricing: JoinedPricing | None) -> JoinedPolicy:
    return JoinedPolicy(JoinedPredictor(modes), JoinedRule(modes, pricing))


def _first_reaching(hazard: Floats, ahead: Floats, rows: Ints, levels: Floats) -> Floats:
    """When each of these rows' cumulative hazard reaches its level; infinite if it does not."""
    after = np.clip((hazard[rows] < levels[:, None]).sum(axis=1), 1, hazard.shape[1] - 1)
    low, high = hazard[rows, after - 1], hazard[rows, after]
    time = ahead[rows, after - 1] + (levels - low) / np.maximum(high - low, 1e-200) * np.diff(ahead)[rows, after - 1]
    return np.where(levels <= hazard[rows, -1], time, np.inf)
