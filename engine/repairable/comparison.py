"""Candidate models side by side: by AIC, and by how well they foretell residual life (Vlok 2001, section 5.4.4)."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from engine.arrays import Bools, Floats, Ints, Progress, ignore_progress, share
from engine.errors import EngineError
from engine.histories import Histories
from engine.repairable.fit import IntensityFit, fit_intensity
from engine.repairable.form import Form
from engine.repairable.model import IntensityModel
from engine.repairable.residual import residual_life
from engine.repairable.situation import Situations

MOST_LIVES = 300  # that are judged, evenly chosen
MOST_MOMENTS = 8  # of each life


@dataclass(frozen=True)
class Accuracy:
    """The first four are the thesis's criteria: one forecast a life, at its last inspection before it ended."""

    endings: int  # failures and preventive removals
    squared_error: float  # Σ (mean residual life − the time to the ending)²
    width: float  # Σ (upper − lower bound)
    inside: int  # endings within their bounds
    forecasts: int  # at the start of each life and at its inspections
    coverage: float | None  # of those, allowing for the lives that did not fail


@dataclass(frozen=True, eq=False)
class Candidate:
    fit: IntensityFit | None
    refusal: EngineError | None
    in_sample: Accuracy | None = None
    held_out: Accuracy | None = None
    folds_refused: int = 0  # with any, there is no `held_out`: it would be judged on the easier assets only


@dataclass(frozen=True, eq=False)
class _Moments:
    life: Ints
    age: Floats
    last: Bools  # before an ending


def compare(
    histories: Histories,
    forms: Sequence[Form],
    level: float = 0.9,
    folds: int = 0,
    tags: Mapping[int, str] | None = None,
    progress: Progress = ignore_progress,
) -> list[Candidate]:
    """In the order given. With `folds`, each group of assets is also foretold by a fit to the others."""
    moments = _moments(histories)
    groups = asset_folds(histories, folds) if folds else []
    fits: dict[int, IntensityFit] = {}
    refusals: dict[int, EngineError] = {}
    inside: dict[int, Floats] = {}
    outside: dict[int, Floats] = {}
    refused = [0] * len(forms)
    for number, form in enumerate(forms):
        watch = share(progress, number / len(forms), (number + 1) / len(forms))
        steps = [
            share(watch, step / (len(groups) + 1), (step + 1) / (len(groups) + 1)) for step in range(len(groups) + 1)
        ]
        try:
            fits[number] = fit_intensity(histories, form, tags, share(steps[0], 0.0, 0.5))
        except EngineError as error:
            refusals[number] = error
            continue
        everything = np.ones(len(moments.life), dtype=bool)
        inside[number] = _foretell(fits[number].model, histories, moments, everything, level, share(steps[0], 0.5, 1.0))
        table = np.full_like(inside[number], np.nan)
        for held, step in zip(groups, steps[1:], strict=True):
            try:
                model = fit_intensity(histories.lives(~held), form, tags, share(step, 0.0, 0.5)).model
            except EngineError:
                refused[number] += 1
                continue
            rows = held[moments.life]
            table[:, rows] = _foretell(model, histories, moments, rows, level, share(step, 0.5, 1.0))
        if not refused[number] and not np.isnan(table).all():
            outside[number] = table
    scores = [dict(_accuracies(tables, histories, moments, level)) for tables in (inside, outside)]
    return [
        Candidate(fits.get(number), refusals.get(number), scores[0].get(number), scores[1].get(number), refused[number])
        for number in range(len(forms))
    ]


def asset_folds(histories: Histories, folds: int) -> list[Bools]:
    """The lives of each group of assets. With no more assets than folds, each asset is a group."""
    assets, asset = np.unique(histories.asset, return_inverse=True)
    count = min(folds, len(assets))
    return [asset % count == fold for fold in range(count)] if count > 1 else []


def _moments(histories: Histories) -> _Moments:
    lived = np.flatnonzero(histories.end > histories.entry)
    lives: list[int] = []
    ages: list[float] = []
    for life in _evenly(lived, MOST_LIVES):
        seen = histories.age[slice(*np.searchsorted(histories.life, [life, life + 1]))]
        moments = np.union1d(histories.entry[life], seen[seen < histories.end[life]])
        ages += moments[_evenly(np.arange(len(moments)), MOST_MOMENTS)].tolist()
        lives += [life] * (len(ages) - len(lives))
    of_life = np.array(lives, dtype=np.int64)
    return _Moments(of_life, np.array(ages), (np.diff(of_life, append=-1) != 0) & ~histories.running[of_life])


def _evenly(rows: Ints, most: int) -> Ints:
    return rows[np.linspace(0, len(rows) - 1, min(most, len(rows))).round().astype(np.int64)]


def _foretell(
    model: IntensityModel, histories: Histories, moments: _Moments, rows: Bools, level: float, progress: Progress
) -> Floats:
    """The mean, the two bounds, and the chance of failing by the life's real end; NaN where no forecast is possible."""
    situations = Situations(model, histories)
    table = np.full((4, rows.sum()), np.nan)
    for column, (life, age) in enumerate(zip(moments.life[rows], moments.age[rows], strict=True)):
        progress(column / table.shape[1])
        if not (situation := situations.at(life, age)).lacks:
            left = residual_life(model, situation)
            table[:, column] = left.mean, *left.bounds(level), left.failure_probability(histories.end[life] - age)
    return table


def _accuracies(
    tables: dict[int, Floats], histories: Histories, moments: _Moments, level: float
) -> Iterator[tuple[int, Accuracy]]:
    """Every candidate is judged at the same moments: those where all of them have a forecast."""
    common = np.all([~np.isnan(table[0]) for table in tables.values()], axis=0)
    if not tables or not common.any():
        return
    left, last = histories.end[moments.life] - moments.age, moments.last & common
    for number, (mean, lower, upper, chance) in tables.items():
        yield (
            number,
            Accuracy(
                int(last.sum()),
                float(((mean - left)[last] ** 2).sum()),
                float((upper[last] - np.minimum(lower[last], 1e300)).sum()),
                int(((lower <= left) & (left <= upper))[last].sum()),
                int(common.sum()),
                coverage(chance[common], histories.failed[moments.life][common], level),
            ),
        )


def coverage(chance: Floats, failed: Bools, level: float) -> float | None:
    """The share of lives that end within their bounds, by Kaplan and Meier on each forecast's own scale of chance.

    Counting failures alone would miss that the long lives are the ones removed or still running. Where no life was
    followed to its upper bound, this is an underestimate.
    """
    low, high = (1 - level) / 2, (1 + level) / 2
    if not failed.any():
        return None
    order = np.lexsort((~failed, chance))
    surviving = np.append(1.0, np.cumprod(1 - failed[order] / np.arange(len(order), 0, -1)))
    return float(
        surviving[np.searchsorted(chance[order], low)] - surviving[np.searchsorted(chance[order], high, "right")]
    )
