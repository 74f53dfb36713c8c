"""The steps to a recommendation.

1. A `RuleDecision` is what one policy's rule says of one life, taking its records as they stand.
2. A `CheckedDecision` is that after the records have been checked.
3. `Advice` is that in words and in the API's fields, with an asset's parts joined.
4. A recommendation (tables.py) is advice that has been stored and announced.

The keys of the typed dictionaries are stored, and most are the API's fields too.
"""

from dataclasses import dataclass, field
from typing import Any, NamedTuple, Required, TypedDict

from wearline.advice.schemas import Decision
from wearline.policies.answers import Answer
from wearline.records.lives import Life, Timeline
from wearline.records.rows import RecordRow

# Advice is listed by this plus its chance of failure, so the gaps are more than 1.
URGENCY = {"replace": 4.0, "no_advice": 2.0, "dont_replace": 0.0}


class Reading(NamedTuple):
    value: float
    age: float


class FigureFields(TypedDict, total=False):
    replace_in: float | None
    failure_probability: float | None
    rul: dict[str, float | None] | None
    composite: float | None
    warning_level: float | None
    hazard: float | None


class AdviceFields(FigureFields, total=False):
    decision: Required[Decision]
    reason: Required[str]
    flags: Required[list[str]]
    at_fault: list[dict[str, Any]]
    age: float | None
    date: str | None
    readings: dict[str, float]
    readings_age: float | None
    driver: str | None
    mode: str | None
    component: str | None
    parts: list[dict[str, Any]]
    heard_at: str  # when its latest record was made
    overdue_at: str | None  # when it lapses for want of a record
    due_at: str | None  # when `replace_in` runs out
    work_at: str  # when work that is dated in the future will have been done


class RuleDecision(NamedTuple):
    replace: bool
    rule: str
    measurements: tuple[str, ...]  # those that it rests on
    readings: dict[str, Reading]  # the last of each that was really taken in this life
    implausible: dict[str, float]  # latest readings that are no values, or cannot be believed
    past_limit: dict[str, float]  # readings that have reached their limits of failure
    drivers: list[str]  # the covariates that add much to the risk, the greatest first
    figures: FigureFields
    state: dict[str, Any]  # as `Policy.dump` gives it
    flags: list[str]
    answer: Answer


class CheckedDecision(NamedTuple):
    timeline: Timeline
    life: Life
    decision: Decision
    ruled: RuleDecision  # that it follows. Its figures have only `replace_in` if the others are withheld
    flags: list[str]
    at_fault: dict[str, RecordRow]  # by flag
    is_sound: bool  # nothing in the records speaks against the rule's decision or its figures
    has_age: bool  # false if the recorded age is too uncertain to be shown


@dataclass(frozen=True)
class Advice:
    fields: AdviceFields
    # The state under each policy that it rests on, by id, for reliability curves and forecasts. None without figures.
    condition: dict[str, Any] | None = None
    answers: dict[int, Answer] = field(
        default_factory=dict, compare=False
    )  # what the same policies said of those states
    gives_reason: bool = True  # false for a failure mode whose reason another gives, since one rule decides for both

    @property
    def urgency(self) -> float:
        return URGENCY[self.fields["decision"]] + (self.fields.get("failure_probability") or 0.0)
