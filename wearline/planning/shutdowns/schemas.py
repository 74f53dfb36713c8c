from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from wearline.advice.schemas import Decision
from wearline.core import limits
from wearline.core.fields import Day, Id, Input, Name, either
from wearline.jobs.schemas import JobOut, WarningOut
from wearline.kinds.policy_request import Amount

_EXAMPLE: dict[str, Any] = {"fleets": ["pumps"], "date": "2027-02-01", "next_date": "2027-08-01", "budget": 50000}


class ShutdownIn(Input):
    model_config = ConfigDict(json_schema_extra={"examples": [_EXAMPLE]})

    fleets: list[Annotated[Id | Name, either(str, Name, Id)]] | None = Field(
        default=None,
        min_length=1,
        max_length=limits.SHUTDOWN_FLEETS,
        description="Names or ids. Left out, every fleet with an active policy that the key may see.",
    )
    date: Day
    next_date: Day = Field(description="The next chance to replace, other than at a failure.")
    budget: Amount | None = Field(default=None, description="Left out, everything that pays is chosen.")
    shared_cost: Amount = Field(
        default=0.0, description="How much of each part's preventive_cost is for opening the asset, and is paid once."
    )
    count_downtime: bool = Field(
        default=True, strict=True, description="False if a replacement at this shutdown loses no further production."
    )

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.next_date <= self.date:
            raise ValueError("The next shutdown, `next_date`, must be later than this one.")
        return self


class ShutdownPart(BaseModel):
    component: str | None = Field(description="Null for the whole asset.")
    replace: bool
    priced: bool = Field(description="Whether the item's `cost` and `benefit` are for a set that includes it.")
    saving: float | None = Field(description="Before the cost of replacing it. Null where that cannot be told.")
    fails_before: float | None = Field(description="The chance that it fails before the shutdown.")
    fails_between: float | None = Field(description="If it lasts and is left in, the chance that it does by the next.")


class ShutdownItem(BaseModel):
    fleet: str = Field(description="Its name.")
    fleet_id: int
    asset: str
    decision: Decision = Field(description="Its advice when the plan was made.")
    replace: bool
    cost: float | None = Field(description="Of the parts chosen; if none is, of the set most worth replacing.")
    benefit: float | None = Field(
        description="The expected saving, net of `cost`, if it still runs at the shutdown. Null where that cannot be "
        "told, which does not mean that it is safe."
    )
    fails_before: float | None = Field(description="The chance that any part fails before the shutdown.")
    fails_between: float | None = Field(description="If none does and all are left in, that one does by the next.")
    use_per_day: float | None
    flags: list[str]
    note: str | None = Field(description="The flags in words.")
    parts: list[ShutdownPart]


class AssetName(BaseModel):
    fleet: str
    asset: str


class LargerBudget(BaseModel):
    budget: float = Field(description="What this choice costs.")
    benefit: float
    added: list[AssetName] = Field(description="Assets with a part that the budget before it does not buy.")
    dropped: list[AssetName] = Field(description="Those with a part that makes room for them.")


class ShutdownFleet(BaseModel):
    id: int
    name: str
    policy: int
    warnings: list[WarningOut] = Field(description="Those on its policy that weaken these figures.")


class ShutdownSummaryOut(JobOut):
    request: ShutdownIn
    fleets: list[ShutdownFleet] | None = None
    currency: str | None = None
    cost: float | None = Field(default=None, description="Of all that is chosen.")
    benefit: float | None = None
    unknown: int | None = Field(default=None, description="How many assets have a part whose benefit cannot be told.")


class ShutdownOut(ShutdownSummaryOut):
    items: list[ShutdownItem] | None = Field(
        default=None, description="Each asset in service: the chosen, the unknown, and then the rest, by benefit."
    )
    larger_budgets: list[LargerBudget] | None = Field(default=None, description="The last buys everything that pays.")
