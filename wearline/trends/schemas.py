"""A trend analysis as it is asked for and answered."""

from typing import Literal

from pydantic import BaseModel, Field

from engine.histories.sequences import Events
from wearline.core.fields import Input, Level, Name
from wearline.jobs.schemas import JobOut
from wearline.kinds.policy_request import Span


class TrendIn(Input):
    events: Events = Field(default="failures", description="What the tests, the plots and the rates count.")
    level: Level = Field(default=0.95, description="Of the bounds on the mean cumulative function and the rates.")
    period: Span | None = Field(default=None, description="Of total age, for `rates`. Left out, one that suits.")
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


class DuaneOut(BaseModel):
    """The mean time between failures so far, at the ages of `mean_cumulative`. Draw both on logarithmic scales."""

    since: float = Field(description="The least total age on record, from which `age` is counted.")
    age: list[float]
    mtbf: list[float]
    line: list[float] = Field(description="By least squares.")
    slope: float = Field(description="The rate of growth in reliability: 1 − β under a power law.")


class PeriodRateOut(BaseModel):
    start: float = Field(description="The asset's total age.")
    end: float
    failures: int
    time_at_risk: float = Field(description="Of all the assets.")
    rate: float = Field(description="Failures of one asset in a unit of age.")
    lower: float
    upper: float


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
    duane: DuaneOut | None = None
    rates: list[PeriodRateOut] | None = Field(default=None, description="The rate of failures in successive periods.")
