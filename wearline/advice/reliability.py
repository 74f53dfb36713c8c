"""Remaining life from the states that are stored with advice: of one policy, or to the first failure under several."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from sqlalchemy.orm import Session

from engine.advice.adviser import until_inspection
from engine.advice.figures import life_figures
from engine.arrays import Floats
from engine.remaining_life.distribution import FirstFailure, LifeDistribution
from wearline.advice.decisions import life_fields
from wearline.advice.schemas import ReliabilityOut
from wearline.advice.steps import FigureFields
from wearline.policies.stored import load_adviser


def reliability_of(session: Session, condition: dict[str, Any]) -> ReliabilityOut:
    ahead, reliability = _first_failure(session, [condition])[0].curve()
    return ReliabilityOut(ahead=ahead.tolist(), reliability=reliability.tolist())


def first_failure_of(session: Session, conditions: Sequence[dict[str, Any]]) -> list[FigureFields]:
    """The figures of assets that all have the same parts: at the widest level, and to the soonest inspection."""
    level = max(load_adviser(session, int(policy_id)).options.rul_level for policy_id in conditions[0])
    return life_fields(life_figures(*_first_failure(session, conditions), level), level)


def _first_failure(session: Session, conditions: Sequence[dict[str, Any]]) -> tuple[LifeDistribution, Floats]:
    """The distribution of the first failure, and the working age until the soonest inspection."""
    lives, windows = [], []
    for policy_id in conditions[0]:
        adviser = load_adviser(session, int(policy_id))
        states = adviser.load([each[policy_id] for each in conditions])
        lives.append(adviser.decide(states).life)
        windows.append(until_inspection(adviser.inspection_interval, states.age, states.seen_age))
    return FirstFailure(lives) if len(lives) > 1 else lives[0], np.min(windows, axis=0)
