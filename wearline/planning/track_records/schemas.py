from typing import Literal

from pydantic import BaseModel, Field

from wearline.core.fields import Moment, Timestamp
from wearline.jobs.schemas import JobOut
from wearline.policies.schemas import EstimateOut
from wearline.records.schemas import Ending

Response = Literal["followed", "late", "ignored", "withdrawn", "waiting"]
Notice = Literal["with_warning", "without_warning", "without_advice"]


class AdviceCounts(BaseModel):
    """Lives for which replacement was advised, each once."""

    given: int
    followed: int = Field(description="Replaced within one inspection interval.")
    late: int = Field(description="Replaced after that, but before failing.")
    ignored: int = Field(description="Left in until it failed, or still in after that interval.")
    withdrawn: int = Field(description='Later records brought back "don\'t replace".')
    waiting: int = Field(description="Still within that interval.")


class FailureCounts(BaseModel):
    total: int
    with_warning: int
    without_warning: int = Field(description='The last advice was "don\'t replace".')
    without_advice: int = Field(description="There was no warning, and no advice could be given.")


class SpellOut(BaseModel):
    """The time before the activation, or since."""

    failures: int
    planned: int
    working_age: float = Field(description="Of all assets together.")
    cost: float | None = Field(description="At the active policy's costs. Null if it has none.")
    cost_rate: EstimateOut | None = Field(description="For one unit of an asset's working age.")


class CaseOut(BaseModel):
    """A life that was advised to be replaced, or has ended, since the activation."""

    asset: str
    component: str | None
    ending: Ending
    age: float
    date: Moment = Field(description="Of its ending, or else of the advice.")
    advised_at: Timestamp | None
    worked_since: float | None = Field(description="The working age that it gained after replacement was called for.")
    response: Response | None
    notice: Notice | None = Field(description="Of a failure.")


class TrackRecordOut(JobOut):
    since: Timestamp | None = Field(default=None, description="When the fleet's first policy was activated.")
    policy: int | None = Field(default=None, description="The active one, whose costs price both spells.")
    level: float | None = Field(default=None, description="The chance that each interval holds the true figure.")
    advice: AdviceCounts | None = None
    failures: FailureCounts | None = None
    unadvised: int | None = Field(default=None, description="Planned replacements that no advice had called for.")
    before: SpellOut | None = None
    after: SpellOut | None = None
    saving: EstimateOut | None = Field(
        default=None, description="What the work since would have cost at the earlier rate, less what it did."
    )
    verdict: Literal["cheaper", "dearer", "cannot_tell"] | None = None
    cases: list[CaseOut] | None = Field(default=None, description="The newest 200.")
