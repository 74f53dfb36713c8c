from pydantic import BaseModel, ConfigDict, Field

from wearline.core.fields import Input
from wearline.jobs.schemas import JobOut, WarningOut
from wearline.kinds.policy_request import Amount


class OpportunitiesIn(Input):
    model_config = ConfigDict(json_schema_extra={"examples": [{"shared_cost": 3000}]})

    shared_cost: Amount = Field(
        gt=0,
        description="How much of each component's planned replacement, downtime included, is the cost of stopping the "
        "asset, which is paid once for all that is replaced at one stop.",
    )


class OpportunityRuleOut(BaseModel):
    component: str | None
    own_cost: float = Field(description="Of replacing it while the asset is stopped anyway.")
    cost_rate: float = Field(description="Under its own policy, which is what a unit of its life is worth.")
    mean_life: float = Field(description="Of a new one left to fail.")
    limit: float | None = Field(
        description="At another's stop it is replaced if its life left is worth no more than this. Null for never."
    )
    age: float | None = Field(description="From which that is so, where it goes by age alone.")
    share: float = Field(description="The fraction of its lives that end at another component's stop.")


class OpportunitiesOut(JobOut):
    request: OpportunitiesIn
    policy: int | None = None
    cost_rate: float | None = Field(default=None, description="Of the asset, when opportunities are taken.")
    cost_rate_apart: float | None = Field(default=None, description="When each replacement has a stop of its own.")
    saving: float | None = Field(default=None, description="The difference, for each unit of age.")
    saving_error: float | None = Field(default=None, description="Its standard error in the simulation.")
    mean_time_between_stops: float | None = None
    mean_time_between_stops_apart: float | None = None
    components: list[OpportunityRuleOut] | None = None


class OpportunityOut(BaseModel):
    component: str | None
    replace: bool | None = Field(description="Null where that cannot be told, which does not mean that it is safe.")
    reason: str
    age: float | None = None
    cost: float = Field(description="Of replacing it at this stop.")
    life_left_worth: float | None = Field(default=None, description="What replacing it now gives up.")
    limit: float | None = Field(description="The most that is worth giving up for a shared stop.")


class StopOut(BaseModel):
    asset: str
    stopped_for: str | None
    components: list[OpportunityOut] = Field(description="The asset's other components.")
    warnings: list[WarningOut] = Field(description="Those on the policy that weaken these figures.")
