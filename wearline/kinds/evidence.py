"""The parts of a model's evidence that several kinds have, as they are answered."""

from pydantic import BaseModel, Field

from engine.evidence.verdict import Grade
from wearline.jobs.schemas import WarningOut

Series = list[float | None]


class HypothesisTestOut(BaseModel):
    statistic: float | None
    degrees_of_freedom: int | None = Field(description="Of a χ² statistic.")
    p_value: float | None = Field(description="Below 0.05 the test rejects.")
    reason: str | None = Field(description="Why the test could not be made; the other fields are then null.")


class ParameterOut(BaseModel):
    """With its interval, by default of 95%. A fixed one has only a value, and an infinite number is null."""

    value: float | None
    standard_error: float | None
    lower: float | None
    upper: float | None


class SignificanceOut(BaseModel):
    wald: HypothesisTestOut
    likelihood_ratio: HypothesisTestOut = Field(description="With few failures, the one to go by.")


class ReadingSummaryOut(BaseModel):
    count: int
    blank: int
    mean: float | None
    standard_deviation: float | None
    minimum: float | None
    lower_quartile: float | None
    median: float | None
    upper_quartile: float | None
    maximum: float | None
    trend: int = Field(description="1 if it clearly rises over a life, -1 if it clearly falls, or else 0.")
    outlier: float | None = Field(description="The farthest reading, if it is wildly far from the others.")


class ReadingsOut(BaseModel):
    summary: dict[str, ReadingSummaryOut]
    correlations: dict[str, dict[str, float | None]]


class ResidualsInOrderOut(BaseModel):
    """A point a life, or an even sample with the ten largest. A life that has not failed has 1 added."""

    number: list[int]
    asset_id: list[int]
    age: Series
    failed: list[bool]
    residual: Series
    lower_limit: float
    upper_limit: float
    share_within_limits: float = Field(description="Of all lives. About 0.9 or more if the model fits.")


class AgreementOut(BaseModel):
    """A point a failure. They lie near the diagonal if the model fits."""

    expected: Series
    observed: Series


class ResidualsOut(BaseModel):
    in_order: ResidualsInOrderOut
    against_expectation: AgreementOut
    uniform: AgreementOut = Field(description="The same as 1 − exp(−r), which spaces the points evenly.")
    stabilised: AgreementOut = Field(description="The same as (2/π)·arcsin exp(−r/2), which evens their variances.")


class VerdictOut(BaseModel):
    grade: Grade
    summary: str
    warnings: list[WarningOut] = Field(description="They are among the model's own warnings too.")


class StepOut(BaseModel):
    action: str = Field(examples=["dropped"])
    covariate: str | None
    reason: str
