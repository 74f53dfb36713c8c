from typing import Literal

from pydantic import BaseModel, Field

from wearline.core.fields import Moment
from wearline.jobs.schemas import JobOut

Severity = Literal["error", "warning", "note"]


class FindingOut(BaseModel):
    code: str = Field(examples=["missing_ending"])
    severity: Severity
    message: str
    effect: str = Field(description="What it does to a fit or to advice.")
    cure: str
    asset: str | None = None
    record: Literal["event", "inspection"] | None = None
    record_id: int | None = None
    meter: float | None = None
    date: Moment | None = None


class Totals(BaseModel):
    assets: int
    histories: int
    failures: int
    inspections: int


class CheckOut(JobOut):
    totals: Totals | None = None
    counts: dict[str, int] | None = Field(default=None, description="How often each fault was found.")
    findings: list[FindingOut] | None = Field(default=None, description="The first 200 of each fault, errors first.")
