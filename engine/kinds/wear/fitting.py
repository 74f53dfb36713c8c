"""From a fleet's histories to a wear model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Floats, Progress, ignore_progress, stage
from engine.catalogue import warning
from engine.errors import Caveat, EngineError
from engine.histories import Histories
from engine.histories.failing_at_limits import ended_at_limits
from engine.histories.histories import Limits
from engine.histories.moments import Moments
from engine.histories.usable import can_be_fitted, with_inspections
from engine.kinds.wear.attributes import design_of
from engine.kinds.wear.checking import calibrated, predicts_better
from engine.kinds.wear.corrections import Corrections, learn_corrections, rescaled
from engine.kinds.wear.estimation import estimate, posterior_draws, with_parameter_uncertainty
from engine.kinds.wear.forms import FEWEST_TO_LEARN, choose_form, memberships, unseen_share
from engine.kinds.wear.mechanism import Ages, Mechanism
from engine.kinds.wear.model import Part, WearModel
from engine.kinds.wear.objective import Sample
from engine.kinds.wear.priors import prior_of
from engine.kinds.wear.segments import Track, segments_of
from engine.kinds.wear.signals import Signals, learn_signals, limited_signal, trend_scores
from engine.kinds.wear.spikes import Spikes, learn_spikes, neighbours

MOST_LIVES = 150  # of those that failed, and of the others; beyond that a random sample stands for the rest
MOST_LIMITS = 8  # each is a part to fit
_GOOD_START = 0.25  # the quantile of first readings that counts as new; lives that entered late read worse
_OFFSET_QUANTILES = np.linspace(0.025, 0.975, 20)  # the midpoints of equal shares of the fleet
_LONG_LIFE = 0.7  # a typical life is at least this quantile of all the ages, in case the failures came early
_LEAST_WORN = 0.05  # of the way to a limit; it bounds the life that a straight line gives a unit with no wear


@dataclass(frozen=True, eq=False)
class WearFit:
    model: WearModel
    used: Histories
    lives: Histories  # a sample of those, in which one that passed a limit fails there
    plausible: list[list[list[Mechanism]]]  # by part and mechanism: draws of the parameters
    worn_out: Floats  # part × life: the chance that it ended in that part's wearing out
    caveats: list[Caveat]


def fit_wear(
    histories: Histories, readings: Sequence[str] | None = None, progress: Progress = ignore_progress
) -> WearFit:
    caveats: list[Caveat] = []
    histories = ended_at_limits(histories, caveats)
    usable = histories.lives(can_be_fitted(histories))
    lives, names, operating = _prepared(usable, readings)
    corrections = learn_corrections(lives, names, operating)
    values = corrections.apply(lives)
    spikes = learn_spikes(lives.life, lives.age, values)
    cleaned = spikes.remove(lives.life, lives.age, values)[0]
    limits = _limits(lives, corrections, cleaned)
    if not limits and not lives.failed.any():
        raise EngineError(
            "no_failures",
            "With no failure on record, only a limit can say where a life ends. Give the measurement that shows wear "
            "its fails_above or fails_below, and readings that vary.",
        )

    fitted: list[tuple[Part, list[list[Mechanism]], Floats]] = []
    unexplained = lives.failed
    for signals, limit in [*limits, (None, None)]:
        if signals is None:
            if limits and lives.weights @ unexplained < FEWEST_TO_LEARN:
                break
            signals = learn_signals(lives.life, cleaned, trend_scores(lives.life, cleaned))
        share = stage(progress, *(0.9 * (len(fitted) + np.arange(2)) / (len(limits) + 1)))
        track = signals.track(lives.life, lives.age, cleaned, cleaned)
        fitted.append(_fit_part(replace(lives, failed=unexplained), signals, limit, track, share))
        unexplained = unexplained & (fitted[-1][2] < 0.5)
    parts, plausible, worn_out = map(list, zip(*fitted, strict=True))

    model = _assembled(lives, corrections, spikes, parts)
    if 0 < len(limits) < len(parts):  # failures short of the limits may simply have had no warning
        simpler = _assembled(lives, corrections, spikes, parts[:-1])
        model = model if predicts_better(model, simpler, lives) else simpler
    if unfollowed := [name for name, stated in lives.limits.items() if stated.can_fail and name not in model.limited]:
        caveats.append(warning("limit_not_followed", names=", ".join(unfollowed)))
    count = len(model.parts)
    return WearFit(calibrated(model, lives), usable, lives, plausible[:count], np.array(worn_out[:count]), caveats)


def _assembled(lives: Histories, corrections: Corrections, spikes: Spikes, parts: list[Part]) -> WearModel:
    """The model, with only the measurements that these parts read."""
    used = np.unique(np.concatenate([part.signals.columns for part in parts]))
    parts = [
        replace(part, signals=replace(part.signals, columns=used.searchsorted(part.signals.columns))) for part in parts
    ]
    by_age = _by_age(lives, parts[-1].typical_life) if lives.failed.any() else parts[-1].mechanisms[0].ages
    return WearModel(
        corrections.only(used), Spikes(spikes.height[used], spikes.jump[used], spikes.gap[used]), tuple(parts), by_age
    )


def _prepared(histories: Histories, readings: Sequence[str] | None) -> tuple[Histories, list[str], list[str]]:
    """The lives to fit, the measurements that may show wear, and the operating conditions."""
    if unknown := [name for name in readings or () if name not in histories.names]:
        raise EngineError("unknown_measurement", f"There is no measurement '{unknown[0]}'. Check the spelling.")
    lives = _sampled(histories)
    # A failure that was only found later is put halfway back to when the component was known to be sound.
    end = np.where(lives.failed & (lives.sound_until < lives.end), (lives.sound_until + lives.end) / 2, lives.end)
    lives = with_inspections(replace(lives, end=end, sound_until=end * np.nan), lives.age <= end[lives.life])
    operating = [name for name in lives.names if name in lives.operating]
    highest, lowest = (extreme.reduce(lives.readings, axis=0, initial=np.nan) for extreme in (np.fmax, np.fmin))
    varying = [name for name, varies in zip(lives.names, highest > lowest, strict=True) if varies]
    names = [name for name in varying if name not in operating and (readings is None or name in readings)]
    if not names:
        raise EngineError(
            "no_readings",
            "A wear model learns from readings, and none here varies, operating conditions aside. Upload the "
            "inspections, or fit a model that goes by age.",
        )
    return lives, names, operating


def _sampled(lives: Histories) -> Histories:
    weights, random = lives.weights.copy(), np.random.default_rng(0)
    for group in lives.failed, ~lives.failed:
        if group.sum() > MOST_LIVES:
            total = weights[group].sum()
            drawn = np.cumsum(weights[rows := random.permutation(np.flatnonzero(group))]) * MOST_LIVES / total
            weights[rows] = np.diff(np.floor(drawn + 0.5), prepend=0.0) * total / MOST_LIVES
    return lives if weights.all() else replace(lives, count=weights).lives(weights > 0)


def _limits(lives: Histories, corrections: Corrections, values: Floats) -> list[tuple[Signals, float]]:
    found = []
    for column, name in enumerate(corrections.names):
        stated, is_read = lives.limits.get(name, Limits()), ~np.isnan(values[:, column])
        first = values[is_read, column][np.diff(lives.life[is_read], prepend=-1) != 0]
        for field, limit, toward in ("fails_above", stated.fails_above, 1), ("fails_below", stated.fails_below, -1):
            if np.isfinite(limit) and len(first):
                level = float(rescaled(np.array(limit), corrections.knee[column]))
                start = toward * float(np.quantile(toward * first, _GOOD_START))
                if toward * (level - start) <= 0:
                    message = f"Most lives begin with {name} already past its {field} of {limit:g}. Check that limit."
                    raise EngineError("limit_already_passed", message)
                # Of limits on both sides, only one that the readings move toward can be reached by wear.
                moved = toward * np.nansum(values[:, [column]] - neighbours(lives.life, values[:, [column]])[0])
                if moved >= 0 or not np.isfinite([stated.fails_above, stated.fails_below]).all():
                    found.append((limited_signal(column, start, level), limit))
    if len(found) > MOST_LIMITS:
        raise EngineError("too_many_limits", f"A wear model follows at most {MOST_LIMITS} limits. List its `readings`.")
    return found


def _fit_part(
    lives: Histories, signals: Signals, limit: float | None, track: Track, progress: Progress
) -> tuple[Part, list[list[Mechanism]], Floats]:
    typical = _typical_life(lives, track if limit is not None else None)
    sample = _sample(lives, track, typical)
    found, terms = choose_form(sample, lives, limit is not None, progress)
    design = design_of(terms, lives)
    worn_out = found[0].worn_out
    if len(found) > 1:
        worn_out = memberships([fit.mechanism for fit in found], sample._replace(attributes=design))[2]
    plausible, total = [posterior_draws(fit) for fit in found], sum(fit.mechanism.share for fit in found)
    mechanisms = [
        replace(with_parameter_uncertainty(fit.mechanism, draws), share=fit.mechanism.share / total)
        for fit, draws in zip(found, plausible, strict=True)
    ]
    offsets = np.quantile(
        np.array([mechanism.effects for mechanism in mechanisms]) @ design.T, _OFFSET_QUANTILES, axis=1
    ).T
    unseen = 0.0 if limit is None else unseen_share(found[0])
    return Part(signals, limit, typical, tuple(mechanisms), terms, offsets, unseen), plausible, worn_out


def _typical_life(lives: Histories, limited: Track | None) -> float:
    """A rough life, which serves as the unit of age and as the centre of the prior."""
    guesses = lives.end[lives.failed]
    if limited is None:
        return float(max(np.median(guesses), np.quantile(lives.end, _LONG_LIFE)))
    is_last = (np.diff(limited.life, append=-1) != 0) & (limited.age > 0) & ~lives.failed[limited.life]
    straight = limited.age[is_last] / np.clip(limited.values[is_last, 0], _LEAST_WORN, 1.0)
    guesses = np.append(guesses, straight)
    return float(np.median(guesses) if len(guesses) else lives.end[0])


def _sample(lives: Histories, track: Track, typical: float) -> Sample:
    end = lives.end / typical
    segments = segments_of(track._replace(age=track.age / typical), Moments(np.arange(len(end)), end))
    return Sample(segments, lives.entry / typical, end, lives.failed, lives.weights, np.empty((len(end), 0)))


def _by_age(lives: Histories, typical: float) -> Ages:
    """The same model with no signals."""
    none = np.empty((0, 0))
    sample = _sample(lives, Track(np.empty(0, dtype=np.int64), np.empty(0), none, none, np.empty(0)), typical)
    prior = prior_of(sample, has_limit=False, starts_late=False)
    return estimate(prior, sample, ignore_progress).mechanism.ages
