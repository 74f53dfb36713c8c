"""The parts of a model's evidence that several kinds have, as they are answered."""

from pydantic import BaseModel, Field

from engine.validation.verdict import Grade
from wearline.jobs.schemas import WarningOut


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


class VerdictOut(BaseModel):
    grade: Grade
    summary: str
    warnings: list[WarningOut] = Field(description="They are among the model's own warnings too.")
