"""Each measurement and attribute on its own: whether it can be used at all, and in which form."""

from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Bools, Progress
from engine.errors import ENOUGH_FAILURES, EngineError
from engine.histories import Histories
from engine.histories.unread import unread_until
from engine.histories.usable import lacks
from engine.kinds.phm.fitting import Term
from engine.kinds.phm.selection.transforms import transforms_of
from engine.kinds.phm.selection.trials import Candidate, Step, Trials

LEAST_KNOWN = 0.9  # of the lives, and of the failures. Below it, too much would be lost with those that have no value
LEAST_FOREWARNED = 0.5  # of the failures that had the sensor: the fraction that must have a reading in time
STILL_READ = 0.25  # a sensor is retired if its share of running lives is below this times its share of all lives
MOST_CANDIDATES = 30  # the best are kept, which bounds the fits in elimination


@dataclass(frozen=True, eq=False)
class Screened:
    candidates: list[Candidate]  # the best first
    gains: dict[str, float]  # of the best form of every usable measurement and attribute
    late: list[str]  # the sensors that many lives lack
    unusable: list[Step]
    steps: list[Step]  # about the others


def screen(histories: Histories, trials: Trials, progress: Progress, takes_late: bool = True) -> Screened:
    """Try each covariate alone. `histories` has every reading, and `trials` only those before the failures.

    `takes_late` says whether the model can keep the lives that lack a sensor.
    """
    names = list(dict.fromkeys([*histories.names, *histories.attributes]))
    candidates: list[Candidate] = []
    gains, late, unusable, steps = {}, [], [], []
    for done, name in enumerate(names):
        progress(done / len(names))
        known = _known(histories, name)
        if reason := _why_unusable(histories, trials.histories, name, known, takes_late):
            unusable.append(Step("screened_out", name, reason))
            continue
        if is_late := _is_often_unknown(histories, known):
            late.append(name)
        try:
            best, transformed = _best_transform(trials, name, is_late)
        except EngineError as error:
            unusable.append(Step("screened_out", name, error.message))
            continue
        gains[name] = best.gain
        steps += transformed
        candidates = sorted([*candidates, best], key=lambda candidate: -candidate.net_gain)
        if len(candidates) > MOST_CANDIDATES:
            reason = f"On their own, {MOST_CANDIDATES} others say more about the failures."
            steps.append(Step("screened_out", candidates.pop().term.name, reason))
    return Screened(candidates, gains, late, unusable, steps)


def _known(histories: Histories, name: str) -> Bools:
    """The lives that have a value."""
    return np.isfinite(unread_until(histories, name)) if name in histories.names else ~lacks(histories, name)


def _is_often_unknown(histories: Histories, known: Bools) -> bool:
    weights = histories.weights
    return any(counts @ known < LEAST_KNOWN * counts.sum() for counts in (weights, weights * histories.failed))


def _why_unusable(histories: Histories, foreseen: Histories, name: str, known: Bools, takes_late: bool) -> str | None:
    if name in histories.operating:
        return "It is an operating condition, which says nothing of wear."
    lives, failures, running = (histories.weights * which for which in (1, histories.failed, histories.running))
    share = f"It is known in only {lives @ known:.0f} of the {lives.sum():.0f} lives"
    if not (takes_late and name in histories.names) and _is_often_unknown(histories, known):
        return (
            f"{share}, and {failures @ known:.0f} of the {failures.sum():.0f} that failed. A model with it would have "
            "to leave the others out."
        )
    if running @ known < STILL_READ * running.sum() * np.average(known, weights=lives):
        return f"{share}, and {running @ known:.0f} of the {running.sum():.0f} in service, so it is no longer read."
    warned = failures @ _known(foreseen, name)
    if not warned or warned < LEAST_FOREWARNED * (failures @ known):
        return (
            f"It was read ahead of only {warned:.0f} of the {failures.sum():.0f} failures, so it can give no warning."
        )
    if name in histories.names:
        readings = foreseen.readings[:, histories.names.index(name)]
        if len(np.unique(readings[~np.isnan(readings)])) < 2:
            return "It never varies ahead of a failure or a removal."
    return None


def _best_transform(trials: Trials, name: str, is_late: bool) -> tuple[Candidate, list[Step]]:
    tried, refusals = [], []
    for term, phrase in [(Term(name), ""), *transforms_of(trials.histories, name)]:
        try:
            tried.append((trials.candidate(replace(term, when_unread=0.0) if is_late else term), phrase))
        except EngineError as error:
            refusals.append(error)
    if not tried:
        raise refusals[0]
    best, phrase = max(tried, key=lambda pair: pair[0].net_gain)
    if name not in trials.histories.names and trials.fit(best.columns, name).separating:
        raise EngineError(
            "separation",
            "It separates the failures from the rest perfectly, as an attribute does that was filled in afterwards. "
            "If it was known from the start, name it as a covariate.",
        )
    has_spikes = any(candidate.term.name == f"{name}_log" for candidate, _ in tried)
    if has_spikes and trials.failures < ENOUGH_FAILURES and trials.fit(best.columns, best.term.name).gamma[0] < 0:
        raise EngineError(
            "spikes_look_safe",
            "Its high spikes seem to lower the risk. With so few failures it is likelier that they led to removals in "
            "time, and in a model they would cancel every other warning.",
        )
    if not best.term.expression:
        return best, []
    plain = "has no estimate" if tried[0][1] else f"gains {tried[0][0].gain:.1f}"
    reason = f"{name}, {phrase}, gains {best.gain:.1f} over age alone. As read, it {plain}."
    return best, [Step("transformed", best.term.name, reason)]
