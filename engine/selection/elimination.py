"""Backward elimination on an information criterion: the gain in 2 ln L, less a price for each covariate."""

import math
from collections.abc import Sequence

from engine.arrays import Progress
from engine.condition.bands import USUAL_BANDS, USUAL_STATES
from engine.selection.results import Step
from engine.selection.trials import Candidate, Trials

FAILURES_A_PARAMETER = 5
LONGEST_SHORTLIST = 10


def eliminate(trials: Trials, candidates: list[Candidate], progress: Progress) -> tuple[list[Candidate], list[Step]]:
    """The candidates come best first. One that is passed over or dropped gets another hearing beside those kept."""
    kept: list[Candidate] = []
    room = min(LONGEST_SHORTLIST, trials.failures // 3)  # a longer list would fit the failures by chance
    for candidate in candidates:
        progress(0.0)
        if _parameters([*kept, candidate]) <= room and trials.gain([*kept, candidate]) > -math.inf:
            kept.append(candidate)

    while kept:
        progress(0.1 + 0.6 / len(kept))
        losses = _losses(trials, kept)
        weakest = min(kept, key=lambda each: losses[each] - each.price)
        if losses[weakest] > weakest.price and _is_affordable(trials, kept):
            break
        kept.remove(weakest)

    while True:
        gain, gains = trials.gain(kept), {}
        for candidate in candidates:
            progress(0.8)
            if candidate not in kept:
                gains[candidate] = trials.gain([*kept, candidate]) - gain
        worthy = [each for each in gains if gains[each] > each.price and _is_affordable(trials, [*kept, each])]
        if not worthy:
            break
        kept.append(max(worthy, key=lambda each: gains[each] - each.price))

    steps = [Step("dropped", each.term.name, _why_not(trials, each, added, kept)) for each, added in gains.items()]
    for each, loss in _losses(trials, kept).items():
        reason = f"It gains {loss:.1f} over {_model([other for other in kept if other is not each])}"
        steps.append(Step("selected", each.term.name, f"{reason}, and its price is {each.price:.1f}."))
    return kept, steps


def _losses(trials: Trials, kept: list[Candidate]) -> dict[Candidate, float]:
    gain = trials.gain(kept)
    return {each: gain - trials.gain([other for other in kept if other is not each]) for each in kept}


def _parameters(candidates: Sequence[Candidate]) -> int:
    return sum(each.columns.shape[1] for each in candidates)


def _is_affordable(trials: Trials, kept: list[Candidate]) -> bool:
    """The failures can carry so many parameters, and a policy so many states."""
    states = math.prod(max(each.columns.shape[1] + 1, USUAL_BANDS) for each in kept)
    return _parameters(kept) * FAILURES_A_PARAMETER <= trials.failures and states <= USUAL_STATES


def _why_not(trials: Trials, candidate: Candidate, added: float, kept: list[Candidate]) -> str:
    if added == -math.inf:
        return f"Its effect cannot be told apart from that of {_model(kept)}."
    gained = f"It gains {max(added, 0.0):.1f} over {_model(kept)}"
    if added <= candidate.price:
        return f"{gained}, short of its price of {candidate.price:.1f}."
    if _parameters([*kept, candidate]) * FAILURES_A_PARAMETER > trials.failures:
        return f"{gained}, but each parameter needs {FAILURES_A_PARAMETER} failures, and there are {trials.failures}."
    return f"{gained}, but the model would have too many states for a policy."


def _model(kept: list[Candidate]) -> str:
    return f"age with {', '.join(each.term.name for each in kept)}" if kept else "age alone"
