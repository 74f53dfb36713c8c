"""Charts of an asset, and of a fleet's readings."""

from typing import Any, Literal, TypeVar

import numpy as np
from sqlalchemy import exists, select
from sqlalchemy.orm import Session

from wearline.advice.course import LifeInService, course_of, decisions_along
from wearline.advice.decisions import histories_in_service
from wearline.advice.joining import reliability_of
from wearline.advice.recommendations import current_condition
from wearline.advice.schemas import ReliabilityOut
from wearline.core.charts import Chart, Point, Series, visible
from wearline.core.errors import Conflict, Invalid
from wearline.records.assets import find_asset
from wearline.records.fleets import require_measurements
from wearline.records.histories import timelines_of
from wearline.records.tables import Asset, Fleet, Inspection

FleetChart = Literal["decision", "remaining_life", "reliability", "density", "readings", "wear"]
_Point = TypeVar("_Point", bound=tuple[float, ...])

_MOST_ASSETS = 60  # more lines than this cannot be told apart
_MOST_READINGS = 2_000  # of one line
_MOST_FAINT = 200  # of one line among many
_MOST_EVENTS = 400  # of one type


def fleet_chart(
    session: Session, fleet: Fleet, chart: FleetChart, tag: str | None, measurement: str | None, policy_id: int | None
) -> Chart:
    if chart == "readings":
        if measurement is None:
            raise Invalid("which_measurement", "This chart is of one measurement. Give `measurement`.")
        require_measurements(fleet, [measurement])
        if tag is None:
            return _fleet_readings(session, fleet, measurement)
        return _readings(session, fleet, tag, measurement)
    if tag is None:
        raise Invalid("which_asset", "This chart is of one asset. Give `asset`.")
    if chart in ("reliability", "density"):
        return _left_alone(fleet, tag, chart, reliability_of(session, current_condition(session, fleet, tag)))
    if chart == "wear":
        return _wear(fleet, course_of(session, fleet, tag, policy_id), measurement)
    return (_decision if chart == "decision" else _remaining_life)(fleet, course_of(session, fleet, tag, policy_id))


def _decision(fleet: Fleet, course: LifeInService) -> Chart:
    along = decisions_along(fleet, course)
    ages, composites = [age for age, _ in along], [advice.figures.get("composite") for _, advice in along]
    due = [(age, advice.figures.get("composite")) for age, advice in along if advice.replace]
    series = [
        Series(name="Inspections", kind="trace", x=ages, y=composites),
        Series.of_points("Advice was to replace", "crosses", due),
    ]
    title = f"Decision chart: {course.timeline.asset.tag}"
    chart = Chart(title=title, x_label=_age(fleet), y_label="Composite reading γ·z", series=series)
    if (line := course.policy.rule.warning_line(course.life.age)) is None:
        return chart.model_copy(update={"note": "This policy's rule has no warning line."})
    x, y = line.age.tolist(), line.level.tolist()
    series[:0] = [
        Series(name="Replace" if line.decides else "Likely to replace", kind="region", x=x, y=y),
        Series(name="Warning level" if line.decides else "Warning level (a guide)", kind="guide", x=x, y=y),
    ]
    # The line's first stretch runs off toward infinity.
    shown = [*y[len(y) // 6 :], line.healthy, *(level for level in composites if level is not None)]
    margin = max(np.ptp(shown), 1.0) * 0.15
    return chart.model_copy(update={"series": series, "y_range": (min(shown) - margin / 2, max(shown) + 2 * margin)})


def _remaining_life(fleet: Fleet, course: LifeInService) -> Chart:
    along = [(age, rul) for age, advice in decisions_along(fleet, course) if (rul := advice.figures["rul"])]
    ages = [age for age, _ in along]
    mean, lower, upper = ([life[name] for _, life in along] for name in ("mean", "lower", "upper"))
    name = f"{along[0][1]['level']:.0%} range" if along else ""
    bounds = Series(name=name, kind="band", x=ages, y=lower, upper=upper)
    if len(along) == 1:  # a band of no width would not show
        bounds = Series(name=name, kind="guide", x=[*ages, *ages], y=lower + upper)
    return Chart(
        title=f"Life left at each inspection: {course.timeline.asset.tag}",
        x_label=_age(fleet),
        y_label=f"Life left ({fleet.age_unit})",
        series=[bounds, Series(name="Mean", kind="trace", x=ages, y=mean)],
        y_range=(0, 1.08 * max(filter(None, upper), default=1.0)),
        note=None if along else "It has not been inspected yet.",
    )


def _wear(fleet: Fleet, course: LifeInService, name: str | None) -> Chart:
    policy = course.policy
    if not policy.predictor.projected:
        raise Conflict("no_chart", "The active policy's model does not say where readings are heading.")
    if (name := name or policy.predictor.projected[0]) not in policy.predictor.projected:
        raise Invalid("which_measurement", f"The model forecasts {', '.join(policy.predictor.projected)} alone.")
    found = policy.projection(histories_in_service(fleet, policy, [(course.timeline, course.life)])[0], name)
    ages, lower, median, upper = (array.tolist() for array in (found.ages, found.lower, found.median, found.upper))
    seen = visible(found.read_at, found.readings, _MOST_READINGS)
    read_at, readings = found.read_at[seen].tolist(), found.readings[seen].tolist()
    stated = _stated(fleet, name)
    limits = [limit for field in ("fails_above", "fails_below") if (limit := stated.get(field)) is not None]
    span, due = [min([*read_at[:1], ages[0]]), ages[-1]], found.replacement_age
    series = [
        Series(name=f"{policy.options.rul_level:.0%} range", kind="band", x=ages, y=lower, upper=upper),
        Series(name="Readings, adjusted" if found.is_adjusted else "Readings", kind="points", x=read_at, y=readings),
        Series(name="Heading", kind="line", x=ages, y=median),
        *(Series(name="Limit", kind="guide", x=span, y=[limit, limit]) for limit in limits),
        Series(name="Replace, as now known", kind="events", x=[] if due is None else [due]),
    ]
    if found.curve:
        series.append(Series(name=found.curve[0], kind="line", x=read_at, y=found.curve[1][seen].tolist()))
    failure_level = float(np.interp(found.failure_age or 0.0, ages, median))
    if found.failure_age is not None:
        series.append(Series(name="Median failure", kind="crosses", x=[found.failure_age], y=[failure_level]))
    # The fan runs far past where the component would have failed.
    shown = [*readings, *limits, failure_level, lower[0], upper[0]]
    margin = float(np.ptp(shown)) or 1.0
    return Chart(
        title=f"Where {name} is heading: {course.timeline.asset.tag}",
        x_label=_age(fleet),
        y_label=_reading(fleet, name),
        series=series,
        y_range=(
            max(min(*shown, *lower), min(shown) - margin / 4) - margin / 20,
            min(max(*shown, *upper), max(shown) + margin / 4) + margin / 20,
        ),
    )


def _left_alone(fleet: Fleet, tag: str, chart: FleetChart, curve: ReliabilityOut) -> Chart:
    """The reliability from now on, or the density of the life left."""
    if chart == "reliability":
        title, y_label, values, top = "Chance of lasting", "Reliability", curve.reliability, 1.02
    else:
        title, y_label, values = "When it would fail", "Density of remaining life", curve.density
        top = 1.05 * max(values) or 1.0
    shown = sum(chance >= 0.01 for chance in curve.reliability) + 1  # the long tail is left out
    return Chart(
        title=f"{title}, if left alone: {tag}",
        x_label=f"Time from now ({fleet.age_unit})",
        y_label=y_label,
        series=[Series(name=chart.capitalize(), kind="line", x=[*curve.ahead[:shown]], y=[*values[:shown]])],
        y_range=(0, top),
    )


def _readings(session: Session, fleet: Fleet, tag: str, name: str) -> Chart:
    [timeline] = timelines_of(session, fleet, [find_asset(session, fleet, tag)])
    read = [
        (usage, inspection.readings[name], number)
        for number, life in enumerate(timeline.lives)
        for usage, inspection in life.inspections
        if name in inspection.readings
    ]
    lines: list[list[Point]] = [[] for _ in timeline.lives]
    for usage, reading, number in _thinned(read, _MOST_READINGS):
        lines[number].append((usage, reading))
    series = [Series.of_lines(name, "trace", lines)]
    for event, label in (("failure", "Failure"), ("preventive", "Planned removal"), ("service", "Service")):
        placed = zip(timeline.asset.events, timeline.usages.events, strict=True)
        marks = sorted((usage, 0.0) for record, usage in placed if record.event == event and usage is not None)
        series.append(Series(name=label, kind="events", x=[usage for usage, _ in _thinned(marks, _MOST_EVENTS)]))
    x_label = f"The asset's total working age ({fleet.age_unit})"
    return Chart(title=f"{name} of {tag}", x_label=x_label, y_label=_reading(fleet, name), series=series)


def _fleet_readings(session: Session, fleet: Fleet, name: str) -> Chart:
    inspected = select(Asset).where(Asset.fleet_id == fleet.id, exists().where(Inspection.asset_id == Asset.id))
    assets = session.scalars(inspected.order_by(Asset.id).limit(_MOST_ASSETS + 1)).all()
    failed, others, last_readings = [], [], []
    for life in (life for timeline in timelines_of(session, fleet, assets[:_MOST_ASSETS]) for life in timeline.lives):
        read = [
            (life.age_at(usage), record.readings[name]) for usage, record in life.inspections if name in record.readings
        ]
        if read and life.ending == "failure":
            failed.append(_thinned(read, _MOST_FAINT))
            last_readings.append(read[-1])
        elif read:
            others.append(_thinned(read, _MOST_FAINT))
    series = [
        Series.of_lines("Did not fail", "faint", others),
        Series.of_lines("Failed", "faint", failed),
        Series.of_points("Last before failing", "crosses", last_readings),
    ]
    title = f"{name} against age"
    if len(assets) > _MOST_ASSETS:
        title += f", in the first {_MOST_ASSETS} assets"
    note = None if failed or others else "There are no readings yet. Upload the inspections."
    return Chart(title=title, x_label=_age(fleet), y_label=_reading(fleet, name), series=series, note=note)


def _thinned(points: list[_Point], most: int) -> list[_Point]:
    """Each point begins with its x and its y."""
    return [points[place] for place in visible([point[0] for point in points], [point[1] for point in points], most)]


def _age(fleet: Fleet) -> str:
    return f"Age ({fleet.age_unit})"


def _reading(fleet: Fleet, name: str) -> str:
    unit = _stated(fleet, name).get("unit")
    return f"{name} ({unit})" if unit else name


def _stated(fleet: Fleet, name: str) -> dict[str, Any]:
    """What the fleet says of a measurement; nothing of a covariate that is derived."""
    return next((measurement for measurement in fleet.measurements if measurement["name"] == name), {})
