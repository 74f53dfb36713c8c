"""How a forest did on assets that its trees had not seen, and what that means for its use."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from engine.arrays import Floats
from engine.catalogue import warning
from engine.errors import ENOUGH_FAILURES, Caveat
from engine.evaluation.accounts import coverage_of
from engine.evaluation.replay import Predictions
from engine.evidence.verdict import FEWEST_FAILURES, OPENINGS, Grade, Verdict
from engine.kinds.forest.fit import ForestFit
from engine.wording import in_words

LEADING = 0.05  # of the importance, for a source to be named
_MOST_NAMED = 5  # sources in the summary
_LEVEL, _POOR_COVERAGE = 0.9, 0.75  # intervals of this level get a warning if they hold the truth less often than that
_RISK_GROUPS = np.array([0.0, 0.001, 0.01, 0.05, 0.2, 1.0])  # edges of the chance of failing; most inspections are safe
_WELL_TRUSTED = 0.9  # with less trust, the gain over age is reported as possibly chance


@dataclass(frozen=True)
class RiskGroup:
    """The inspections whose chance of failing within the usual interval was at most `up_to`, and above the last's."""

    up_to: float
    inspections: float
    expected_failures: float  # within that interval
    failures: float


@dataclass(frozen=True)
class Evidence:
    verdict: Verdict
    gain_over_age: float
    importance: dict[str, float]  # the greatest first
    risk_groups: list[RiskGroup]
    coverage: float | None  # of the 90% interval of remaining life


def evidence_of(fit: ForestFit) -> Evidence:
    forest, rows, log_hazards = fit.model.forest, fit.rows, fit.model.out_of_bag.log_hazards
    life = forest.remaining_life(log_hazards, rows.moments.age, rows.moments.age)
    ahead = np.column_stack([np.full(len(rows.left), forest.gap), rows.left])
    soon, by_its_end = life.failure_probability(ahead).T
    unused = np.empty(0)
    coverage = coverage_of(Predictions(unused, unused, unused, by_its_end, unused, rows.failed, rows.weight), _LEVEL)

    shares = zip(forest.sources, fit.model.summary.importance.tolist(), strict=True)
    importance = {source.name: share for source, share in sorted(shares, key=lambda pair: -pair[1])}
    groups = _risk_groups(
        fit, soon, forest.hazard_within(log_hazards, rows.moments.age, np.minimum(rows.left, forest.gap))
    )
    return Evidence(_verdict(fit, importance, coverage), fit.gain, importance, groups, coverage)


def _risk_groups(fit: ForestFit, chance: Floats, expected: Floats) -> list[RiskGroup]:
    group, rows = np.searchsorted(_RISK_GROUPS[1:-1], chance), fit.rows
    failing = rows.failed & (rows.left <= fit.model.forest.gap)
    sums = (np.bincount(group, rows.weight * column, len(_RISK_GROUPS) - 1) for column in (1, expected, failing))
    return [RiskGroup(*row) for row in np.column_stack([_RISK_GROUPS[1:], *sums]).tolist() if row[1]]


def _verdict(fit: ForestFit, importance: dict[str, float], coverage: float | None) -> Verdict:
    failures, trust = int(fit.lives.failed.sum()), fit.model.forest.blend.trust
    warnings = [*fit.caveats, *_warnings(failures, trust, coverage)]
    grade: Grade = "doubtful" if failures < FEWEST_FAILURES else "use_with_care" if warnings else "sound"
    summary = [OPENINGS[grade], f"It rests on {failures:,} failure{'' if failures == 1 else 's'}."]
    if not trust:
        summary.append("On lives that they had not seen, the trees did no better than age alone, so it goes by age.")
    else:
        how = "clearly" if trust >= _WELL_TRUSTED else "a little"
        summary.append(f"On lives that they had not seen, the trees foretold failures {how} better than age alone.")
        if leading := [name for name, share in importance.items() if share >= LEADING][:_MOST_NAMED]:
            summary.append(f"The warning comes mostly from {in_words(leading)}.")
    return Verdict(grade, " ".join(summary), warnings)


def _warnings(failures: int, trust: float, coverage: float | None) -> Iterator[Caveat]:
    if failures < ENOUGH_FAILURES:
        yield Caveat(
            "few_failures",
            f"Trees know only the ways of failing that they have seen. They need about {ENOUGH_FAILURES} failures, and "
            f"there are only {failures}. Add histories, and backtest the policy.",
        )
    if not trust:
        yield warning("readings_do_not_help")
    elif trust < _WELL_TRUSTED:
        yield warning("weak_signal", trust=trust)
    if coverage is not None and coverage < _POOR_COVERAGE:
        yield warning("poor_coverage", level=_LEVEL, coverage=coverage)
