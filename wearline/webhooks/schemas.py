from typing import Literal, Self

from pydantic import BaseModel, Field, model_validator

from wearline.core.fields import Address, FromRow, Input, Note, Timestamp

EventType = Literal["recommendation.changed", "decision.changed", "job.ended", "status.changed"]
MailType = Literal["replace.new", "digest.daily", "digest.weekly"]
Topic = EventType | MailType


class WebhookIn(Input):
    url: Note = Field(examples=["https://cmms.example.com/wearline"])
    events: list[EventType] = Field(
        default=["recommendation.changed", "job.ended"],
        min_length=1,
        max_length=10,
        description="`decision.changed` is those new recommendations whose decision differs from the one before. "
        "`status.changed` is each action on the worklist.",
    )


class WebhookOut(FromRow):
    id: int
    url: str
    events: list[EventType]
    created_at: Timestamp
    enabled: bool = Field(description="False once its receiver has answered 410, or an admin has disabled it.")
    disabled_at: Timestamp | None
    disabled_reason: str | None
    hold_ends_at: Timestamp | None = Field(description="Its receiver asked, by Retry-After, for nothing until then.")
    overlap_ends_at: Timestamp | None = Field(description="Until then, messages are signed with a former secret too.")


class WebhookChange(Input):
    enabled: bool = Field(strict=True, description="Nothing is sent or kept for a disabled webhook.")


class Rotation(Input):
    overlap_hours: float = Field(
        default=24, ge=0, le=720, description="For how long former secrets sign too. 0 ends them at once."
    )


class NewWebhookOut(WebhookOut):
    secret: str | None = Field(description="Verifies the signatures. Shown this once, and null in a replay.")


class _MessageOut(FromRow):
    id: int
    status: Literal["pending", "delivered", "failed"]
    attempts: int
    last_error: str | None
    created_at: Timestamp


class DeliveryOut(_MessageOut):
    message_id: str = Field(description="Its `webhook-id` header, the same in every attempt.")
    event: EventType


class Mail(BaseModel):
    """What an e-mail says, as it waits in the outbox."""

    subject: str
    text: str
    path: str  # of the page that it links to


class RecipientIn(Input):
    address: Address = Field(examples=["planner@example.com"])
    at_once: bool = Field(default=True, strict=True, description="A message whenever an asset is newly to be replaced.")
    digest: Literal["daily", "weekly"] | None = Field(default="daily", description="Of the worklist. Null for none.")

    @model_validator(mode="after")
    def _gets_something(self) -> Self:
        if not (self.at_once or self.digest):
            raise ValueError("choose mail at once, a digest, or both")
        return self


class RecipientOut(BaseModel):
    id: int
    address: str
    at_once: bool
    digest: Literal["daily", "weekly"] | None
    created_at: Timestamp


class MailOut(_MessageOut):
    message_id: str = Field(description="The start of its Message-ID, the same in every attempt.")
    event: MailType
