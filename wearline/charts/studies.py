"""Charts of a policy's studies: how often to inspect and to service, and which monitoring is worth its price."""

from wearline.core.charts import Chart, Series
from wearline.core.money import cost_rate_label, money_label, per
from wearline.kinds.policy_request import MonitoringIn
from wearline.kinds.studies import MonitoringOut, ServicingOut

_MOST_INTERVALS = 5  # more lines than this would repeat a style
_BEYOND = 1.3  # how far an axis runs past its last boundary


def interval_chart(study: MonitoringOut | ServicingOut, unit: str, currency: str | None) -> Chart:
    """The cost of each interval between inspections, or between services. The far too costly are left out."""
    if isinstance(study, MonitoringOut):
        verb, noun, none, without = "inspect", "inspection", "No monitoring", study.total_cost_rates.none
    else:
        verb, noun, none, without = "service", "service", "No services", study.unserviced_cost_rate
    least = min(row.total_cost_rate for row in study.intervals)
    rows = [row for row in study.intervals if row.total_cost_rate < 2 * without or row.total_cost_rate == least]
    series = [
        Series.of_points(f"With the {noun}s", "trace", [(row.interval, row.total_cost_rate) for row in rows]),
        Series.of_points("Replacements alone", "trace", [(row.interval, row.cost_rate) for row in rows]),
        Series(name=none, kind="guide", x=[rows[0].interval, rows[-1].interval], y=[without, without]),
    ]
    x_label = f"{noun.capitalize()} interval ({unit})"
    return Chart(title=f"How often to {verb}", x_label=x_label, y_label=cost_rate_label(unit, currency), series=series)


def inspection_gain_chart(monitoring: MonitoringOut, asked: MonitoringIn, unit: str, currency: str | None) -> Chart:
    """Figure 2 of Wu and Ryan (2010), as a gain: G₁ − G₂(Δ) against the price of an inspection."""
    ranges, totals = monitoring.price_ranges, monitoring.total_cost_rates
    end = _dearest_shown(monitoring, asked)
    # Where many intervals are best at some price, those that are so over the widest ranges are drawn.
    widest = sorted(ranges, key=lambda span: span.from_price - span.to_price)[:_MOST_INTERVALS]
    series = [
        Series(name=f"Every {span.interval:g} {unit}", kind="faint", x=[0, end], y=[span.gain_at(0), span.gain_at(end)])
        for span in ranges
        if span in widest
    ]
    prices = [*(span.from_price for span in ranges), *(span.to_price for span in ranges[-1:])]
    gains = [max(span.gain_at(price) for span in ranges) for price in prices]
    own_gain = totals.none - totals.periodic
    series += [
        Series(name="At the best interval", kind="trace", x=[*prices], y=[*gains]),
        Series(name="No monitoring", kind="guide", x=[0, end], y=[0, 0]),
        Series(name="Your price", kind="crosses", x=[asked.inspection_cost], y=[own_gain]),
    ]
    top = max([*gains, abs(own_gain)]) or 1.0
    return Chart(
        title="What inspections gain",
        x_label=money_label("Price of an inspection", currency),
        y_label=money_label(f"Gain {per(unit)}", currency),
        series=series,
        y_range=(min(-0.3 * top, 1.2 * own_gain), 1.08 * top),
        note=None if ranges else "No interval tried gains anything, even for free.",
    )


def monitoring_regions_chart(monitoring: MonitoringOut, asked: MonitoringIn, unit: str, currency: str | None) -> Chart:
    """Figure 3 of Wu and Ryan (2010). Without an interest rate, a sensor's price is one for each unit of age."""
    ranges, interest = monitoring.price_ranges, asked.interest_rate or 1.0
    sensor_gain = max(monitoring.total_cost_rates.none - monitoring.sensor_cost_rate, 0.0)
    last, end = monitoring.break_even_inspection_cost, _dearest_shown(monitoring, asked)
    prices: list[float | None] = [*(span.from_price for span in ranges), last]
    bounds = [*(sensor_gain - span.gain_at(span.from_price) for span in ranges), sensor_gain]
    boundary: list[float | None] = [max(bound, 0.0) / interest for bound in bounds]
    top = _BEYOND * max(sensor_gain / interest, asked.continuous_cost or 0.0) or 1.0
    x, break_even = [*prices, end], [*boundary, boundary[-1]]
    series = [
        Series(name="A sensor is best", kind="band", x=x, y=[0.0] * len(x), upper=break_even),
        Series(name="Inspections are best", kind="band", x=prices, y=boundary, upper=[top] * len(prices)),
        Series(name="No monitoring is best", kind="band", x=[last, end], y=boundary[-1:] * 2, upper=[top, top]),
        Series(name="Break-even", kind="line", x=x, y=break_even),
    ]
    if asked.continuous_cost is not None:
        series.append(Series(name="Your prices", kind="crosses", x=[asked.inspection_cost], y=[asked.continuous_cost]))
    sensor = "Price of a sensor" if asked.interest_rate else f"Cost of a sensor {per(unit)}"
    return Chart(
        title="Which monitoring is best",
        x_label=money_label("Price of an inspection", currency),
        y_label=money_label(sensor, currency),
        series=series,
        y_range=(0, top),
    )


def _dearest_shown(monitoring: MonitoringOut, asked: MonitoringIn) -> float:
    return _BEYOND * max(monitoring.break_even_inspection_cost, asked.inspection_cost) or 1.0
