"""One wear mechanism, which the API calls a way. Given the age T at which a life will wear out, each of its signals is

    y(t) = s·(1 − φ) + e·φ + c·ψ + drift·t + wander(t) + noise

φ(t; T) runs from 0 when new to 1 at T, and ψ bends it in between. The start s, the end e and the bend c are the life's
own. Ages are in typical lives, and signals in their typical change over a life. Every parameter may be any real number.
"""

from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats

LIFE_FREEDOM = 4  # of the t distribution of ln T; `wear_survival` and `log_density` are its closed forms
_LEAD_SCORES = np.linspace(-2.5, 1.5, 5)  # further toward short leads, which decide when to replace
_MOST_LOG_LEAD_RATIO = 1.6  # beyond this the curve and its end change no further with the lead, to limit extrapolation
_MOST_STEEPNESS, _LEAST_STEEPNESS = 30.0, 1e-7  # of |κ|: exp(κ) must not swamp φ, and φ is 0/0 at κ = 0
_LEAST_GONE = 1e-12  # stands for v = 0, whose logarithm is needed


class Curve(NamedTuple):
    """φ = (exp(κ·vᵖ) − 1) / (exp(κ) − 1), where v is the share gone of the lead: the time from the onset of wear to T.

    It is straight at κ = 0 and p = 1, speeds up for κ > 0, slows for p < 1, and is an S for κ < 0 with p > 1.
    """

    steepness: float  # κ in a typical life
    log_power: float  # ln p
    steepness_by_lead: float  # κ goes as the lead to this power
    log_lead: float  # for wear that starts late: the typical time from its onset to T
    lead_by_life: float  # the lead goes as T to this power
    log_lead_spread: float  # of ln(lead) between lives


class Ages(NamedTuple):
    """The ages at failure. ln T has Student's distribution, and failures without warning are Weibull."""

    log_life: float  # the median of ln T
    log_spread: float  # ln of its scale
    log_sudden: float  # their cumulative hazard over a typical life
    log_sudden_shape: float


class Levels(NamedTuple):
    """The parameters of the signals, with one entry for each. A spread is a standard deviation between lives."""

    start: Floats
    end: Floats
    bend: Floats
    drift: Floats
    start_by_life: Floats  # for each unit of ln T: lives that start worse may be shorter
    end_by_lead: Floats  # for each unit of ln(lead): wear at the usual pace that ends early ends low
    carried: Floats  # the share of a life's own start that is still there at its end: 1 for a sensor's offset
    log_start_spread: Floats
    log_end_spread: Floats
    log_bend_spread: Floats
    log_noise: Floats  # of one reading
    log_wander: Floats  # ln of its deviation at a typical life's age, as an Ornstein-Uhlenbeck process from 0
    log_memory: Floats  # ln of that process's correlation time
    real_wander: Floats  # the log odds of the share of wander that is real wear, which is 0 at T by definition


@dataclass(frozen=True, eq=False)
class Mechanism:
    curve: Curve
    ages: Ages
    levels: Levels
    mixing: Floats  # turns the part's signals into the ones above, which vary independently
    effects: Floats  # of the attributes, on ln T
    starts_late: bool
    share: float = 1.0  # of lives

    def vector(self) -> Floats:
        return np.concatenate([self.curve, self.ages, np.ravel(self.levels), self.mixing.ravel(), self.effects])

    def at(self, vector: Floats) -> "Mechanism":
        signals = len(self.mixing)
        sizes = len(self.curve), len(self.ages), len(self.levels) * signals, signals**2, len(self.effects)
        curve, ages, levels, mixing, effects = (vector[a:b] for a, b in pairwise(accumulate(sizes, initial=0)))
        parts = Curve(*curve), Ages(*ages), Levels(*levels.reshape(len(Levels._fields), signals))
        return Mechanism(*parts, mixing.reshape(signals, signals), effects, self.starts_late, self.share)

    @property
    def leads(self) -> tuple[Floats, Floats]:
        """Standard scores that stand for the leads that a life may have, and their chances."""
        return with_chances(_LEAD_SCORES if self.starts_late else np.zeros(1))


def with_chances(scores: Floats) -> tuple[Floats, Floats]:
    """These evenly spaced standard scores, and their chances under a normal distribution."""
    return scores, np.exp(-(scores**2) / 2) / np.exp(-(scores**2) / 2).sum()


class Shape(NamedTuple):
    share: Floats  # φ
    bend: Floats  # ψ = −exp(1)·φ·ln φ, which peaks at 1 and is how φ changes when it is raised to a power
    lead: Floats
    log_lead_ratio: Floats  # ln of the lead over the typical one
    steepness: Floats
    gone: Floats  # v
    powered: Floats  # vᵖ


def shape_of(mechanism: Mechanism, age: Floats, life: Floats, lead_score: Floats) -> Shape:
    curve, lead = mechanism.curve, life
    if mechanism.starts_late:
        log_lead = curve.log_lead + curve.lead_by_life * np.log(life) + np.exp(curve.log_lead_spread) * lead_score
        lead = np.minimum(life, np.exp(log_lead))
    log_lead_ratio = (np.log(lead) - curve.log_lead * mechanism.starts_late).clip(
        -_MOST_LOG_LEAD_RATIO, _MOST_LOG_LEAD_RATIO
    )
    steepness = (curve.steepness * np.exp(curve.steepness_by_lead * log_lead_ratio)).clip(
        -_MOST_STEEPNESS, _MOST_STEEPNESS
    )
    steepness = np.where(np.abs(steepness) < _LEAST_STEEPNESS, _LEAST_STEEPNESS, steepness)
    gone = ((age - (life - lead)) / lead).clip(_LEAST_GONE, 1.0)
    powered = np.exp(np.exp(curve.log_power) * np.log(gone))
    share = np.maximum(np.expm1(steepness * powered) / np.expm1(steepness), 1e-30)
    return Shape(share, -np.e * share * np.log(share), lead, log_lead_ratio, steepness, gone, powered)


def curve_scores(
    mechanism: Mechanism, shape: Shape, life: Floats, lead_score: Floats, by_shape: tuple[Floats, ...]
) -> Floats:
    """The derivatives by `Curve`, from those by φ, ψ and the log lead ratio (moment × candidate × segment)."""
    curve, (share, bend, lead, log_lead_ratio, steepness, gone, powered) = mechanism.curve, shape
    by_share, by_bend, by_log_ratio = by_shape
    by_share = by_share + by_bend * (bend / share - np.e)
    reciprocal = 1 / np.expm1(steepness)
    by_log_powered = by_share * (share + reciprocal) * powered * steepness
    by_log_steepness = by_log_powered.sum(axis=2, keepdims=True)
    by_log_steepness -= (by_share * share).sum(axis=2, keepdims=True) * (1 + reciprocal) * steepness
    by_log_steepness *= np.abs(steepness) < _MOST_STEEPNESS
    by_log_ratio = (by_log_ratio + by_log_steepness * curve.steepness_by_lead) * (
        np.abs(log_lead_ratio) < _MOST_LOG_LEAD_RATIO
    )
    by_log_gone = by_log_powered * np.exp(curve.log_power)
    by_log_lead = (by_log_gone * (1 / gone - 1) * (gone > _LEAST_GONE)).sum(axis=2, keepdims=True) + by_log_ratio
    by_log_lead *= lead < life
    found = (  # in the order of Curve
        by_log_steepness / steepness * np.exp(curve.steepness_by_lead * log_lead_ratio),
        by_log_gone * np.log(gone),
        by_log_steepness * log_lead_ratio,
        by_log_lead - by_log_ratio * mechanism.starts_late,
        by_log_lead * np.log(life),
        by_log_lead * np.exp(curve.log_lead_spread) * lead_score,
    )
    return np.array([score.sum(axis=(1, 2)) for score in found]).T


def mean_of(levels: Levels, shape: Shape, age: Floats, life: Floats) -> Floats:
    """The mean of each signal. The arguments must broadcast."""
    start = levels.start + levels.start_by_life * np.log(life)
    end = levels.end + levels.end_by_lead * shape.log_lead_ratio
    return np.asarray(start + (end - start) * shape.share + levels.bend * shape.bend + levels.drift * age)


def mean_signals(mechanism: Mechanism, age: Floats, life: float) -> Floats:
    """A row for each of the part's signals, in a life of this length with the typical lead."""
    levels, shape = (
        Levels(*np.array(mechanism.levels)[..., None]),
        shape_of(mechanism, age, np.array(life), np.zeros(1)),
    )
    return np.asarray(np.linalg.solve(mechanism.mixing, mean_of(levels, shape, age, np.array(life))))


def wear_survival(ages: Ages, offset: Floats, age: Floats) -> Floats:
    """P(T > age) = (1 − u)²(2 + u)/4, with u = z/√(4 + z²) and z the standard score of ln(age)."""
    score = (np.log(np.clip(age, 1e-100, 1e100)) - ages.log_life - offset) / np.exp(ages.log_spread)
    turned = score / np.sqrt(4 + score**2)
    return np.asarray(np.maximum((1 - turned) ** 2 * (2 + turned) / 4, 1e-300))


def log_density(ages: Ages, offset: Floats, age: Floats) -> Floats:
    score = (np.log(age) - ages.log_life - offset) / np.exp(ages.log_spread)
    return np.asarray(np.log(3 / 8 / age) - ages.log_spread - 2.5 * np.log1p(score**2 / 4))


def sudden_hazard(ages: Ages, age: Floats) -> Floats:
    """The cumulative hazard of failure without warning, from new."""
    return np.asarray(np.exp(ages.log_sudden) * age ** np.exp(ages.log_sudden_shape))
