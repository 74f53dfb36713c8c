from typing import Literal, TypeVar

from pydantic import BaseModel, Field

from wearline.core.errors import Problem
from wearline.core.fields import Timestamp

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]


class WarningOut(BaseModel):
    code: str
    message: str


class JobOut(BaseModel):
    """What all long work shares. Each kind adds its result's fields, which are null until it has succeeded."""

    id: int
    job: str = Field(description="What kind of work it is.", examples=["model"])
    fleet: int
    location: str = Field(description="Where it is polled, with its result.", examples=["/v1/models/3"])
    status: Status
    progress: float = Field(description="From 0 to 1.")
    error: Problem | None
    warnings: list[WarningOut]
    created_by: str
    created_at: Timestamp
    ended_at: Timestamp | None


Out = TypeVar("Out", bound=JobOut)
