"""An analysis as it is asked for and answered."""

from typing import Literal

from pydantic import BaseModel, Field

from wearline.core.fields import Name
from wearline.jobs.schemas import JobOut
from wearline.kinds.model_request import Sample
from wearline.kinds.policy_request import PolicyIn

Verdict = Literal["readings_help", "readings_do_not_help", "readings_not_tried", "too_few_records"]


class AnalysisIn(PolicyIn):
    """A policy's request. Its `rule` is that of the candidates that read condition through a model."""

    mode: Name | None = Field(default=None, description="Only this failure mode; the others count as suspensions.")
    component: Name | None = Field(default=None, description="The lives of this part of the assets.")
    sample: Sample = None
    repeat: bool = Field(
        default=False,
        strict=True,
        description="Analyse again as records come in, until an analysis is asked for without it.",
    )


class RangeOut(BaseModel):
    """With its 90% interval, from resampling the assets."""

    estimate: float | None
    lower: float | None
    upper: float | None


class HeldOutOut(BaseModel):
    """Over all running time, accounted as in a backtest."""

    cost_rate: float | None
    cost_rate_lower: float | None = Field(description="Of its 90% interval, from resampling the assets.")
    cost_rate_upper: float | None
    availability: float | None
    failures: int
    planned: int
    log_score: float | None = Field(description="Of its predictions, less that of age alone. Null where it makes none.")
    coverage: float | None = Field(description="Of its intervals of remaining life, before any calibration.")
    rmse: float | None = Field(description="Of its mean remaining life, in the lives that failed.")


class TrialOut(BaseModel):
    name: str = Field(examples=["wear"])
    title: str
    held_out: HeldOutOut | None = None
    reason: str | None = Field(default=None, description="Why it could not be tried.")


class PerformanceOut(BaseModel):
    """Of the chosen candidate, on the lives held out. A saving is the fraction of the other's loss that is avoided."""

    lives: int
    failures_on_record: int
    failures_missed: int
    saving_on_actual: RangeOut = Field(description="Against what the plant did.")
    saving_on_age: RangeOut | None
    warning: float | None = Field(
        description="The median working age by which it came ahead of the failures it caught."
    )
    life_given_up: float = Field(description="The fraction of the running time on record that it would have forgone.")


class ActiveOut(BaseModel):
    """The policy that was active, on the same lives. It may have been fitted to them, which flatters it."""

    policy: int
    cost_rate: float | None
    failures: int


class AnalysisOut(JobOut):
    request: AnalysisIn
    verdict: Verdict | None = None
    summary: str | None = Field(default=None, description="What was chosen and why, in plain words.")
    candidates: list[TrialOut] | None = None
    chosen: str | None = Field(default=None, description="The name of the candidate that is recommended.")
    model: int | None = Field(default=None, description="Fitted to all the records.")
    policy: int | None = Field(default=None, description="Ready to activate. An analysis never activates it.")
    mean_life: float | None = Field(default=None, description="Of a new component left to fail, under that model.")
    performance: PerformanceOut | None = None
    active: ActiveOut | None = None
    proposed: bool | None = Field(
        default=None, description="Whether to activate it. Null where it could not be compared with the active policy."
    )
