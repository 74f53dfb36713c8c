from typing import Literal

from pydantic import BaseModel, Field

SeriesKind = Literal[
    "line", "guide", "steps", "trace", "points", "crosses", "faint", "band", "region", "bars", "events"
]


class Series(BaseModel):
    name: str
    kind: SeriesKind = Field(
        description="A `band` lies between `y` and `upper`, and a `region` above `y`. `events` have only `x`. A "
        "`trace` is a line with its points marked, and a `guide` a line to compare with."
    )
    x: list[float | None] = Field(description="A null is a gap in a line.")
    y: list[float | None] = []
    upper: list[float | None] = []


class Chart(BaseModel):
    title: str
    x_label: str
    y_label: str
    series: list[Series]
    log_x: bool = False
    log_y: bool = False
    y_ticks: list[tuple[float, str]] | None = Field(default=None, description="Where `y` is transformed: its labels.")
    rows: list[str] | None = Field(default=None, description="Where `y` counts rows from the top: the name of each.")
    y_range: tuple[float, float] | None = Field(default=None, description="Worth showing, where a line runs far off.")
    note: str | None = Field(default=None, description="Why a part is missing.")
