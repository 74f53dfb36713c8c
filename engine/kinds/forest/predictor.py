"""A forest in use. A state is the ln(hazard) of each step after the last inspection, and then what drove it."""

from dataclasses import replace
from typing import Any

import numpy as np

from engine.arrays import Bools, Floats
from engine.histories import Histories
from engine.histories.histories import bare_lives
from engine.histories.moments import Moments
from engine.kinds.forest.features import LONG, Table, columns_of, features_of
from engine.kinds.forest.landmarks import STEPS
from engine.kinds.forest.model import ForestModel, blanks_of, is_unread
from engine.kinds.forest.trees import mean_over_trees
from engine.prediction.inputs import Inputs
from engine.prediction.predictor import BEYOND_DATA, Predictor, Samples, States
from engine.prediction.remaining_life import LifeDistribution

MOST_FACTORS = 12
SLIGHT = 0.05  # of the importance: to lack no more than this withholds no advice


class ForestPredictor(Predictor):
    warning_scales_with_life = False
    hazard_rises = False

    def __init__(self, model: ForestModel) -> None:
        self.model, self.forest, summary = model, model.forest, model.summary
        sources = self.forest.sources
        optional = frozenset(source.name for source, may in zip(sources, summary.may_lapse, strict=True) if may)
        self.inputs = Inputs([source.name for source in sources], optional, memory=LONG)
        self._is_attribute = np.array([each.is_attribute for each in sources], dtype=bool)
        leading = np.argsort(-summary.importance, kind="stable")[:MOST_FACTORS]
        self._factors = leading[summary.importance[leading] > 0]
        self._contributions = self.forest.contributions[:, self._factors] - summary.usual_contribution[self._factors]
        self._levels = columns_of(sources, "level")

    def states(self, histories: Histories, moments: Moments, interval: float) -> States:
        forest, summary, (life, age) = self.forest, self.model.summary, moments
        histories = histories.measurements([source.name for source in forest.sources if not source.is_attribute])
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
            condition[rows, STEPS:] = (
                mean_over_trees(self._contributions, leaves) * forest.blend.trust * is_read[:, None]
            )
            lacking = (blanks_of(forest.sources, table) & ~summary.may_lack) * summary.importance
            flags["missing_readings"][rows] = (lacking @ ~self._is_attribute > SLIGHT) & is_read
            flags["missing_attribute"][rows] = lacking @ self._is_attribute > SLIGHT
            flags["readings_beyond_data"][rows] = self._is_beyond_data(table)
        flags["age_beyond_data"] = age > (1 + BEYOND_DATA) * forest.oldest
        # Rounded as it is stored, so that a stored state gives the same figures again.
        return States(age, seen_age, histories.origin[life] + age, condition.round(3), flags)

    def _is_beyond_data(self, table: Table) -> Bools:
        summary, levels = self.model.summary, table[:, self._levels]
        margin = BEYOND_DATA * (summary.highest - summary.lowest)
        beyond = (levels > summary.highest + margin) | (levels < summary.lowest - margin)
        return np.asarray((beyond & (summary.importance[: len(self._levels)] > 0)).any(axis=1))

    def remaining_life(self, states: States) -> LifeDistribution:
        return self.forest.remaining_life(states.condition[:, :STEPS], states.seen_age, states.age)

    def new_life(self) -> LifeDistribution:
        return self.forest.by_age.new_life()

    def indicators(self, states: States, interval: float) -> dict[str, Floats]:
        """The mean hazard over the coming inspection interval."""
        ahead = np.full((len(states.age), 1), interval)
        return {"hazard": np.exp(self.remaining_life(states).log_cumulative_hazard(ahead) - np.log(ahead))[:, 0]}

    def risk_factors(self, states: States) -> dict[str, Floats]:
        """Against a component of the fleet's usual readings. A state that was stored has none."""
        factors = np.exp(states.condition[:, STEPS:].T)
        return {self.inputs.sources[source]: factor for source, factor in zip(self._factors, factors, strict=False)}

    def dump(self, states: States) -> list[dict[str, Any]]:
        return super().dump(States(states.age, states.seen_age, states.meter, states.condition[:, :STEPS]))

    def samples(self, interval: float, seed: int = 0) -> Samples | None:
        """The lives on record, as the trees that had not seen them saw them. None if the model goes by age."""
        out_of_bag = self.model.out_of_bag
        if not (self.forest.blend.trust or any(each.can_fail for each in self.forest.sources)):
            return None
        lives = replace(
            bare_lives(out_of_bag.end), entry=out_of_bag.entry, failed=out_of_bag.failed, running=~out_of_bag.failed
        )
        lives, age = replace(lives, sound_until=out_of_bag.sound_until, count=out_of_bag.weights), out_of_bag.age
        return Samples(lives, Moments(out_of_bag.life, age), States(age, age, age, out_of_bag.log_hazards))
