"""Backward elimination on an information criterion: the gain in 2 ln L, less a penalty for each covariate."""

import math
from collections.abc import Sequence

from engine.arrays import Progress
from engine.errors import ENOUGH_FAILURES
from engine.kinds.phm.condition.bands import USUAL_BANDS, USUAL_STATES
from engine.kinds.phm.selection.trials import Candidate, Step, Trials

FAILURES_A_PARAMETER = 5
_SIGNIFICANT_GAIN = 3.84  # χ² at the 5% level
LONGEST_SHORTLIST = 10


def eliminate(trials: Trials, candidates: list[Candidate], progress: Progress) -> tuple[list[Candidate], list[Step]]:
    """The candidates to keep, from a list that is best first. Those left out are tried again beside those kept."""
    # With few failures, what helps only beside another covariate is fitting a handful of odd readings.
    least = _SIGNIFICANT_GAIN if trials.failures < ENOUGH_FAILURES else -math.inf
    insignificant = [each for each in candidates if each.gain < least]
    candidates = [each for each in candidates if each not in insignificant]
    kept = _shortlist(trials, candidates, progress)
    while kept:
        progress(0.1 + 0.6 / len(kept))
        wald = dict(zip(kept, trials.wald(kept), strict=True))
        order = sorted(kept, key=lambda each: wald[each] - each.penalty)
        within_limits = _is_within_limits(trials, kept)
        weak = next((each for each in order if not within_limits or _loss(trials, kept, each) <= each.penalty), None)
        if weak is None:
            break
        kept.remove(weak)

    while True:
        gain, gains = trials.gain(kept), {}
        for candidate in candidates:
            progress(0.8)
            if candidate not in kept:
                gains[candidate] = trials.gain([*kept, candidate]) - gain
        worthy = [each for each in gains if gains[each] > each.penalty and _is_within_limits(trials, [*kept, each])]
        if not worthy:
            break
        kept.append(max(worthy, key=lambda each: gains[each] - each.penalty))

    steps = [Step("dropped", each.term.name, _why_dropped(trials, each, added, kept)) for each, added in gains.items()]
    for each in insignificant:
        reason = f"It gains only {max(each.gain, 0.0):.1f} over age alone, and failures are few."
        steps.append(Step("dropped", each.term.name, reason))
    for each in kept:
        others = _model([other for other in kept if other is not each])
        reason = f"It gains {_loss(trials, kept, each):.1f} over {others}, and its price is {each.penalty:.1f}."
        steps.append(Step("selected", each.term.name, reason))
    return kept, steps


def best_guess(trials: Trials, candidates: Sequence[Candidate]) -> Candidate | None:
    """A covariate to use when none is proved. Ignoring a true warning costs far more than heeding a false one.

    The best reading is worth heeding if risk rises with it, and it passes Foster and George's risk inflation criterion.
    """
    for candidate in sorted(candidates, key=lambda each: -each.net_gain):
        penalty = max(2 * math.log(trials.choices), _SIGNIFICANT_GAIN) + candidate.penalty - trials.penalty(1)
        if candidate.columns.shape[1] == 1 and candidate.gain > penalty and _is_within_limits(trials, [candidate]):
            return candidate if trials.fit(candidate.columns, candidate.term.name).gamma[0] > 0 else None
    return None


def _shortlist(trials: Trials, candidates: list[Candidate], progress: Progress) -> list[Candidate]:
    """The candidates that are best on their own, as many as can be fitted together."""
    room = min(LONGEST_SHORTLIST, trials.failures // 3)  # a longer list would fit the failures by chance
    if _parameters(candidates[:room]) <= room and trials.gain(candidates[:room]) > -math.inf:
        return candidates[:room]
    listed: list[Candidate] = []
    for candidate in candidates:
        progress(0.0)
        if _parameters([*listed, candidate]) <= room and trials.gain([*listed, candidate]) > -math.inf:
            listed.append(candidate)
    return listed


def _loss(trials: Trials, kept: list[Candidate], without: Candidate) -> float:
    return trials.gain(kept) - trials.gain([each for each in kept if each is not without])


def _parameters(candidates: Sequence[Candidate]) -> int:
    return sum(each.columns.shape[1] for each in candidates)


def _is_within_limits(trials: Trials, kept: list[Candidate]) -> bool:
    """Whether there are failures enough for these parameters, and few enough states for a policy."""
    states = math.prod(max(each.columns.shape[1] + 1, USUAL_BANDS) for each in kept)
    has_bands = trials.clock is None
    return _parameters(kept) * FAILURES_A_PARAMETER <= trials.failures and (states <= USUAL_STATES or not has_bands)


def _why_dropped(trials: Trials, candidate: Candidate, added: float, kept: list[Candidate]) -> str:
    if added == -math.inf:
        return f"Its effect cannot be told apart from that of {_model(kept)}."
    gained = f"It gains {max(added, 0.0):.1f} over {_model(kept)}"
    if added <= candidate.penalty:
        return f"{gained}, short of its price of {candidate.penalty:.1f}."
    if _parameters([*kept, candidate]) * FAILURES_A_PARAMETER > trials.failures:
        return f"{gained}, but each parameter needs {FAILURES_A_PARAMETER} failures, and there are {trials.failures}."
    return f"{gained}, but the model would have too many states for a policy."


def _model(kept: list[Candidate]) -> str:
    return f"age with {', '.join(each.term.name for each in kept)}" if kept else "age alone"
