"""Each measurement and attribute on its own: whether it can be used at all, and in which form."""

from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Progress
from engine.errors import ENOUGH_FAILURES, EngineError
from engine.fitting import Term
from engine.histories import Histories, usable_lives
from engine.selection.transforms import transforms_of
from engine.selection.trials import Candidate, Step, Trials

LEAST_KNOWN = 0.9  # of the lives, and of the failures: a fit leaves out the lives with no value
LEAST_FOREWARNED = 0.5  # of the failures
MOST_CANDIDATES = 30


@dataclass(frozen=True, eq=False)
class Screened:
    candidates: list[Candidate]  # the best first
    gains: dict[str, float]  # of the best form of every usable measurement and attribute
    unusable: list[Step]
    steps: list[Step]  # about the others


def screen(histories: Histories, trials: Trials, progress: Progress) -> Screened:
    """Try each covariate alone. `histories` has every reading, and `trials` only those before the failures."""
    names = list(dict.fromkeys([*histories.names, *histories.attributes]))
    candidates: list[Candidate] = []
    gains, unusable, steps = {}, [], []
    for done, name in enumerate(names):
        progress(done / len(names))
        if reason := _why_unusable(histories, trials.histories, name):
            unusable.append(Step("screened_out", name, reason))
            continue
        try:
            best, transformed = _best_transform(trials, name)
        except EngineError as error:
            unusable.append(Step("screened_out", name, error.message))
            continue
        gains[name] = best.gain
        steps += transformed
        candidates = sorted([*candidates, best], key=lambda each: -each.net_gain)
        if len(candidates) > MOST_CANDIDATES:
            reason = f"On their own, {MOST_CANDIDATES} others say more about the failures."
            steps.append(Step("screened_out", candidates.pop().term.name, reason))
    return Screened(candidates, gains, unusable, steps)


def _why_unusable(histories: Histories, foreseen: Histories, name: str) -> str | None:
    lives, failures = len(histories.end), int(histories.failed.sum())
    known, known_failures = _known(histories, name)
    if min(known / lives, known_failures / failures) < LEAST_KNOWN:
        return (
            f"It is known in only {known} of the {lives} lives, and {known_failures} of the {failures} that failed. "
            "A model with it would have to leave the others out."
        )
    if (warned := _known(foreseen, name)[1]) < LEAST_FOREWARNED * failures:
        return f"It was read ahead of only {warned} of the {failures} failures, so it can give no warning."
    if name in histories.names:
        readings = foreseen.readings[:, histories.names.index(name)]
        if len(np.unique(readings[~np.isnan(readings)])) < 2:
            return "It never varies ahead of a failure or a removal."
    return None


def _known(histories: Histories, name: str) -> tuple[int, int]:
    """How many lives have a value, and how many of those failed."""
    try:
        failed = usable_lives(histories, [name])[0].failed
    except EngineError:  # none that failed has one
        return _known(replace(histories, failed=np.zeros_like(histories.failed)), name)
    return len(failed), int(failed.sum())


def _best_transform(trials: Trials, name: str) -> tuple[Candidate, list[Step]]:
    tried, refusals = [], []
    for term, phrase in [(Term(name), ""), *transforms_of(trials.histories, name)]:
        try:
            tried.append((trials.candidate(term), phrase))
        except EngineError as error:
            refusals.append(error)
    if not tried:
        raise refusals[0]
    best, phrase = max(tried, key=lambda each: each[0].net_gain)
    if name not in trials.histories.names and trials.fit(best.columns, name).separating:
        raise EngineError(
            "separation",
            "It separates the failures from the rest perfectly, as an attribute does that was filled in afterwards. "
            "If it was known from the start, name it as a covariate.",
        )
    has_spikes = any(each.term.name == f"{name}_log" for each, _ in tried)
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
