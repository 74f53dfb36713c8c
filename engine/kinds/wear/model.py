"""A fitted wear model, and the life that it gives a component at any moment."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import expit, fdtri, ndtri

from engine.arrays import Bools, Floats
from engine.histories import Histories
from engine.histories.moments import Moments
from engine.kinds.wear.attributes import Term, design_of
from engine.kinds.wear.corrections import Corrections
from engine.kinds.wear.likelihood import FREEDOM, Likelihood
from engine.kinds.wear.mechanism import Ages, Mechanism, sudden_hazard, wear_survival
from engine.kinds.wear.posterior import Candidates, candidates_of, cell_edges, interpolate
from engine.kinds.wear.segments import Segments, Track, segments_of
from engine.kinds.wear.signals import Signals
from engine.kinds.wear.spikes import A_STEP, Spikes
from engine.prediction.remaining_life import TabulatedLife

CHANCES = expit(np.linspace(-9.0, 7.0, 29))  # of having failed, at which the life left is tabulated
EARLY = np.searchsorted(CHANCES, 0.05)  # the column of about that chance
MISFIT = 1e-3  # how seldom a life that does follow the model is said not to
_LEVELS = np.log(-np.log1p(-CHANCES))  # ln H at those chances
_BATCH = 48  # moments whose arrays fit in the processor's cache
# No record can check the curve where no life has gone. Over a whole curve, the error of ln(life left) is taken as this.
_EXTRAPOLATION = 0.35
_NEARLY = 0.75  # of the way to the typical level at failure: some lives fail there
_CAUTION = 0.5  # for a life that does not fit, the life left is cut by up to this share, most at its lower end
_EARLIER = np.array([12.0, 2.0])  # in ln(time) before the first cell, to tabulate failure without warning there too
_ONE_SIGMA = 0.16, 0.84  # a normal's chances at one standard deviation each side
_FARTHEST_TAIL = 1e-5  # cells further out are widened no more than those at this chance
_STRICTLY_RISING = 1 + 1e-7 * np.arange(len(CHANCES))  # parts quantiles that are equal, as interpolation needs
_FIRST_KNOT = 1e-4  # of the first quantile: the table starts there, with that share of its chance


@dataclass(frozen=True, eq=False)
class Part:
    """One cause of wearing out: a stated limit, or whatever level the failures show. Parts compete."""

    signals: Signals
    limit: float | None  # as stated, of its one measurement
    typical_life: float  # the unit of age in its mechanisms
    mechanisms: tuple[Mechanism, ...]
    terms: tuple[Term, ...]
    offsets: Floats  # mechanism × a sample of the fleet's lives: what their attributes add to ln T
    unseen: float = 0.0  # the share of the way to its limit that hardly any life on record has gone

    def sudden_hazard(self, age: Floats) -> Floats:
        return np.asarray(sum(mechanism.share * sudden_hazard(mechanism.ages, age) for mechanism in self.mechanisms))


@dataclass(frozen=True, eq=False)
class WearModel:
    corrections: Corrections
    spikes: Spikes
    parts: tuple[Part, ...]  # the last one's failures without warning are those that no part explains
    by_age: Ages  # fitted without the readings, in the last part's unit of age
    trust: float = 1.0  # the power to which the readings' likelihood is raised
    age_share: float = 0.0  # the weight of `by_age` in each prediction

    @property
    def sources(self) -> list[str]:
        attributes = dict.fromkeys(term.attribute for part in self.parts for term in part.terms)
        return [*self.corrections.names, *self.corrections.conditions.names, *attributes]

    @property
    def limited(self) -> list[str]:
        return [self.corrections.names[part.signals.columns[0]] for part in self.parts if part.limit is not None]

    @property
    def wear_measurements(self) -> list[str]:
        """The measurements that show wear: those with limits, and then by their weight in the first signal."""
        signals = self.parts[-1].signals
        order = np.argsort(-np.abs(signals.weights[:, 0]) * np.sqrt(np.diag(signals.covariance)), kind="stable")
        return list(
            dict.fromkeys([*self.limited, *(self.corrections.names[column] for column in signals.columns[order])])
        )


class Observed(NamedTuple):
    """What has been observed of one part at each moment. Ages are in its typical lives."""

    segments: Segments
    offsets: Floats  # mechanism × moment
    age: Floats

    def rows(self, which: slice | Bools) -> "Observed":
        return Observed(self.segments.rows(which), self.offsets[:, which], self.age[which])


def tracks_of(model: WearModel, histories: Histories, allowance: float = A_STEP) -> tuple[list[Track], Floats]:
    """Each part's track; and for each reading, 1 if it was doubted while it was the newest, 0 if not, NaN if blank."""
    values = model.corrections.apply(histories)
    cleaned, newest, is_doubted = model.spikes.remove(histories.life, histories.age, values, allowance)
    tracks = [part.signals.track(histories.life, histories.age, cleaned, newest) for part in model.parts]
    return tracks, np.where(np.isnan(values), np.nan, is_doubted)


def observed_at(model: WearModel, tracks: Sequence[Track], histories: Histories, moments: Moments) -> list[Observed]:
    known = []
    for part, track in zip(model.parts, tracks, strict=True):
        age = moments.age / part.typical_life
        segments = segments_of(track._replace(age=track.age / part.typical_life), Moments(moments.life, age))
        offsets = np.array([mechanism.effects for mechanism in part.mechanisms]) @ design_of(part.terms, histories).T
        known.append(Observed(segments, offsets[:, moments.life], age))
    return known


def without_readings(model: WearModel, known: Sequence[Observed]) -> list[Observed]:
    pairs = zip(model.parts, known, strict=True)
    return [seen._replace(segments=new_component(part, len(seen.age))) for part, seen in pairs]


def new_component(part: Part, count: int) -> Segments:
    """The segments of so many moments with no readings."""
    none = np.zeros((count, 1))
    return Segments(none, none, none, none, np.zeros((count, len(part.mechanisms[0].mixing), 1)))


def life_left(model: WearModel, known: Sequence[Observed]) -> tuple[Floats, Bools]:
    """The quantiles at CHANCES, and whether the readings do not fit the model.

    Where they do not, the past may mislead: the life is the shorter of that and what the newest readings alone say.
    """
    count = len(known[0].age)
    if model.age_share == 1:  # the readings would get no weight, so they need not be weighed
        known = without_readings(model, known)
    quantiles, misfits = np.empty((count, len(CHANCES))), np.zeros(count, dtype=bool)
    for first in range(0, count, _BATCH):
        rows = slice(first, first + _BATCH)
        some = [seen.rows(rows) for seen in known]
        found = candidates_at(model, some)
        quantiles[rows] = quantiles_of(model, some, found)
        for seen, candidates in zip(some, found, strict=True):
            misfits[rows] |= is_misfit(seen, candidates, model.trust)
        if (doubtful := misfits[rows]).any():
            some = [seen.rows(doubtful) for seen in some]
            some = [seen._replace(segments=seen.segments.latest(1)) for seen in some]
            shorter = np.minimum(quantiles[rows][doubtful], quantiles_of(model, some, candidates_at(model, some)))
            quantiles[rows][doubtful] = shorter * (1 - _CAUTION * (1 - model.age_share) * (1 - CHANCES))
    return quantiles, misfits


def candidates_at(model: WearModel, known: Sequence[Observed]) -> list[Candidates]:
    return [
        candidates_of(
            [Likelihood(mechanism, seen.segments) for mechanism in part.mechanisms], seen.offsets, seen.age, model.trust
        )
        for part, seen in zip(model.parts, known, strict=True)
    ]


def is_misfit(known: Observed, candidates: Candidates, trust: float) -> Bools:
    """Whether the readings misfit even under the best T. Under the model, Q/n has the distribution F(n, ν)."""
    count = np.maximum((known.segments.weight > 0).sum(axis=1), 1)
    return np.asarray(trust * candidates.distance.min(axis=(0, 2)) > count * fdtri(count, FREEDOM, 1 - MISFIT))


def reads_as_failed(model: WearModel, known: Sequence[Observed]) -> Bools:
    """Whether the newest signals are most of the way from new to failed, where no limit is stated."""
    reached = np.zeros(len(known[0].age), dtype=bool)
    for part, seen in zip(model.parts, known, strict=True):
        newest, is_read = seen.segments.values[:, :, 0], seen.segments.weight[:, 0] > 0
        for mechanism in part.mechanisms if part.limit is None else ():
            start, end = (
                np.linalg.solve(mechanism.mixing, level) for level in (mechanism.levels.start, mechanism.levels.end)
            )
            reached |= is_read & ((newest - start) @ (end - start) > _NEARLY * (end - start) @ (end - start))
    return reached


def quantiles_of(model: WearModel, known: Sequence[Observed], found: Sequence[Candidates]) -> Floats:
    """The hazards of the parts and of failure without warning add up. That is then blended with age alone."""
    edges, log_hazards = [], []
    for part, candidates in zip(model.parts, found, strict=True):
        failing = np.clip(np.cumsum(candidates.chances(model.trust).sum(axis=0), axis=1), 1e-30, 1 - 1e-12)
        own = cell_edges(candidates.log_left)[:, 1:] + np.log(part.typical_life)
        edges.append(_widened(own, failing, _EXTRAPOLATION * part.unseen) if part.unseen else own)
        log_hazards.append(np.log(-np.log1p(-failing)))
    soonest = np.min(edges, axis=(0, 2))[:, None] - _EARLIER
    log_ahead = np.sort(np.hstack([soonest, *edges]), axis=1)
    hazard = np.zeros(log_ahead.shape)
    for own, log_hazard in zip(edges, log_hazards, strict=True):
        hazard += np.exp(interpolate(log_ahead, own, log_hazard) + np.minimum(log_ahead - own[:, :1], 0.0))
    last, now = model.parts[-1], known[-1].age[:, None]
    then = now + np.exp(log_ahead) / last.typical_life
    hazard += last.sudden_hazard(then) - last.sudden_hazard(now)
    if model.age_share:
        by_age = hazard_by_age(model.by_age, then) - hazard_by_age(model.by_age, now)
        failing = -(1 - model.age_share) * np.expm1(-hazard) - model.age_share * np.expm1(-by_age)
        hazard = -np.log1p(-np.minimum(failing, 1 - 1e-12))
    log_hazard = np.maximum.accumulate(np.log(np.maximum(hazard, 1e-30)), axis=1)
    return np.exp(interpolate(np.broadcast_to(_LEVELS, (len(now), len(_LEVELS))), log_hazard, log_ahead))


def _widened(edges: Floats, failing: Floats, blur: float) -> Floats:
    """The cells' edges, moved apart as a further normal error of this size in ln(life left) would move them."""
    low, high = interpolate(np.tile(_ONE_SIGMA, (len(edges), 1)), failing, edges).T[..., None]
    spread, scores = (high - low) / 2, ndtri(np.clip(failing, _FARTHEST_TAIL, 1 - _FARTHEST_TAIL))
    return np.asarray(edges + scores * (np.hypot(spread, blur) - spread))


def hazard_by_age(ages: Ages, age: Floats) -> Floats:
    return sudden_hazard(ages, age) - np.log(wear_survival(ages, np.zeros(1), age))


def distribution_of(quantiles: Floats) -> TabulatedLife:
    """The hazard is constant before the first quantile, and nothing lasts long past the last."""
    rising = quantiles * _STRICTLY_RISING
    first, last = _FIRST_KNOT * rising[:, 0], 2 * rising[:, -1] - rising[:, -2]
    ahead = np.column_stack([np.zeros(len(rising)), first, rising, last])
    reliability = np.concatenate([[1.0, 1 - _FIRST_KNOT * CHANCES[0]], 1 - CHANCES, [1e-9]])
    return TabulatedLife(ahead, np.broadcast_to(reliability, ahead.shape))
