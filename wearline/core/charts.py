from collections.abc import Iterable, Sequence
from itertools import pairwise, zip_longest
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BaseModel, Field

from engine.arrays import Ints

SeriesKind = Literal[
    "line", "guide", "steps", "trace", "points", "crosses", "faint", "band", "region", "bars", "events"
]
Point = Sequence[float | None]  # x and y; in a band, x, y and upper


class Series(BaseModel):
    name: str
    kind: SeriesKind = Field(
        description="A `band` lies between `y` and `upper`, and a `region` above `y`. `events` have only `x`. A "
        "`trace` is a line with its points marked, and a `guide` a line to compare with."
    )
    x: list[float | None] = Field(description="A null is a gap in a line.")
    y: list[float | None] = []
    upper: list[float | None] = []

    @classmethod
    def of_points(cls, name: str, kind: SeriesKind, points: Iterable[Point]) -> Self:
        columns = dict(zip(("x", "y", "upper"), zip_longest(*points), strict=False))
        return cls.model_validate({"name": name, "kind": kind, "x": []} | columns)

    @classmethod
    def of_lines(cls, name: str, kind: SeriesKind, lines: Iterable[Iterable[Point]]) -> Self:
        """Several lines under one name, with a gap after each."""
        return cls.of_points(name, kind, (point for line in lines for point in (*line, (None, None))))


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


def visible(x: ArrayLike, y: ArrayLike, most: int) -> Ints:
    """The places of at most so many points along a rising `x`: the two ends, and the lowest and highest in each of
    equal stretches between. No spike is lost."""
    x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    if len(x) <= most:
        return np.arange(len(x))
    edges = np.unique(np.append(np.searchsorted(x, np.linspace(x[0], x[-1], most // 2)[:-1]), len(x)))
    extremes = [first + pick(y[first:last]) for first, last in pairwise(edges) for pick in (np.argmin, np.argmax)]
    return np.unique([0, *extremes, len(x) - 1])
