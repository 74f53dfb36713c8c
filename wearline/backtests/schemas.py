from pydantic import BaseModel, Field

from wearline.core import limits
from wearline.core.fields import Finite, Input
from wearline.jobs.schemas import JobOut
from wearline.policies.schemas import ModeFailuresOut


class BacktestIn(Input):
    folds: int = Field(default=5, strict=True, ge=2, le=limits.FOLDS, description="Groups of assets held out in turn.")


class AccountOut(BaseModel):
    failures: int
    planned: int
    undecided: int = Field(description="Lives whose records end before the rule acts or they fail.")
    running_time: float
    cost_rate: float | None = Field(
        description="Over all running time, with the plant's own removals of undecided lives."
    )
    cost_rate_decided: float | None = Field(description="Over the decided lives alone.")
    availability: float | None


class AccuracyOut(BaseModel):
    predictions: int
    of_failed: int = Field(description="Those made in lives that went on to fail, on which the errors are measured.")
    level: float
    rmse: float | None
    mean_error: float | None = Field(description="Above 0 where it promised too much.")
    mean_width: float | None
    coverage_of_failed: float | None = Field(description="The share of those whose interval held the true life.")
    coverage: float | None = Field(
        description="The same, allowing for lives cut short. Null if too few went far enough."
    )


class ReplayOut(BaseModel):
    lives: int
    policy: AccountOut
    actual: AccountOut
    age: AccountOut
    run_to_failure: AccountOut
    remaining_life: AccuracyOut
    modes: list[ModeFailuresOut] | None = Field(
        default=None, description="Under a joined policy, the failures it left."
    )


class ComponentReplaysOut(BaseModel):
    component: str | None
    in_sample: ReplayOut
    held_out: ReplayOut | None = None


class BacktestOut(JobOut):
    request: BacktestIn
    policy: int | None = None
    in_sample: ReplayOut | None = None
    held_out: ReplayOut | None = Field(default=None, description="With everything fitted and optimised again.")
    components: list[ComponentReplaysOut] | None = Field(
        default=None, description="Of a joined policy. Their counts and cost rates add up to those above."
    )


class BootstrapIn(Input):
    replicates: int = Field(default=200, strict=True, ge=20, le=limits.REPLICATES)
    level: Finite = Field(default=0.9, ge=0.5, le=0.99)


class IntervalOut(BaseModel):
    estimate: float | None = Field(description="The policy's own figure.")
    lower: float | None
    upper: float | None


class BootstrapOut(JobOut):
    request: BootstrapIn
    policy: int | None = None
    replicates: int | None = Field(default=None, description="Those in which a policy could be made.")
    cost_rate: IntervalOut | None = None
    availability: IntervalOut | None = None
    beta: IntervalOut | None = None
    parameters: dict[str, IntervalOut] | None = Field(default=None, description="Those of the model that get one.")
    horizon: float | None = Field(default=None, description="Over which a repairable system's costs were counted.")
    saving_on_run_to_failure: IntervalOut | None = Field(default=None, description="As a share of that rule's loss.")
    saving_on_age: IntervalOut | None = None
