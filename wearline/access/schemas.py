from datetime import datetime
from typing import Annotated

from pydantic import AfterValidator, Field

from wearline.core.choices import Role
from wearline.core.fields import FromRow, Id, Input, Moment, Name, Timestamp, utc_now


def _ahead(moment: datetime) -> datetime:
    if moment <= utc_now():
        raise ValueError("give a time in the future; to end a key now, revoke it")
    return moment


Expiry = Annotated[
    Annotated[Moment, AfterValidator(_ahead)] | None, Field(description="When it stops working. Null is never.")
]


class KeyIn(Input):
    name: Name = Field(description="Who holds it. Corrections are signed with this.", examples=["CMMS"])
    role: Role
    fleets: list[Id | Name] | None = Field(
        default=None, min_length=1, max_length=1000, description="Ids or names; left out, every fleet."
    )
    expires_at: Expiry = None


class KeyChange(Input):
    expires_at: Expiry


class KeyOut(FromRow):
    id: int
    name: str
    role: Role
    fleets: list[int] | None
    created_at: Timestamp
    revoked_at: Timestamp | None
    expires_at: Timestamp | None
    last_used_at: Timestamp | None = Field(description="To within about a minute. Null if no use is on record.")


class NewKeyOut(KeyOut):
    key: str | None = Field(description="Shown this once, and null when the answer is a replay.")
