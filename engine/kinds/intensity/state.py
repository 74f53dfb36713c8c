"""All that an intensity model needs to know of a life at one moment, from the records up to that moment."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Floats, life_age_keys
from engine.histories import Histories, intervals_of, knots_of, usable_lives
from engine.histories.attributes import as_numbers, as_texts
from engine.histories.derived import derive
from engine.histories.sequences import Stratifier, counting, sequences_of
from engine.kinds.intensity.autodiff import Jet
from engine.kinds.intensity.forecast import MOST_READINGS
from engine.kinds.intensity.intensity import cumulative_intensity, head_starts
from engine.kinds.intensity.model import IntensityModel, parts_of
from engine.kinds.intensity.sample import PLACE, numbered


@dataclass(frozen=True)
class AssetState:
    """One life at one moment, as plain numbers in the fleet's units, which are stored beside the advice."""

    age: float
    origin: float  # the asset's total age when the life's own age was 0
    head_starts: list[float]  # each part's virtual age then
    strata: dict[Stratifier, int]
    attributes: dict[str, float]  # by column
    readings: dict[str, list[list[float]]]  # each measurement's ages and values since it was last reset
    past_failures: int  # the asset's, which with `past_cumulative_intensity` tell its frailty
    past_cumulative_intensity: float
    lacks: list[str]  # what is missing for a forecast, as flags of gravity `no_input`
    first_origin: float = 0.0  # the `origin` of the asset's first life on record

    @property
    def seen_age(self) -> float:
        return max((ages[-1] for ages, _ in self.readings.values() if ages), default=self.age)


class AssetStates:
    """Finds the state of any life at any age, in histories that hold every life of their assets."""

    def __init__(self, model: IntensityModel, histories: Histories) -> None:
        form = model.form
        histories = counting(derive(histories, form.expressions), form.events)
        self.model, self.histories = model, histories.measurements(model.drift.names)
        self.sequences = sequences_of(histories)
        lives = np.arange(len(histories.end))
        self.strata = {by: self.sequences.stratum(by, form.last_stratum) for by in model.strata}
        for by in self.strata.keys() - {"asset"}:  # a number beyond the data's takes the highest there was
            self.strata[by] = np.minimum(self.strata[by], max(model.strata[by]))
        self.attributes = _attribute_columns(model, histories)
        scaled = self.sequences.in_units_of(model.unit)
        setbacks = (model.predictors(part, self.strata, defaultdict(float)) for part in parts_of(form))
        self.head_starts = [
            head_starts(form, predictors, scaled, lives).value + np.zeros(len(lives)) for predictors in setbacks
        ]
        self.past = self._past() if form.frailty else None

    def at(self, life: int, age: float) -> AssetState:
        """The life is still working at this age, and a reading taken at it is known."""
        readings = {name: self._readings(life, column, age) for column, name in enumerate(self.histories.names)}
        attributes = {name: float(values[life]) for name, values in self.attributes.items()}
        strata = {by: int(stratum[life]) for by, stratum in self.strata.items()}
        lacks = {
            "missing_readings": not all(values for _, values in readings.values()),
            "undefined_covariate": any(np.isinf(values[-1:]).any() for _, values in readings.values()),
            "missing_attribute": bool(np.isnan(list(attributes.values())).any()),
            "asset_not_in_model": "asset" in strata and strata["asset"] not in self.model.strata["asset"],
        }
        failures, so_far = 0, 0.0
        if self.past is not None:
            places, sums = self.past
            first, last = np.searchsorted(
                places, life_age_keys([life - self.sequences.earlier_lives[life], life], [0, age]), "right"
            )
            so_far = sums[0, last] - sums[0, first]
            failures = round(sums[1, np.searchsorted(places, life)] - sums[1, first])
        return AssetState(
            float(age),
            float(self.sequences.origin[life]),
            [float(head_start[life] * self.model.unit) for head_start in self.head_starts],
            strata,
            attributes,
            readings,
            failures,
            float(so_far),
            [flag for flag, raised in lacks.items() if raised],
            float(self.sequences.origin[life - self.sequences.earlier_lives[life]]),
        )

    def _readings(self, life: int, column: int, age: float) -> list[list[float]]:
        histories = self.histories
        rows = slice(*np.searchsorted(histories.life, [life, life + 1]))
        ages, values = histories.age[rows], histories.readings[rows, column]
        known = (ages <= age) & ~np.isnan(values)
        ages, values, when_new = ages[known], values[known], histories.when_new[column]
        services = histories.service_age[slice(*np.searchsorted(histories.service_life, [life, life + 1]))]
        services = services[(services <= age) & histories.reset_by_service[column]]
        began = services[-1] if len(services) else 0.0
        since = ages > began if len(services) else ages >= 0
        if np.isfinite(when_new) and (len(services) or histories.entry[life] == 0) and began not in ages[since]:
            ages, values = np.append(began, ages[since]), np.append(when_new, values[since])
        else:  # with nothing read since a service, the last reading stands
            since[-1:] = True
            ages, values = ages[since], values[since]
        usable = np.isfinite(values)
        usable[-1:] = True
        return [column[usable][-MOST_READINGS:].tolist() for column in (ages, values)]

    def _past(self) -> tuple[NDArray[np.complex128], Floats]:
        """The key of each interval's end, and the running sums of ∫ λ and of the failures up to it."""
        model, histories = self.model, self.histories
        readings = np.where(np.isinf(histories.readings), np.nan, histories.readings)
        histories = replace(histories, readings=readings, sound_until=np.full(len(histories.end), np.nan))
        # Lives that cannot be used are passed over, failures and all; none need have failed.
        used, _ = usable_lives(numbered(replace(histories, failed=np.zeros_like(histories.failed))), histories.names)
        rows, life = intervals_of(used, knots_of(used)[0], model.form.interpolation)
        life = used.attributes[PLACE].astype(np.int64)[life]
        covariates = dict(zip(used.names, rows.covariates.T, strict=True))
        covariates |= {name: values[life] for name, values in self.attributes.items()}
        strata = {by: stratum[life] for by, stratum in self.strata.items()}
        ages = [age / model.unit for age in (self.sequences.origin[life], rows.start, rows.stop)]
        total = np.zeros(len(life))
        for part, head_start in zip(parts_of(model.form), self.head_starts, strict=True):
            predictors = model.predictors(part, strata, covariates)
            with np.errstate(all="ignore"):
                total += cumulative_intensity(model.form.baseline, predictors, Jet(head_start[life]), *ages).value
        known = np.isfinite(total)
        failed = known & histories.failed[life] & (rows.stop == histories.end[life])
        sums = np.cumsum([np.where(known, np.minimum(total, 1e6), 0.0), failed], axis=1)
        return life_age_keys(life, rows.stop), np.pad(sums, ((0, 0), (1, 0)))


def _attribute_columns(model: IntensityModel, histories: Histories) -> dict[str, Floats]:
    """NaN for a life that has no value, or a level that the model never saw."""
    columns = {}
    for name, levels in model.attributes.items():
        if not levels:
            columns[name] = as_numbers(histories, name)
            continue
        texts = np.array(as_texts(histories, name))
        columns |= {f"{name}={level}": np.where(np.isin(texts, levels), texts == level, np.nan) for level in levels[1:]}
    return columns
