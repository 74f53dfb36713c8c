"""Backward elimination on an information criterion: the gain in 2 ln L, less a penalty for each covariate."""

import math
from collections.abc import Sequence

from engine.arrays import Progress
from engine.errors import ENOUGH_FAILURES
from engine.kinds.phm.condition.bands import USUAL_BANDS, USUAL_STATES
from engine.kinds.phm.selection.trials import Candidate, Step, Trials

FAILURES_A_PARAMETER = 5  # the fewest that a selected model may have
_SIGNIFICANT_GAIN = 3.84  # χ² at the 5% level
LONGEST_SHORTLIST = 10  # candidates that elimination starts from; more take more fits
_FAILURES_A_LISTED = 3  # for each parameter of the shortlist, or it would fit the failures by chance


def eliminate(trials: Trials, candidates: list[Candidate], progress: Progress) -> tuple[list[Candidate], list[Step]]:
    """The candidates to keep, from a list that is best first. Those left out are tried again beside those kept."""
    # With few failures, a covariate that helps only together with another is probably overfitting.
    least = _SIGNIFICANT_GAIN if trials.failures < ENOUGH_FAILURES else -math.inf
    insignificant = [candidate for candidate in candidates if candidate.gain < least]
    candidates = [candidate for candidate in candidates if candidate not in insignificant]
    kept = _shortlist(trials, candidates, progress)
    while kept:
        progress(0.1 + 0.6 / len(kept))
        wald = dict(zip(kept, trials.wald(kept), strict=True))
        order = sorted(kept, key=lambda candidate: wald[candidate] - candidate.penalty)
        within_limits = _is_within_limits(trials, kept)
        weak = next(
            (
                candidate
                for candidate in order
                if not within_limits or _loss(trials, kept, candidate) <= candidate.penalty
            ),
            None,
        )
        if weak is None:
            break
        kept.remove(weak)

    while True:
        gain, gains = trials.gain(kept), {}
        for candidate in candidates:
            progress(0.8)
            if candidate not in kept:
                gains[candidate] = trials.gain([*kept, candidate]) - gain
        worthy = [
            candidate
            for candidate in gains
            if gains[candidate] > candidate.penalty and _is_within_limits(trials, [*kept, candidate])
        ]
        if not worthy:
            break
        kept.append(max(worthy, key=lambda candidate: gains[candidate] - candidate.penalty))

    steps = [
        Step("dropped", candidate.term.name, _why_dropped(trials, candidate, added, kept))
        for candidate, added in gains.items()
    ]
    for candidate in insignificant:
        reason = f"It gains only {max(candidate.gain, 0.0):.1f} over age alone, and failures are few."
        steps.append(Step("dropped", candidate.term.name, reason))
    for candidate in kept:
        others = _model([other for other in kept if other is not candidate])
        reason = (
            f"It gains {_loss(trials, kept, candidate):.1f} over {others}, and its price is {candidate.penalty:.1f}."
        )
        steps.append(Step("selected", candidate.term.name, reason))
    return kept, steps


def best_guess(trials: Trials, candidates: Sequence[Candidate]) -> Candidate | None:
    """A covariate to use when none is significant, since ignoring a true warning costs more than heeding a false one.

    The best candidate is taken if risk rises with it, and it passes Foster and George's risk inflation criterion.
    """
    for candidate in sorted(candidates, key=lambda candidate: -candidate.net_gain):
        penalty = max(2 * math.log(trials.choices), _SIGNIFICANT_GAIN) + candidate.penalty - trials.penalty(1)
        if candidate.columns.shape[1] == 1 and candidate.gain > penalty and _is_within_limits(trials, [candidate]):
            return candidate if trials.fit(candidate.columns, candidate.term.name).gamma[0] > 0 else None
    return None


def _shortlist(trials: Trials, candidates: list[Candidate], progress: Progress) -> list[Candidate]:
    """The candidates that are best on their own, as many as can be fitted together."""
    room = min(LONGEST_SHORTLIST, trials.failures // _FAILURES_A_LISTED)
    if _parameters(candidates[:room]) <= room and trials.gain(candidates[:room]) > -math.inf:
        return candidates[:room]
    listed: list[Candidate] = []
    for candidate in candidates:
        progress(0.0)
        if _parameters([*listed, candidate]) <= room and trials.gain([*listed, candidate]) > -math.inf:
            listed.append(candidate)
    return listed


def _loss(trials: Trials, kept: list[Candidate], without: Candidate) -> float:
    return trials.gain(kept) - trials.gain([candidate for candidate in kept if candidate is not without])


def _parameters(candidates: Sequence[Candidate]) -> int:
    return sum(candidate.columns.shape[1] for candidate in candidates)


def _is_within_limits(trials: Trials, kept: list[Candidate]) -> bool:
    """Whether there are failures enough for these parameters, and few enough states for a policy."""
    states = math.prod(max(candidate.columns.shape[1] + 1, USUAL_BANDS) for candidate in kept)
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
    return f"age with {', '.join(candidate.term.name for candidate in kept)}" if kept else "age alone"
