"""The chances that readings move between bands over one interval, as they are answered."""

from pydantic import BaseModel, Field

from wearline.jobs.schemas import WarningOut


class TransitionTableOut(BaseModel):
    """One chain in one range of age. Separate chains are independent."""

    covariates: list[str] = Field(description="One, or several that move together.")
    states: list[list[str]] = Field(description="For each row and column, the band of each covariate.")
    from_age: float
    to_age: float | None = Field(description="Null in the last range.")
    probabilities: list[list[float]] = Field(
        description="Of being in a column's state at the end, from a row's, given that the component survives."
    )
    with_services: list[list[float]] | None = Field(description="The same with the services on record, if any.")


class TransitionsOut(BaseModel):
    interval: float
    tables: list[TransitionTableOut]
    warnings: list[WarningOut]
