from pydantic import Field

from wearline.access.callers import Role
from wearline.core.fields import FromRow, Id, Input, Name, Timestamp


class KeyIn(Input):
    name: Name = Field(description="Who holds it. Corrections are signed with this.", examples=["CMMS"])
    role: Role
    fleets: list[Id | Name] | None = Field(
        default=None, min_length=1, max_length=1000, description="Ids or names; left out, every fleet."
    )


class KeyOut(FromRow):
    id: int
    name: str
    role: Role
    fleets: list[int] | None
    created_at: Timestamp
    revoked_at: Timestamp | None


class NewKeyOut(KeyOut):
    key: str | None = Field(description="Shown this once, and null when the answer is a replay.")
