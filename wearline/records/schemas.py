from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from wearline.core import limits
from wearline.core.choices import Clock
from wearline.core.fields import Age, FromRow, Input, Level, Moment, Name, Note, Number, Positive, Timestamp

EventKind = Literal["install", "failure", "preventive", "running", "service", "meter_change"]
Ending = Literal["failure", "preventive", "running"]


class Measurement(Input):
    name: Name
    unit: Name | None = None
    when_new: Number | None = Field(
        default=None, description="The reading assumed at install. Without it, a life's first reading is carried back."
    )
    reset_by_service: bool = Field(default=True, description="Whether a service, such as an oil change, resets it.")
    fails_above: Number | None = Field(default=None, description="At this reading or more, it counts as failed.")
    fails_below: Number | None = Field(default=None, description="At this reading or less, it counts as failed.")
    alarm_above: Number | None = Field(default=None, description="The plant's or the maker's upper alarm limit.")
    alarm_below: Number | None = Field(default=None, description="The lower alarm limit.")
    operating: bool = Field(
        default=False, description="Load, speed and the like: it moves the other readings, and says nothing of wear."
    )


def _not_an_id(name: str) -> str:
    if name.isdigit():
        raise ValueError("a name of digits alone would be taken for an id; add a word to it")
    return name


def _distinct(measurements: list[Measurement]) -> list[Measurement]:
    names = [measurement.name for measurement in measurements]
    if twice := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"the measurement '{twice[0]}' is listed twice")
    return measurements


FleetName = Annotated[Name, AfterValidator(_not_an_id)]
Measurements = Annotated[list[Measurement], Field(max_length=limits.MEASUREMENTS), AfterValidator(_distinct)]
Attributes = Annotated[dict[Name, Number | Name], Field(max_length=limits.ATTRIBUTES)]
Count = Annotated[int, Field(strict=True, ge=1, le=limits.LARGEST_COUNT)]
Readings = Annotated[dict[Name, Number | None], Field(max_length=limits.MEASUREMENTS)]
StaleAfter = Annotated[
    Positive | None,
    Field(description="The working age after which a reading is stale. Left out, two inspection intervals."),
]
OverdueAfter = Annotated[
    Positive | None,
    Field(description='The days without a record after which "don\'t replace" lapses.'),
]
Currency = Annotated[
    Annotated[Name, Field(max_length=limits.CURRENCY_LENGTH)] | None,
    Field(description="The sign or code that is shown with its money.", examples=["$", "EUR"]),
]
LeadTime = Annotated[
    Annotated[int, Field(strict=True, ge=0, le=limits.LEAD_TIME_DAYS)] | None,
    Field(description="From ordering a part to having it."),
]
ServiceLevel = Annotated[
    Level | None, Field(description="The chance that the spares last through one lead time. Left out, 0.95.")
]


class FleetIn(Input):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "name": "pumps",
                    "age_unit": "days",
                    "measurements": [{"name": "RF53H", "unit": "mm/s", "when_new": 0}],
                }
            ]
        }
    )

    name: FleetName
    age_unit: Name
    clock: Clock = "meter"
    measurements: Measurements = []
    stale_after: StaleAfter = None
    overdue_after_days: OverdueAfter = None
    currency: Currency = None
    lead_time_days: LeadTime = None
    service_level: ServiceLevel = None


class FleetChange(Input):
    name: FleetName | None = None
    measurements: Measurements = Field(default=[], description="These are added, or change those of the same name.")
    stale_after: StaleAfter = None
    overdue_after_days: OverdueAfter = None
    currency: Currency = None
    lead_time_days: LeadTime = None
    service_level: ServiceLevel = None


class FleetOut(FromRow):
    id: int
    name: str
    age_unit: str
    clock: Clock
    measurements: list[Measurement]
    stale_after: float | None
    overdue_after_days: float | None
    currency: str | None
    lead_time_days: int | None
    service_level: float | None
    policy: int | None = Field(validation_alias="policy_id", description="The active policy.")
    created_at: Timestamp


class AssetIn(Input):
    tag: Name = Field(examples=["PC1131"])
    attributes: Attributes = Field(default={}, description="Fixed facts, such as the maker; a model can use them.")


class AssetChange(Input):
    tag: Name | None = None
    attributes: Attributes | None = Field(default=None, description="These take the place of all it has.")


class AssetOut(FromRow):
    id: int
    tag: str
    attributes: dict[str, float | str]


class RecordIn(Input):
    asset: Name
    meter: Age | None = None
    date: Moment | None = None
    external_id: Name | None = Field(
        default=None, description="The sender's own id. The same id with other content corrects the record."
    )

    @model_validator(mode="after")
    def _is_placed(self) -> Self:
        if self.meter is None and self.date is None:
            raise ValueError("give a meter, a date or both")
        return self


class EventIn(RecordIn):
    model_config = ConfigDict(
        json_schema_extra={"examples": [{"asset": "PC1131", "event": "failure", "meter": 554, "date": "1998-03-09"}]}
    )

    event: EventKind
    component: Name | None = Field(
        default=None, description="The part that an install or an ending concerns. Left out, it concerns every part."
    )
    age: Age | None = Field(default=None, description="Of an install: the component's age, if it is not new.")
    count: Count | None = Field(
        default=None, description="Of an install: how many lives, all alike, this one stands for."
    )
    attributes: Attributes | None = Field(default=None, description="Of an install: this life's own, over the asset's.")
    mode: Name | None = Field(default=None, description="Of a failure: how it failed.")
    sound_until: Age | None = Field(
        default=None, description="Of a failure found only later: the meter at which it was last known to be sound."
    )
    new_meter: Age | None = Field(
        default=None,
        description="Of a meter change: where the new counter starts (0 if left out). `meter` is where the old ended.",
    )

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        owners = {"age": "install", "mode": "failure", "sound_until": "failure", "new_meter": "meter_change"}
        owners |= {"count": "install", "attributes": "install"}
        for field, owner in owners.items():
            if getattr(self, field) is not None and self.event != owner:
                raise ValueError(f"`{field}` belongs to the event '{owner}', not to '{self.event}'")
        if self.component is not None and self.event not in ("install", "failure", "preventive"):
            raise ValueError(f"`component` belongs to an install or an ending, not to '{self.event}'")
        if self.event == "meter_change" and self.meter is None:
            raise ValueError("a meter_change needs `meter`, the old counter's last value")
        if self.sound_until is not None and (self.meter is None or self.sound_until > self.meter):
            raise ValueError("`sound_until` needs a `meter` at least as high")
        return self


class InspectionIn(RecordIn):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [{"asset": "PC1131", "meter": 800, "readings": {"RF53H": 12}, "external_id": "lab-7"}]
        }
    )

    readings: Readings = Field(description="A null is a reading that was not taken.")

    @model_validator(mode="after")
    def _has_a_reading(self) -> Self:
        self.readings = {name: value for name, value in self.readings.items() if value is not None}
        if not self.readings:
            raise ValueError("an inspection needs at least one reading")
        return self


class RecordChange(Input):
    """Only the fields given are changed; a null clears one."""

    asset: Name | None = None
    meter: Age | None = None
    date: Moment | None = None
    external_id: Name | None = None
    reason: Note | None = Field(default=None, description="Kept with the correction.")


class EventChange(RecordChange):
    event: EventKind | None = None
    component: Name | None = None
    age: Age | None = None
    mode: Name | None = None
    sound_until: Age | None = None
    new_meter: Age | None = None
    count: Count | None = None
    attributes: Attributes | None = None


class InspectionChange(RecordChange):
    readings: Readings = Field(default={}, description="Only these readings are changed; a null removes one.")


class Exclusion(Input):
    reason: Note = Field(examples=["The sensor had come loose."])


class RecordOut(BaseModel):
    id: int
    asset: str
    meter: float | None
    date: Moment | None
    external_id: str | None
    excluded: str | None = Field(description="Why it, or the history it marks, is left out.")
    recorded_at: Timestamp


class EventOut(RecordOut):
    event: EventKind
    component: str | None
    age: float | None
    mode: str | None
    sound_until: float | None
    new_meter: float | None
    count: int | None
    attributes: dict[str, float | str] | None


class InspectionOut(RecordOut):
    readings: dict[str, float]


class HistoryOut(BaseModel):
    id: int | None = Field(description="The id of its install, else of its ending; null if it has neither.")
    asset: str
    component: str | None = Field(description="Null for the life of the asset as a whole.")
    entry_age: float
    age: float
    ending: Ending
    mode: str | None
    inspections: int
    start_date: Moment | None
    end_date: Moment | None
    excluded: str | None = Field(description="Why it is left out of fits.")
    count: int = Field(default=1, description="How many such lives it stands for.")


class CorrectionOut(FromRow):
    id: int
    asset: str | None
    record: Literal["asset", "event", "inspection", "history", "import"]
    record_id: int
    action: Literal["corrected", "removed", "excluded", "restored"]
    before: dict[str, Any] | None
    after: dict[str, Any] | None
    reason: str | None
    by: str
    at: Timestamp
