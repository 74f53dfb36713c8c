"""The policies of one component's modes, in use as one. A state's condition holds the state of each mode."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from engine.arrays import Bools, Floats, Ints
from engine.errors import EngineError
from engine.histories import Histories
from engine.histories.moments import Moments
from engine.prediction.predictor import Projection, States
from engine.prediction.readings import prepare
from engine.prediction.remaining_life import FirstFailure, LifeDistribution
from engine.rules.adviser import Adviser, Endings, ReplacementPlan, until_inspection
from engine.rules.alarm import AlarmAdviser
from engine.rules.modes.costs import Terms
from engine.rules.modes.futures import PLANNED, UNKNOWN
from engine.rules.modes.pricing import JointPricing, interval_of
from engine.rules.modes.rule import Outlook, finite_hazard, outlook_of, run_in_of, standing_wait, times_ahead, waits
from engine.rules.modes.trial import distinct_rows
from engine.rules.waits import STEPS, wait_by_age

_FORECAST_STEPS = np.linspace(0.0, 1.0, 129)


class JointAdviser(Adviser):
    def __init__(self, modes: Sequence[Adviser], pricing: JointPricing | None) -> None:
        """Without a `pricing`, each mode keeps its own rule and there is no long run."""
        self.modes, self.pricing, self.rule = modes, pricing, pricing.rule if pricing else None
        self.terms = terms = Terms([each.options for each in modes])
        watches = pricing is None or pricing.watches
        options = replace(
            terms.dearest,
            rule="control_limit" if watches else "run_to_failure" if self._age() == math.inf else "age",
            replace_at="inspection" if terms.at_inspections else "any_time",
            minimum_age=float(terms.run_ins.max()),
            rul_level=max(each.options.rul_level for each in modes),
        )
        alternatives = {**pricing.alternatives, options.rule: pricing.long_run} if pricing else {}
        sources = list(dict.fromkeys(name for each in modes for name in each.sources))
        super().__init__(options, alternatives, interval_of(modes), sources)

        def in_all_that_read(names: str) -> list[str]:
            return [
                name for name in sources if all(name in getattr(each, names) for each in modes if name in each.sources)
            ]

        self.optional, self.fitted_late = frozenset(in_all_that_read("optional")), in_all_that_read("fitted_late")
        self.differenced = [name for each in modes for name in each.differenced]
        self.projected = list(dict.fromkeys(name for each in modes for name in each.projected))
        self.expressions = {name: text for each in modes for name, text in each.expressions.items()}
        self.has_own_pace = all(each.has_own_pace for each in modes if each.sources)
        self.ranges = {name: span for each in modes for name, span in each.ranges.items()}
        self.wear_signals = list(dict.fromkeys(name for each in modes for name in each.wear_signals))
        self.alarms = [alarm for each in modes if isinstance(each, AlarmAdviser) for alarm in each.alarms]

    @property
    def memory(self) -> float:
        return max(each.memory for each in self.modes)

    def states(self, histories: Histories, moments: Moments) -> States:
        """Whatever is doubtful in one mode's readings is doubtful in the whole."""
        prepared = [prepare(each, histories, moments) for each in self.modes]
        flags: dict[str, Bools] = {}
        for each in prepared:
            flags |= {flag: raised | flags.get(flag, False) for flag, raised in each.flags.items()}
        return replace(self._joined([each.states for each in prepared]), flags=flags)

    def decide(self, states: States) -> ReplacementPlan:
        wait, lives = self._decide(states)
        return ReplacementPlan(wait, FirstFailure(lives))

    def plan(self, states: States) -> ReplacementPlan:
        wait, lives = self._decide(states)
        return ReplacementPlan(
            wait, FirstFailure([each.calibrated(life) for each, life in zip(self.modes, lives, strict=True)])
        )

    def outlook(self, states: States, ahead: Floats) -> Outlook:
        return outlook_of(ahead, _hazards([each.decide(own).life for each, own in self.of_modes(states)], ahead))

    def times_ahead(self, window: Floats) -> Floats:
        return times_ahead(window, self.alternatives["run_to_failure"].mean_cycle)

    def cost_of_waiting(self, states: States, life: LifeDistribution, ahead: Floats) -> Floats:
        """Σ Kₘ·Fₘ(u) − ρ∫₀ᵘR; NaN without costs."""
        rate, costs = self.alternatives[self.options.rule].cost_rate, self.terms.costs
        if rate is None or costs is None:
            return np.full(len(ahead), np.nan)
        return self.outlook(states, self.times_ahead(ahead)[:, : STEPS + 1]).losses(costs.penalties(rate), rate)[:, -1]

    def indicators(self, states: States) -> dict[str, Floats]:
        hazards = [each.indicators(own).get("hazard") for each, own in self.of_modes(states)]
        known = [each for each in hazards if each is not None]
        return {"hazard": np.sum(known, axis=0)} if len(known) == len(hazards) else {}

    def risk_factors(self, states: States) -> dict[str, Floats]:
        """Of a covariate that several modes have, its greatest."""
        found: dict[str, Floats] = {}
        for each, own in self.of_modes(states):
            found |= {name: np.maximum(factor, found.get(name, 0.0)) for name, factor in each.risk_factors(own).items()}
        return found

    def projection(self, life: Histories, measurement: str) -> Projection:
        mode = next(each for each in self.modes if measurement in each.projected)
        return mode.projection(life, measurement)._replace(replacement_age=None)  # which was by that mode's own rule

    def dump(self, states: States) -> list[dict[str, Any]]:
        return [{"modes": row} for row in zip(*(each.dump(own) for each, own in self.of_modes(states)), strict=True)]

    def load(self, stored: Sequence[Mapping[str, Any]]) -> States:
        return self._joined(
            [each.load([row["modes"][number] for row in stored]) for number, each in enumerate(self.modes)]
        )

    def steps_per_age(self) -> float:
        return 1 / self._priced().long_run.mean_cycle

    def simulate(self, states: States, horizon: float, random: np.random.Generator) -> Iterator[Endings]:
        table = self._priced().endings
        rows, time, age = np.arange(len(states.age)), np.zeros(len(states.age)), states.age
        end, mode = self._present_endings(states, random)
        while len(rows):
            inside = (time := time + end - age) < horizon
            rows, time, end, mode = rows[inside], time[inside], end[inside], mode[inside]
            yield Endings(1 - len(rows) / len(states.age), rows, time, end, mode != PLANNED, mode)
            end, mode = table.draw(age := np.zeros(len(rows)), random)

    def cost_of(self, ended: Endings) -> Floats | None:
        if self.terms.costs is None or ended.mode is None:
            return None
        return np.where(ended.failed, self.terms.failure_costs(ended.mode, ended.age), self.terms.costs.preventive)

    def _present_endings(self, states: States, random: np.random.Generator) -> tuple[Floats, Ints]:
        """The age and mode at which each life in service ends.

        As far as the rule's plan reaches, that is drawn from its own distributions. After an inspection that is
        still to come, it goes on as a sample life of like age and risk did.
        """
        pricing = self._priced()
        columns = [column for _, own in self.of_modes(states) for column in (own.seen_age, *own.condition.T)]
        first, which = distinct_rows([states.age, *columns])
        distinct = states[first]
        wait, lives = self._decide(distinct)
        if pricing.watches:
            known = until_inspection(self.inspection_interval, distinct.age, distinct.seen_age)
        else:
            wait, known = self._age() - distinct.age, FirstFailure(lives).summarise(np.array([1 - 1e-5]))[1][:, 0]
        reach = np.clip(wait, 0.0, known)
        ahead = reach[:, None] * _FORECAST_STEPS**2  # closer together at first, since a long tail holds few failures
        hazards = np.maximum.accumulate(_hazards(lives, ahead), axis=2)
        left = np.array([_first_reaching(each, ahead, which, random.exponential(size=len(which))) for each in hazards])
        failed, planned = np.isfinite(left.min(axis=0)), (wait <= known)[which]
        end = states.age + np.where(failed, left.min(axis=0), reach[which])
        mode = np.where(failed, left.argmin(axis=0), np.where(planned, PLANNED, UNKNOWN))
        if pricing.precedents and (going := mode == UNKNOWN).any():
            then = np.diff(_hazards(lives, known[:, None] + np.array([0.0, self.inspection_interval])), axis=2)[..., 0]
            later, mode[going] = pricing.precedents.draw(
                distinct.age + known, self.terms.losses.failure @ then, which[going], random
            )
            end[going] += later
        going = mode == UNKNOWN
        end[going], mode[going] = pricing.endings.draw(end[going], random)
        return end, mode

    def _decide(self, states: States) -> tuple[Floats, list[LifeDistribution]]:
        plans = [each.decide(own) for each, own in self.of_modes(states)]
        lives = [plan.life for plan in plans]
        if self.rule is None:
            return np.min([plan.wait for plan in plans], axis=0), lives
        if self.rule.limit is None:
            return wait_by_age(self.rule.age, False, states.age, states.meter), lives
        window = until_inspection(self.inspection_interval, states.age, states.seen_age)
        ahead = self.times_ahead(window)
        is_inspected = np.any([own.seen_age > 0 for each, own in self.of_modes(states) if each.sources], axis=0)
        run_in = run_in_of(self.rule, self.terms.run_ins, self.inspection_interval, states.age, is_inspected)
        wait = waits(self.rule, self.terms, outlook_of(ahead, _hazards(lives, ahead)), run_in)
        standing = np.fmin.reduce(
            [standing_wait(each, plan.wait, is_inspected) for each, plan in zip(self.modes, plans, strict=True)]
        )
        standing = np.maximum(standing, self.minimum_age * (1 - 1e-9) - states.age)
        return np.minimum(wait, np.where(standing < window, standing, np.inf)), lives

    def _age(self) -> float:
        """At which it replaces, where it comes down to age."""
        return (self.pricing and self.pricing.long_run.age) or math.inf

    def _priced(self) -> JointPricing:
        if self.pricing is None:
            raise EngineError(
                "cannot_forecast",
                "This joined policy has no long run to forecast by. Join its parts again, and see its warnings; or "
                "give the `policy` of one part.",
            )
        return self.pricing

    def _joined(self, parts: Sequence[States]) -> States:
        """The next inspection is that of the mode that was read longest ago."""
        columns = [np.column_stack([each.seen_age, each.condition]) for each in parts]
        condition = np.empty(
            len(parts[0].age), [(str(number), float, each.shape[1:]) for number, each in enumerate(columns)]
        )
        for number, each in enumerate(columns):
            condition[str(number)] = each
        read = [own.seen_age for each, own in zip(self.modes, parts, strict=True) if each.sources]
        return States(parts[0].age, np.min(read or [parts[0].seen_age], axis=0), parts[0].meter, condition)

    def of_modes(self, states: States) -> Iterator[tuple[Adviser, States]]:
        """Each mode's policy, with its part of the states."""
        for number, mode in enumerate(self.modes):
            own = states.condition[str(number)]
            yield mode, States(states.age, own[:, 0], states.meter, own[:, 1:])


def _hazards(lives: Sequence[LifeDistribution], ahead: Floats) -> Floats:
    """Cumulative, by mode, state and time."""
    return np.array([finite_hazard(life, ahead) for life in lives])


def _first_reaching(hazard: Floats, ahead: Floats, rows: Ints, levels: Floats) -> Floats:
    """When each of these rows' cumulative hazard reaches its level; infinite if it does not."""
    after = np.clip((hazard[rows] < levels[:, None]).sum(axis=1), 1, hazard.shape[1] - 1)
    low, high = hazard[rows, after - 1], hazard[rows, after]
    time = ahead[rows, after - 1] + (levels - low) / np.maximum(high - low, 1e-200) * np.diff(ahead)[rows, after - 1]
    return np.where(levels <= hazard[rows, -1], time, np.inf)
