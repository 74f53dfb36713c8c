"""The data check's first pass, which finds what is usual in the fleet. The second judges each asset by that."""

from array import array
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from engine.evidence.trend import trend_caveats
from engine.histories import Histories
from engine.histories.histories import joined
from engine.kinds.life.by_age import weibull_by_age
from engine.numerics.weighted import median
from wearline.faults.findings import Finding
from wearline.faults.meters import fastest_rate, usage_rates
from wearline.faults.samples import Norm, norm_of
from wearline.records.fleets import measurement_names
from wearline.records.histories import BATCH_ASSETS, as_columns, every_life
from wearline.records.lives import Life, Timeline, dated_meters
from wearline.records.tables import Fleet
from wearline.records.units import seconds_in

_SUSPICIOUS_SHAPE = 5  # wear rarely gives a Weibull shape above this; removals on a schedule do


class Survey:
    """Gathers each asset's ages, rates and readings as plain numbers, and drops its records to save memory."""

    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self.totals = Counter(assets=0, histories=0, failures=0, inspections=0)
        self._readings: dict[str, array[float]] = defaultdict(lambda: array("d"))
        self._ages, self._rates = array("d"), array("d")
        # By component: the lives not yet made into columns, and the columns.
        self._lives: dict[str | None, list[tuple[Timeline, Life]]] = defaultdict(list)
        self._columns: dict[str | None, list[Histories]] = defaultdict(list)

    def add(self, whole: Timeline) -> None:
        self.totals["assets"] += max((life.count for life in whole.lives), default=1)
        self.totals["inspections"] += len(whole.asset.inspections)
        if not seconds_in(self._fleet.age_unit):
            self._rates.extend(usage_rates(dated_meters(whole)))
        for life in whole.lives:
            self._ages.append(life.age)
            for _, inspection in life.inspections:
                for name, value in inspection.readings.items():
                    self._readings[name].append(value)
        for timeline, life in every_life(self._fleet, whole):
            self.totals["histories"] += life.count
            self.totals["failures"] += life.count * (life.ending == "failure")
            if not life.excluded:
                (lives := self._lives[timeline.component]).append((timeline, replace(life, inspections=[])))
                if len(lives) >= BATCH_ASSETS:
                    self._columns[timeline.component].append(as_columns(self._fleet, lives, []))
                    lives.clear()

    def fastest_rate(self) -> float:
        return fastest_rate(self._fleet, self._rates)

    def norms(self) -> dict[str, Norm]:
        """By measurement, for those that have enough readings."""
        median_life = float(np.median(self._ages)) if self._ages else 0.0
        names = measurement_names(self._fleet)
        return {name: norm for name in names if (norm := norm_of(np.array(self._readings[name]), median_life))}

    def lifetime_faults(self) -> Iterator[Finding]:
        components = list(self._lives) or [None]
        if len(components) > 1:  # each part's lives have the whole asset's endings in them
            components = [name for name in components if name is not None]
        for component in components:
            last = as_columns(self._fleet, self._lives[component], [])
            for finding in _faults_among(joined([*self._columns[component], last], {})):
                yield replace(finding, message=f"{component}: {finding.message}") if component else finding


def _faults_among(histories: Histories) -> Iterator[Finding]:
    """Faults that show only in the fleet's lives taken together."""
    lived = histories.lives(histories.end > histories.entry)
    if not lived.failed.any():
        yield Finding("no_failures", f"None of the {lived.total()} lives ended in a failure.")
        return
    yield from (Finding(caveat.code, caveat.message) for caveat in trend_caveats(histories))
    ages, failures = lived.end[lived.failed], lived.total(lived.failed)
    if failures < 3:
        return
    # A failure found at an inspection is taken to have come then, since that is how a schedule shows.
    weibull = weibull_by_age(replace(lived, sound_until=np.full(len(lived.end), np.nan)))
    shape = weibull.beta if weibull else np.inf if np.ptp(ages) == 0 else 0.0
    if shape > _SUSPICIOUS_SHAPE:
        said = f"is {shape:.1f}" if np.isfinite(shape) else "has no bound"
        usual = median(ages, lived.weights[lived.failed])
        yield Finding("high_shape", f"The {failures} failures crowd around age {usual:g}: the Weibull shape {said}.")
