from typing import Literal

from pydantic import BaseModel, Field

from wearline.core.fields import Id, Input, Moment, Timestamp
from wearline.jobs.schemas import JobOut, WarningOut

Decision = Literal["replace", "dont_replace", "no_advice"]


class RemainingLife(BaseModel):
    """The working age left if the component is left alone. `lower` and `upper` hold it with the chance `level`."""

    mean: float | None
    median: float | None
    lower: float | None
    upper: float | None
    level: float


class PartAdvice(BaseModel):
    """What one of a joined policy's parts says."""

    policy: int
    mode: str | None
    component: str | None
    decision: Decision
    reason: str
    age: float | None
    replace_in: float | None
    failure_probability: float | None
    rul: RemainingLife | None


class FaultOut(BaseModel):
    flag: str
    record: Literal["event", "inspection"]
    record_id: int


class RecommendationOut(BaseModel):
    id: int
    asset: str
    policy: int
    created_at: Timestamp
    decision: Decision
    reason: str = Field(examples=["Replace now: Iron is 84 ppm, up from 31. At this age the limit is 70."])
    flags: list[str] = Field(description="What makes this advice less sure; `reason` says it in words.")
    at_fault: list[FaultOut] = Field(default=[], description="The record that each flag is about, where it has one.")
    warnings: list[WarningOut] = Field(
        default=[], description="Those on the policy, its model and their records that weaken these figures."
    )
    age: float | None = Field(default=None, description="The component's working age at its latest record.")
    date: Moment | None = Field(default=None, description="Of that record, if it has one.")
    readings: dict[str, float] = Field(default={}, description="The latest of each that the model uses.")
    readings_age: float | None = Field(default=None, description="The age at which the oldest of them was taken.")
    replace_in: float | None = Field(
        default=None, description="The working age until the line is reached, if that is before the next inspection."
    )
    composite: float | None = Field(default=None, description="γ·z, from the actual readings.")
    warning_level: float | None = Field(default=None, description="The composite at which to replace, at this age.")
    hazard: float | None = None
    failure_probability: float | None = Field(default=None, description="Before the next inspection.")
    rul: RemainingLife | None = None
    driver: str | None = Field(default=None, description="The covariate that adds most to the risk, if any does.")
    mode: str | None = Field(
        default=None, description="The failure mode most at risk, where the policy tells them apart."
    )
    component: str | None = Field(default=None, description="Likewise the part.")
    parts: list[PartAdvice] = Field(
        default=[], description="Under a joined policy, each part's advice; the worst first."
    )


class ReliabilityOut(BaseModel):
    ahead: list[float] = Field(description="Working age from the recommendation on.")
    reliability: list[float] = Field(description="The chance of surviving that much longer if left alone.")
    density: list[float] = Field(description="Of the remaining life: the chance of failing then, for a unit of age.")


class Feed(BaseModel):
    items: list[RecommendationOut]
    next: str | None = Field(description="As in any list: null when there is no more for now.")
    cursor: str = Field(description="Keep this, and pass it next time to get what has changed since.")


class ActivationIn(Input):
    policy: Id


class ActivationOut(JobOut):
    policy: int | None = None
    decisions: dict[Decision, int] | None = Field(default=None, description="How many assets got each.")
