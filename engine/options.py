"""What a policy is asked to do, what each ending costs, and how a rule does in the long run."""

import math
from dataclasses import dataclass, replace
from typing import Any, Generic, Literal, TypeVar

import numpy as np

from engine.arrays import Floats
from engine.errors import EngineError

RuleName = Literal["control_limit", "optimal", "age", "block", "run_to_failure", "rul_bound", "alarm"]
BY_AGE_ALONE = ("age", "block", "run_to_failure")
OfFailure = TypeVar("OfFailure", float, Floats)  # one number, or one for each failure mode


@dataclass(frozen=True)
class Options:
    """Times are in the unit of age, and costs of downtime are for one such unit."""

    preventive_cost: float | None = None  # may be left out when the objective is availability
    failure_cost: float | None = None
    inspection_interval: float | None = None  # may be left out when the rule does not look at condition
    rule: RuleName = "control_limit"
    between_inspections: Literal["continuous", "held"] = "continuous"
    replace_at: Literal["any_time", "inspection"] = "any_time"
    minimum_age: float = 0.0
    early_failure_cost: float | None = None  # of a failure before `minimum_age`; `failure_cost` if left out
    service_interval: float | None = None
    objective: Literal["cost", "availability"] = "cost"
    preventive_downtime: float = 0.0
    failure_downtime: float = 0.0
    preventive_downtime_cost: float = 0.0
    failure_downtime_cost: float = 0.0
    rul_level: float = 0.9  # the coverage of the remaining life's interval, by whose lower end `rul_bound` acts
    horizon: float | None = None  # the working age over which costs are counted, where lives do not begin alike
    horizon_from: Literal["today", "new"] = "today"  # the assets as the model found them, or before they had run

    def __post_init__(self) -> None:
        if self.rule == "rul_bound":  # the bound is worked out at inspections
            object.__setattr__(self, "replace_at", "inspection")
        if not 0 < self.rul_level < 1:
            raise _invalid(f"rul_level is {self.rul_level:g}. Give a chance between 0 and 1, such as 0.9.")
        for name in self.__dataclass_fields__:
            value = getattr(self, name)
            if isinstance(value, int | float) and not (value == 0 or 1e-30 <= value <= 1e30):
                raise _invalid(f"{name} is {value:g}. Give 0 or a positive number between 1e-30 and 1e30.")
        for name in ("inspection_interval", "service_interval"):
            if getattr(self, name) == 0:
                raise _invalid(f"{name} is 0. Give a positive working age.")
        if (self.preventive_cost is None) != (self.failure_cost is None) or (
            self.objective == "cost" and not self.costs
        ):
            raise _invalid("Give both preventive_cost and failure_cost.")
        if self.losses.preventive == 0:
            name = "preventive_cost" if self.objective == "cost" else "preventive_downtime"
            raise _invalid(f"{name} is 0, so the best policy would replace without pause. Give a positive {name}.")
        if self.early_failure_cost is not None and self.minimum_age == 0:
            raise _invalid("early_failure_cost applies to failures before minimum_age. Give a minimum_age as well.")
        for kind in ("preventive", "failure"):
            if getattr(self, f"{kind}_downtime_cost") and not (self.preventive_downtime or self.failure_downtime):
                raise _invalid(f"{kind}_downtime_cost is a cost for each unit of downtime. Give {kind}_downtime too.")

    @property
    def watches_condition(self) -> bool:
        return self.rule not in BY_AGE_ALONE

    @property
    def failure_threshold(self) -> float:
        """The chance of failing before the next inspection at which `rul_bound` replaces."""
        return (1 - self.rul_level) / 2

    @property
    def costs(self) -> "Costs[float] | None":
        if self.preventive_cost is None or self.failure_cost is None:
            return None
        return Costs(
            self.preventive_cost + self.preventive_downtime_cost * self.preventive_downtime,
            self.failure_cost + self.failure_downtime_cost * self.failure_downtime,
            0.0 if self.early_failure_cost is None else self.early_failure_cost - self.failure_cost,
            self.preventive_downtime,
            self.failure_downtime,
        )

    @property
    def downtimes(self) -> "Costs[float]":
        """With downtime as the loss, the rate of loss is one minus the availability."""
        preventive, failure = self.preventive_downtime, self.failure_downtime
        return Costs(preventive, failure, 0.0, preventive, failure)

    @property
    def losses(self) -> "Costs[float]":
        """What the policy minimises: its costs, or its downtimes."""
        return (self.objective == "cost" and self.costs) or self.downtimes

    def long_run(self, result: Floats, age: float = math.inf) -> "LongRun":
        """From a rule's Q, W and chance of an early failure."""
        return long_run_of(self.costs, self.downtimes, result[0], result[1], result[2], age)

    def check_downtime(self, loss: float) -> None:
        """Refuses a rule that loses as much for each unit of time as replacing without pause would."""
        if self.rule != "run_to_failure" and loss * self.losses.preventive_time >= self.losses.preventive * (1 - 1e-6):
            raise EngineError(
                "downtime_too_cheap",
                "With these costs it is cheaper to stand still for replacements than to run. "
                "Give preventive_downtime_cost and failure_downtime_cost: what a unit of time out of service costs.",
            )


@dataclass(frozen=True)
class Costs(Generic[OfFailure]):
    """The loss from each kind of replacement, and the time that it takes."""

    preventive: float
    failure: OfFailure
    early: OfFailure  # added to `failure` within the run-in period
    preventive_time: float
    failure_time: OfFailure

    def rate(self, failing: Floats | float, working: Floats | float, early: Floats | float) -> Floats:
        """Long-run loss for a unit of time, from Q, W and the chance of failing early.

        (C_p + (C_f − C_p) Q) / (W + t_p + (t_f − t_p) Q)

        Equation 18 of Banjevic et al. (2001) joined with equation 6 of Jardine et al. With costs by mode, the chances
        have the modes on their last axis, and the products with them are sums over the modes.
        """
        loss = self.preventive + np.dot(failing, self.failure - self.preventive) + np.dot(early, self.early)
        time = working + self.preventive_time + np.dot(failing, self.failure_time - self.preventive_time)
        with np.errstate(divide="ignore", over="ignore"):
            return np.asarray(np.divide(loss, time))

    def penalty(self, rate: float) -> OfFailure:
        """K, what a failure loses beyond a planned replacement when the long-run loss rate is `rate`."""
        return self.failure - self.preventive - rate * (self.failure_time - self.preventive_time)

    def break_even(self: "Costs[float]", rate: float) -> float:
        """ρ/K, the hazard at which working on loses as much as it earns."""
        return rate / penalty if (penalty := self.penalty(rate)) > 0 else math.inf

    def favour_failure(self: "Costs[float]", mean_life: float, early: float) -> bool:
        """Whether running to failure is surely best: inequality 7 of Jardine et al."""
        return bool(self.rate(1.0, mean_life, early) <= self.rate(0.0, mean_life, early))


@dataclass(frozen=True)
class LongRun:
    """How a rule does in the long run."""

    cost_rate: float | None  # Φ; None when no costs were given
    availability: float
    mean_cycle: float  # W, the mean working life of a component
    failure_probability: float  # Q, the fraction of lives that end in failure
    early_failure_probability: float  # the fraction that end in failure within the run-in period
    age: float | None = None  # of an age rule, or the length of a block; None where it is best never to replace
    planned_cost_rate: float | None = None  # the part of Φ that is spent on planned replacements
    failure_cost_rate: float | None = None  # and the rest


def long_run_of(
    costs: Costs[Any] | None, downtimes: Costs[Any], failing: Floats, working: Floats, early: Floats, age: float
) -> LongRun:
    """From the arguments of `Costs.rate`, and the rule's `age`, which is infinite if it has none."""
    in_all = planned = of_failures = None
    if costs:
        in_all = float(costs.rate(failing, working, early))
        planned = float(replace(costs, failure=0 * costs.failure, early=0 * costs.early).rate(failing, working, early))
        planned = planned if planned > 1e-12 * in_all else 0.0  # the modes' Q add up to 1 only within rounding
        of_failures = max(in_all - planned, 0.0)
    availability = 1 - float(downtimes.rate(failing, working, early))
    chances = min(float(np.sum(failing)), 1.0), float(np.sum(early))
    return LongRun(
        in_all, availability, float(working), *chances, age if age < math.inf else None, planned, of_failures
    )


def _invalid(message: str) -> EngineError:
    return EngineError("invalid_policy_options", message)
