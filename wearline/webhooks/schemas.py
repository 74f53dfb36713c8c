from typing import Literal

from pydantic import Field

from wearline.core.fields import FromRow, Input, Note, Timestamp

EventType = Literal["recommendation.changed", "decision.changed", "job.ended", "status.changed"]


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


class NewWebhookOut(WebhookOut):
    secret: str | None = Field(description="Verifies the signatures. Shown this once, and null in a replay.")


class DeliveryOut(FromRow):
    id: int
    message_id: str = Field(description="Its `webhook-id` header, the same in every attempt.")
    event: EventType
    status: Literal["pending", "delivered", "failed"]
    attempts: int
    last_error: str | None
    created_at: Timestamp
