"""A trend analysis as it is asked for and answered."""

from typing import Literal

from pydantic import BaseModel, Field

from engine.repairable.form import Events
from wearline.core.fields import Input, Level, Name
from wearline.jobs.schemas import JobOut


class TrendIn(Input):
    events: Events = Field(
        default="failures", description="What Laplace's test and the mean cumulative function count."
    )
    level: Level = Field(default=0.95, description="Of the bounds on the mean cumulative function.")
    component: Name | None = None


class ScoreOut(BaseModel):
    statistic: float = Field(description="Standard normal if there is nothing to find.")
    p_value: float = Field(description="Two-sided.")
    count: int = Field(description="Of the events, or the pairs, that it rests on.")


class AssetTrendOut(ScoreOut):
    asset: str


class CorrelationOut(ScoreOut):
    correlation: float


class MeanCumulativeOut(BaseModel):
    age: float = Field(description="The asset's total age.")
    at_risk: int
    mean: float
    lower: float | None = Field(description="Null where a single asset leaves the spread unknown.")
    upper: float | None


class TrendOut(JobOut):
    """A test is null where there are too few events for it. Above 0, a statistic means that failures come faster."""

    request: TrendIn
    verdict: Literal["deteriorating", "improving", "dependent", "no_trend", "too_few_failures"] | None = None
    message: str | None = Field(default=None, description="The verdict in words, with the kind of model to fit.")
    laplace: ScoreOut | None = Field(default=None, description="All assets pooled, against a constant rate.")
    assets: list[AssetTrendOut] | None = Field(default=None, description="Laplace's test of each; the 1,000 clearest.")
    renewal: ScoreOut | None = Field(default=None, description="A log-rank test against lives that all begin alike.")
    serial_correlation: CorrelationOut | None = None
    mean_cumulative: list[MeanCumulativeOut] | None = None
