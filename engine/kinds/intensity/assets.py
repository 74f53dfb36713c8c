"""The states of many assets as columns: their intensities, and what a replacement makes of them."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, TypeVar

import numpy as np

from engine.arrays import Bools, Floats, Ints
from engine.histories.sequences import Stratifier
from engine.kinds.intensity.autodiff import Jet, Numbers
from engine.kinds.intensity.intensity import cumulative_from, log_intensity
from engine.kinds.intensity.model import IntensityModel, parts_of
from engine.kinds.intensity.state import AssetState

Columns = TypeVar("Columns")
_HUGE = 1e100  # stands for an intensity that overflows


@dataclass(frozen=True, eq=False)
class Assets:
    """The fields of `AssetState`. Each array's last axis is the asset, and so is that of any ages that are given."""

    model: IntensityModel
    age: Floats
    origin: Floats
    first_origin: Floats
    head_starts: Floats  # a row a part
    strata: Mapping[Stratifier, Ints]
    attributes: Mapping[str, Floats]
    readings: Floats  # the latest, a row a measurement; NaN where there is none
    past_failures: Floats
    past_cumulative_intensity: Floats

    def __getitem__(self, which: Bools | Ints) -> "Assets":
        return taken(self, which)

    @property
    def frailty(self) -> Floats:
        """Each asset's mean frailty, given its past."""
        variance = self.model.frailty_variance
        return (1 + variance * self.past_failures) / (1 + variance * self.past_cumulative_intensity)

    def intensity(self, age: Floats) -> Floats:
        """λ at these ages of the life, with the readings held and a frailty of 1."""
        unit, baseline = self.model.unit, self.model.form.baseline
        with np.errstate(all="ignore"):
            logs = [log_intensity(baseline, *part, self.origin / unit, age / unit).value for part in self._parts()]
            return np.asarray(np.fmin(reduce(np.add, map(np.exp, logs)) / unit, _HUGE))

    def cumulative_from(self, start: Numbers) -> Callable[[Floats], Floats]:
        """∫ λ from these ages of the life to any others, with the readings held and a frailty of 1."""
        unit, baseline = self.model.unit, self.model.form.baseline
        with np.errstate(all="ignore"):
            parts = [cumulative_from(baseline, *part, self.origin / unit, start / unit) for part in self._parts()]

        def until(stop: Floats) -> Floats:
            with np.errstate(all="ignore"):
                total = reduce(np.add, [part(stop / unit).value for part in parts])
            return np.asarray(np.maximum(np.fmin(total, _HUGE), 0.0))

        return until

    def cumulative(self, start: Numbers, stop: Floats) -> Floats:
        return self.cumulative_from(start)(stop)

    def with_unknown_frailty(self, cumulative: Floats) -> Floats:
        """−ln of the chance of lasting through this further ∫ λ, averaged over the frailty that the past suggests."""
        if not (variance := self.model.frailty_variance):
            return cumulative
        rate = 1 / variance + self.past_cumulative_intensity
        return (1 / variance + self.past_failures) * np.log1p(cumulative / rate)

    def replaced(self, failed: Bools | bool) -> "Assets":
        """At the start of the next life, if this one ended now. The readings are left for the caller to set."""
        model, counted = self.model, failed | (self.model.form.events == "endings")
        steps = {"asset": 0, "life_number": 1, "failure_number": counted}
        strata = {by: np.minimum(stratum + steps[by], max(model.strata[by])) for by, stratum in self.strata.items()}
        after = replace(self, origin=self.origin + self.age, strata=strata, past_failures=self.past_failures + counted)
        return after._begun(self.head_starts + self.age)

    def as_new(self) -> "Assets":
        """The same assets before they had ever run."""
        zero = np.zeros(len(self.age))
        first = {
            by: stratum if by == "asset" else np.full(len(zero), min(self.model.strata[by]))
            for by, stratum in self.strata.items()
        }
        new = replace(
            self, origin=zero, first_origin=zero, strata=first, past_failures=zero, past_cumulative_intensity=zero
        )
        return new._begun(np.zeros(self.head_starts.shape))

    def _begun(self, virtual_ages: Floats) -> "Assets":
        """With a life just begun, after one that ended at these virtual ages: `head_starts`, one life at a time."""
        model, form, head_starts = self.model, self.model.form, np.empty(virtual_ages.shape)
        for row, part in enumerate(parts_of(form)):
            predictors = model.predictors(part, self.strata, defaultdict(float)) if form.setback else {}
            tau, epsilon = (predictors.get(name, Jet(0.0)).value for name in ("tau", "epsilon"))
            if form.setback == "age_setback":
                head_starts[row] = (1 - epsilon) * virtual_ages[row]
            elif form.setback == "age_reduction":
                head_starts[row] = self.origin - epsilon * (self.origin - self.first_origin)
            else:
                head_starts[row] = self.origin * (form.clock == "asset") - tau * model.unit
        return replace(self, age=np.zeros(len(self.age)), head_starts=head_starts)

    def _parts(self) -> list[tuple[dict[str, Jet], Jet]]:
        """Each part's predictors and head start."""
        model = self.model
        covariates: dict[str, Numbers] = dict(zip(model.drift.names, self.readings, strict=True), **self.attributes)
        return [  # where every life starts from 0, one number spares the work for each asset
            (model.predictors(part, self.strata, covariates), Jet(head_start / model.unit if head_start.any() else 0.0))
            for part, head_start in zip(parts_of(model.form), self.head_starts, strict=True)
        ]


def assets_of(model: IntensityModel, states: Sequence[AssetState]) -> Assets:
    """From at least one state."""

    def column(name: str) -> Floats:
        return np.array([getattr(state, name) for state in states], dtype=float)

    latest = [[(state.readings[name][1] or [np.nan])[-1] for state in states] for name in model.drift.names]
    return Assets(
        model,
        column("age"),
        column("origin"),
        column("first_origin"),
        column("head_starts").T,
        {by: np.array([state.strata[by] for state in states]) for by in states[0].strata},
        {name: np.array([state.attributes[name] for state in states]) for name in states[0].attributes},
        np.array(latest, dtype=float).reshape(-1, len(states)),
        column("past_failures"),
        column("past_cumulative_intensity"),
    )


def taken(columns: Columns, which: Bools | Ints) -> Columns:
    """A copy of a dataclass, with only these entries along the last axis of each array in it."""
    rows = np.flatnonzero(which) if which.dtype == bool else which

    def take(value: Any) -> Any:
        if isinstance(value, dict):
            return {name: take(member) for name, member in value.items()}
        return value.take(rows, axis=-1) if isinstance(value, np.ndarray) else value

    return type(columns)(**take(vars(columns)))


def put(assets: Assets, rows: Ints, others: Assets) -> None:
    """Overwrites these of the assets in place, with what a replacement changes."""
    for name in ("age", "origin", "head_starts", "past_failures"):
        getattr(assets, name)[..., rows] = getattr(others, name)
    for by, stratum in assets.strata.items():
        stratum[rows] = others.strata[by]
