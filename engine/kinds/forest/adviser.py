"""A forest in use. A state is the ln(hazard) of each step after the last inspection, and then what drove it."""

from typing import Any

import numpy as np

from engine.arrays import Bools, Floats
from engine.histories import Histories
from engine.histories.moments import Moments
from engine.kinds.forest.features import LONG, Table, columns_of, features_of
from engine.kinds.forest.landmarks import STEPS
from engine.kinds.forest.model import ForestModel, blanks_of, is_unread
from engine.kinds.forest.trees import mean_over_trees
from engine.options import Options
from engine.prediction.predictor import BEYOND_DATA, States
from engine.prediction.remaining_life import LifeDistribution
from engine.rules import waits
from engine.rules.look_ahead import LookAheadAdviser, Outlook
from engine.rules.pricing import Samples

MOST_FACTORS = 12
SLIGHT = 0.05  # of the importance: to lack no more than this withholds no advice


class ForestAdviser(LookAheadAdviser):
    has_own_pace = False  # its warnings are as short late in a life as early

    def __init__(self, model: ForestModel, options: Options) -> None:
        self.model, self.forest, habits = model, model.forest, model.habits
        sources = self.forest.sources
        super().__init__(options, [each.name for each in sources])
        self.optional = frozenset(name for name, may in zip(self.sources, habits.may_lapse, strict=True) if may)
        self._is_attribute = np.array([each.is_attribute for each in sources], dtype=bool)
        leading = np.argsort(-habits.importance, kind="stable")[:MOST_FACTORS]
        self._factors = leading[habits.importance[leading] > 0]
        self._credits = self.forest.credits[:, self._factors] - habits.usual_credit[self._factors]
        self._levels = columns_of(sources, "level")

    @property
    def memory(self) -> float:
        return LONG

    def states(self, histories: Histories, moments: Moments) -> States:
        forest, habits, (life, age) = self.forest, self.model.habits, moments
        histories = histories.measurements([each.name for each in forest.sources if not each.is_attribute])
        seen_age = forest.seen_ages(histories, moments)
        age = np.maximum(age, seen_age)
        condition = np.empty((len(age), STEPS + len(self._factors)))
        flags = {
            name: np.zeros(len(age), dtype=bool)
            for name in ("missing_readings", "missing_attribute", "readings_beyond_data")
        }
        for rows in forest.blocks(len(age)):
            table = features_of(forest.sources, histories, Moments(life[rows], seen_age[rows]))
            leaves, is_read = forest.trees.leaves(table), ~is_unread(forest.sources, table)
            condition[rows, :STEPS] = forest.log_hazards(table, seen_age[rows], leaves)
            condition[rows, STEPS:] = mean_over_trees(self._credits, leaves) * forest.blend.trust * is_read[:, None]
            lacking = (blanks_of(forest.sources, table) & ~habits.may_lack) * habits.importance
            flags["missing_readings"][rows] = (lacking @ ~self._is_attribute > SLIGHT) & is_read
            flags["missing_attribute"][rows] = lacking @ self._is_attribute > SLIGHT
            flags["readings_beyond_data"][rows] = self._is_beyond_data(table)
        flags["age_beyond_data"] = age > (1 + BEYOND_DATA) * forest.oldest
        # Rounded as it is stored, so that a stored state gives the same figures again.
        return States(age, seen_age, histories.origin[life] + age, condition.round(3), flags)

    def _is_beyond_data(self, table: Table) -> Bools:
        habits, levels = self.model.habits, table[:, self._levels]
        margin = BEYOND_DATA * (habits.highest - habits.lowest)
        beyond = (levels > habits.highest + margin) | (levels < habits.lowest - margin)
        return np.asarray((beyond & (habits.importance[: len(self._levels)] > 0)).any(axis=1))

    def remaining_life(self, states: States) -> LifeDistribution:
        return self.forest.remaining_life(states.condition[:, :STEPS], states.seen_age, states.age)

    def outlook(self, states: States, life: LifeDistribution, best_age: float | None) -> Outlook:
        """Up to the next inspection alone. The limit is tuned, so it is no measure of what later life is worth."""
        ahead, cumulative, run_in = super().outlook(states, life, best_age)
        return Outlook(ahead[:, : waits.STEPS + 1], cumulative[:, : waits.STEPS + 1], run_in)

    def indicators(self, states: States) -> dict[str, Floats]:
        """The mean hazard over the coming inspection interval."""
        ahead = np.full((len(states.age), 1), self.inspection_interval)
        return {"hazard": np.exp(self.remaining_life(states).log_cumulative_hazard(ahead) - np.log(ahead))[:, 0]}

    def risk_factors(self, states: States) -> dict[str, Floats]:
        """Against a component of the fleet's usual readings. A state that was stored has none."""
        factors = np.exp(states.condition[:, STEPS:].T)
        return {self.sources[source]: factor for source, factor in zip(self._factors, factors, strict=False)}

    def dump(self, states: States) -> list[dict[str, Any]]:
        return super().dump(States(states.age, states.seen_age, states.meter, states.condition[:, :STEPS]))

    def samples(self) -> Samples | None:
        """The lives on record, as the trees that had not seen them saw them. None if the model goes by age."""
        unseen = self.model.unseen
        if not (self.forest.blend.trust or any(each.can_fail for each in self.forest.sources)):
            return None
        count, none = len(unseen.end), np.empty(0, dtype=np.int64)
        lives = Histories(
            asset=np.arange(count),
            entry=unseen.entry,
            end=unseen.end,
            failed=unseen.failed,
            running=~unseen.failed,
            sound_until=unseen.sound_until,
            mode=np.full(count, ""),
            origin=np.zeros(count),
            life=none,
            age=np.empty(0),
            readings=np.empty((0, 0)),
            names=(),
            when_new=np.empty(0),
            reset_by_service=np.empty(0, dtype=bool),
            service_life=none,
            service_age=np.empty(0),
            count=unseen.weights,
        )
        age = unseen.age
        return Samples(lives, Moments(unseen.life, age), States(age, age, age, unseen.log_hazards), tunes_limit=True)
