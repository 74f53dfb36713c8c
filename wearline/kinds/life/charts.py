"""The probability, survival and hazard plots of a life distribution."""

from collections.abc import Callable

import numpy as np

from engine.arrays import Floats
from engine.kinds.life.families import FAMILIES, TITLES, WEIBULL, LocationScale, level_of
from engine.kinds.life.predictor import LifeModel
from wearline.core.charts import Chart, Series
from wearline.kinds.life.schemas import LifeEvidence

_POINTS = 150  # on each curve
_TICKS = 0.0001, 0.001, 0.01, 0.1, 1, 5, 10, 25, 50, 75, 90, 99  # percentages


def _probability(model: LifeModel, evidence: LifeEvidence, confidence: float, unit: str) -> Chart:
    """The probability plot, on axes that make the distribution straight, or else on Weibull axes."""
    life, recorded = model.life, evidence.recorded
    paper = family if isinstance(family := FAMILIES[life.name], LocationScale) else WEIBULL
    shown = [(age, chance) for age, chance in zip(recorded.age, recorded.position, strict=True) if 0 < chance < 1]
    chances = [chance for _, chance in shown]
    lowest, highest = level_of([min([0.02, *chances]) / 2, (1 + max([0.9, *chances])) / 2])
    levels = np.linspace(lowest, highest, _POINTS)
    ages = life.age_at(np.exp(levels))
    lower, upper = _bounds(evidence, ages)
    heights = paper.standard_quantile(levels)

    def height(at: Floats) -> list[float | None]:
        return [*paper.standard_quantile(at.clip(levels[0] - 1, levels[-1] + 1)).tolist()]

    series = [
        Series(name=_range(confidence), kind="band", x=ages.tolist(), y=height(lower), upper=height(upper)),
        Series(name="Model", kind="line", x=ages.tolist(), y=heights.tolist()),
        Series(name="Failures", kind="points", x=[age for age, _ in shown], y=height(level_of(chances))),
    ]
    ticks = zip(paper.standard_quantile(level_of(np.array(_TICKS) / 100)).tolist(), _TICKS, strict=True)
    return Chart(
        title=f"Probability plot: {TITLES[life.name]}",
        x_label=f"Age ({unit})",
        y_label="Share failed",
        series=series,
        log_x=True,
        y_range=(heights[0], heights[-1]),
        y_ticks=[(at, f"{percent:g}%") for at, percent in ticks if heights[0] <= at <= heights[-1]],
    )


def _survival(model: LifeModel, evidence: LifeEvidence, confidence: float, unit: str) -> Chart:
    ages, recorded = _ages(model), evidence.recorded
    most, least = (np.exp(-np.exp(bound)).tolist() for bound in _bounds(evidence, ages))
    surviving = [1 - failed for failed in (0.0, *recorded.failed)]
    series = [
        Series(name=_range(confidence), kind="band", x=ages.tolist(), y=least, upper=most),
        Series(name="Records", kind="steps", x=[0, *recorded.age, model.oldest], y=[*surviving, surviving[-1]]),
        Series(name="Model", kind="guide", x=ages.tolist(), y=np.exp(-model.life.cumulative_hazard(ages)).tolist()),
    ]
    title = "Survival: the records beside the model"
    return Chart(title=title, x_label=f"Age ({unit})", y_label="Share surviving", series=series, y_range=(0, 1.02))


def _hazard(model: LifeModel, evidence: LifeEvidence, confidence: float, unit: str) -> Chart:
    ages = _ages(model)
    series = [
        Series(name="Model", kind="line", x=ages.tolist(), y=model.life.hazard(ages).tolist()),
        Series(name="Oldest on record", kind="events", x=[model.oldest]),
    ]
    return Chart(title="Hazard by age", x_label=f"Age ({unit})", y_label=f"Failure rate (1/{unit})", series=series)


def _ages(model: LifeModel) -> Floats:
    """Ages to plot: past the oldest life, until 95% have failed (H = 3), but at most three times the oldest."""
    last = np.clip(model.life.age_at(np.array([3.0]))[0], 1.05 * model.oldest, 3 * model.oldest)
    return np.linspace(0.0, last, _POINTS + 1)[1:]


def _bounds(evidence: LifeEvidence, ages: Floats) -> tuple[Floats, Floats]:
    """The lower and upper bounds on ln H at these ages, by inverting the bounds on the B-lives.

    They are interpolated and extrapolated linearly on Weibull axes. Where there is no bound, an extreme value is used.
    """
    found = []
    for side, unbounded in ("upper", -40.0), ("lower", 4.0):
        known = [(age, b_life.percent / 100) for b_life in evidence.band if (age := getattr(b_life, side))]
        if len(known) < 2:
            found.append(np.full(len(ages), unbounded))
            continue
        y, levels = np.maximum.accumulate(np.log([age for age, _ in known])), level_of([share for _, share in known])
        slopes = np.diff(levels)[[0, -1]] / np.maximum(np.diff(y)[[0, -1]], 1e-9)
        at = np.log(ages)
        beyond = slopes[0] * np.minimum(at - y[0], 0.0) + slopes[1] * np.maximum(at - y[-1], 0.0)
        found.append((np.interp(at, y, levels) + beyond).clip(-40.0, 4.0))
    return found[0], found[1]


def _range(confidence: float) -> str:
    return f"{100 * confidence:g}% range"


CHARTS: dict[str, Callable[[LifeModel, LifeEvidence, float, str], Chart]] = {
    "probability": _probability,
    "survival": _survival,
    "hazard": _hazard,
}
