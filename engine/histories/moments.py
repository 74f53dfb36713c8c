"""Moments in lives, and the latest records at each. Live advice has one moment a life, and a replay many."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats, Ints, life_age_keys
from engine.histories.histories import Histories


class Moments(NamedTuple):
    """Ages at which lives are still working. The records up to and including each age are known."""

    life: Ints
    age: Floats


def present(histories: Histories) -> Moments:
    return Moments(np.arange(len(histories.end)), histories.end)


def moments_of(histories: Histories) -> Moments:
    """Each start, inspection and service, in order. A reading at an ending comes too late to act on."""
    life = np.concatenate([np.arange(len(histories.end)), histories.life, histories.service_life])
    keys = np.unique(life_age_keys(life, np.concatenate([histories.entry, histories.age, histories.service_age])))
    life, age = keys.real.astype(np.int64), keys.imag
    return Moments(life[age < histories.end[life]], age[age < histories.end[life]])


def next_ages(moments: Moments) -> Floats:
    """The age of the following moment of the same life; infinite for its last."""
    return np.where(np.diff(moments.life, append=-1) == 0, np.roll(moments.age, -1), np.inf)


def delay_services(histories: Histories) -> Histories:
    """Moves each service an instant later, so that an inspection at its age is judged before it, as in live advice."""
    return replace(histories, service_age=np.nextafter(histories.service_age, np.inf))


def latest_readings(histories: Histories, moments: Moments) -> tuple[Floats, Floats]:
    """Each measurement's last reading, and the age at which it was taken: a row a moment, NaN where there is none."""
    rows = np.arange(len(histories.age))[:, None]
    last_read = np.maximum.accumulate(np.where(np.isnan(histories.readings), -1, rows), axis=0)
    padded = np.vstack([last_read, np.full(len(histories.names), -1)])
    row = padded[last_rows(histories.life, histories.age, moments)]
    # The row −1 stands for none, and finds the NaN appended here.
    row[np.append(histories.life, -1)[row] != moments.life[:, None]] = -1
    readings = np.vstack([histories.readings, np.full(len(histories.names), np.nan)])
    return np.take_along_axis(readings, row, axis=0), np.append(histories.age, np.nan)[row]


def latest_service(histories: Histories, moments: Moments) -> Floats:
    """The age at the last service; NaN where there has been none."""
    row = last_rows(histories.service_life, histories.service_age, moments)
    return np.where(
        np.append(histories.service_life, -1)[row] == moments.life, np.append(histories.service_age, 0)[row], np.nan
    )


def last_rows(life: Ints, age: Floats, moments: Moments) -> Ints:
    """The last row up to each moment, which may belong to an earlier life; −1 where there is none."""
    return np.searchsorted(life_age_keys(life, age), life_age_keys(*moments), side="right") - 1


def usual_interval(histories: Histories) -> float:
    """The median time between inspections; without any, a tenth of the mean life on record."""
    gaps = np.diff(histories.age)[np.diff(histories.life) == 0]
    return float(f"{np.median(gaps) if len(gaps) else histories.end.mean() / 10:.2g}")
