"""What can be asked of a fleet's policies."""

from pydantic import ConfigDict, Field

from wearline.core import limits
from wearline.core.fields import Finite, Id, Input
from wearline.kinds.policy_request import Span


class JoinIn(Input):
    policies: list[Id] = Field(
        min_length=2, max_length=limits.JOINED_POLICIES, description="One for each failure mode or component."
    )


class ForecastIn(Input):
    model_config = ConfigDict(json_schema_extra={"examples": [{"period": 30, "periods": 12}]})

    period: Span = Field(description="The working age that each asset gains in one period.")
    periods: int = Field(default=12, strict=True, ge=1, le=limits.FORECAST_PERIODS)
    level: Finite = Field(default=0.9, ge=0.5, le=0.99, description="The chance that an interval holds the outcome.")
    policy: Id | None = Field(default=None, description="Where the active policy is joined: which of its parts.")
