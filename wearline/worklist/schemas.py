from datetime import date
from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from wearline.core.fields import Day, Input, Name, Note, Timestamp

Status = Literal["open", "ordered", "deferred"]
Cause = Literal["life_ended", "deferral_ended", "risk_rose", "record_undone"]


class ActionIn(Input):
    model_config = ConfigDict(
        json_schema_extra={"examples": [{"asset": "PC1131", "status": "ordered", "work_order": "WO-17"}]}
    )

    asset: Name
    status: Status
    work_order: Name | None = None
    until: Day | None = Field(default=None, description="Of a deferral: the day on which it is open again.")
    note: Note | None = Field(default=None, description="Why.")

    @model_validator(mode="after")
    def _fits_its_status(self) -> Self:
        if self.status == "deferred" and self.until is None:
            raise ValueError("a deferral needs `until`, the day on which it ends")
        if self.status != "deferred" and self.until is not None:
            raise ValueError(f"`until` belongs to the status 'deferred', not to '{self.status}'")
        return self


class ActionOut(BaseModel):
    id: int
    asset: str
    status: Status
    work_order: str | None
    until: date | None
    note: str | None
    cause: Cause | None = Field(description="Why Wearline set this status. Null for what was posted.")
    by: str = Field(description="The name of the key that posted it, or Wearline.")
    at: Timestamp
