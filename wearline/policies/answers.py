"""A policy's decisions for a batch of states, computed once and shared by the advice and the worklist."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from sqlalchemy.orm import Session

from engine.arrays import Floats
from engine.prediction.predictor import BATCH, States
from engine.prediction.remaining_life import LifeDistribution
from engine.rules.policy import Policy
from wearline.policies.stored import by_rule, deciding_policy, parts_of, states_of


class Batch:
    def __init__(self, policy: Policy, states: States) -> None:
        self.policy, self.states = policy, states
        self.plan = policy.decide(states)
        self.life = policy.predictor.calibrated(self.plan.life)  # as it is reported
        self.window = policy.rule.window(states)  # the working age until the next inspection


class Answer(NamedTuple):
    """One component's row in a batch."""

    batch: Batch
    row: int
    mode: int = 0  # which of its failure modes is meant, where one rule decides for several

    @property
    def wait(self) -> float:
        return float(self.batch.plan.wait[self.row])

    @property
    def ages(self) -> tuple[float, float]:
        """The component's age now, and at the latest reading that this mode goes by."""
        states = self.batch.states.modes[self.mode] if self.batch.states.modes else self.batch.states
        return states.age[self.row], states.seen_age[self.row]


Answers = Mapping[int, Mapping[int, Answer]]  # by asset id, and then by the id of each part's policy


def ask(policy: Policy, states: States) -> list[Answer]:
    batches = (Batch(policy, states[first : first + BATCH]) for first in range(0, len(states.age), BATCH))
    return [Answer(batch, row) for batch in batches for row in range(len(batch.states.age))]


def ask_again(session: Session, recommendations: Mapping[int, Mapping[str, Any]]) -> Answers:
    """From the states stored with these recommendations, which are given by asset id. Those with none are left out."""
    conditions: dict[int, dict[int, Any]] = defaultdict(dict)
    for asset_id, stored in recommendations.items():
        conditions[stored["policy_id"]][asset_id] = stored["condition"] or {}
    answers: dict[int, dict[int, Answer]] = defaultdict(dict)
    for policy_id, by_asset in conditions.items():
        for parts in by_rule(parts_of(session, policy_id)):
            keys = [str(part.policy) for part in parts]
            if own := {asset_id: condition for asset_id, condition in by_asset.items() if keys[0] in condition}:
                policy = deciding_policy(session, policy_id, parts[0])
                for asset_id, answer in zip(own, ask(policy, states_of(policy, keys, [*own.values()])), strict=True):
                    answers[asset_id] |= {part.policy: answer._replace(mode=mode) for mode, part in enumerate(parts)}
    return answers


def evaluate(answers: Sequence[Answer], ahead: Floats, compute: Callable[[Batch, Floats], Floats]) -> Floats:
    """Call `compute` once for each batch among the answers, and return its rows for those answers.

    `ahead` has the times at which to compute, a row for each answer. A batch's other rows are given the time 1.
    """
    places: dict[Batch, list[int]] = defaultdict(list)
    for place, answer in enumerate(answers):
        places[answer.batch].append(place)
    tables = []
    for batch, own in places.items():
        rows, times = [answers[place].row for place in own], np.ones((len(batch.states.age), *ahead.shape[1:]))
        times[rows] = ahead[own]
        tables.append(compute(batch, times)[rows])
    return np.concatenate(tables)[np.argsort(np.concatenate([*places.values()]))]


class GatheredLife(LifeDistribution):
    """The remaining life in answers from any batches, which are all for the same failure mode."""

    def __init__(self, answers: Sequence[Answer]) -> None:
        self._answers, self._mode = answers, answers[0].mode
        self.log_range = np.array([batch.life.by_mode[mode].log_range[row] for batch, row, mode in answers])

    def log_cumulative_hazard(self, ahead: Floats) -> Floats:
        return evaluate(
            self._answers, ahead, lambda batch, times: batch.life.by_mode[self._mode].log_cumulative_hazard(times)
        )
