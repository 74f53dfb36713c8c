"""How often each test in a model's evidence rejects a true model, and how often a false one.

    python -m benchmarks.false_alarms [--fleets N] [--lives N ...]

Each simulated fleet is fitted afresh, so the parameters are estimated. The tests are made at the 5% level.
"""

import argparse
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
from threadpoolctl import threadpool_limits

from engine import EngineError
from engine.evidence.hypothesis_tests import HypothesisTest
from engine.histories import Histories
from engine.kinds.phm.evidence import Evidence, gather_evidence
from engine.kinds.phm.fitting import Specification, Term, fit_model
from tests.engine.kinds.phm.hazard.cases import histories

NAMES = "iron", "noise"
INSPECTIONS = 24
SCALE = 1_000.0


@dataclass(frozen=True)
class Truth:
    """Two readings wander over three bands. The defaults meet every assumption of the model that is fitted."""

    lives: int = 30
    beta: float = 2.0
    gamma: float = 0.8  # of iron; noise has no effect
    covariates: tuple[str, ...] = NAMES  # those fitted
    fixed_shape: bool = False
    removed_by: int = INSPECTIONS  # each life is removed at one of so many first inspections, unless it has failed
    found_late: float = 0.0  # the share of failures that are only found at the next inspection
    weak: float = 0.0  # the share of lives with a defect that no reading shows, and thirty times the hazard
    drift: float = 0.0  # γ changes by this for each unit of ln age
    quickening: float = 1.0  # how many times faster the readings rise after a third of SCALE
    coupling: float = 0.0  # the chance that both readings are moved by the same draw


def simulate(truth: Truth, random: np.random.Generator) -> Histories:
    """Inspections are irregular, a fifth of the lives enter late, and about a third end without failing."""
    shape = truth.lives, INSPECTIONS
    gaps = SCALE * random.uniform(0.03, 0.09, shape)
    entry = np.where(random.random(truth.lives) < 0.2, random.uniform(0, 0.3 * SCALE, truth.lives), 0.0)
    stop = entry[:, None] + gaps.cumsum(axis=1)
    start = np.column_stack([entry, stop[:, :-1]])
    readings = _bands(truth, start, gaps, random) + random.uniform(-0.4, 0.4, (*shape, 2))

    gamma = truth.gamma + truth.drift * np.log((start + stop) / SCALE)
    risk = np.exp(gamma * readings[..., 0]) * np.where(random.random((truth.lives, 1)) < truth.weak, 30.0, 1.0)
    hazard = (risk * ((stop / SCALE) ** truth.beta - (start / SCALE) ** truth.beta)).cumsum(axis=1)
    fatal = random.exponential(size=truth.lives)
    at = np.arange(truth.lives), np.minimum((hazard < fatal[:, None]).sum(axis=1), INSPECTIONS - 1)
    failure = SCALE * ((stop[at] / SCALE) ** truth.beta - (hazard[at] - fatal) / risk[at]) ** (1 / truth.beta)

    # Removals fall on inspections, so that whether a failure is found does not depend on when it happened.
    removal = stop[at[0], random.integers(1, truth.removed_by, truth.lives)]
    failed = failure < removal
    late = failed & (random.random(truth.lives) < truth.found_late)
    end = np.where(late, stop[at], np.minimum(failure, removal))
    made = start < end[:, None]
    inspections = np.column_stack([np.nonzero(made)[0], start[made], readings[made]])
    return histories(end, failed, inspections, NAMES, entry=entry, sound_until=np.where(late, start[at], np.nan))


def _bands(truth: Truth, start: np.ndarray, gaps: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Life × inspection × reading. A longer gap makes a move likelier."""
    draws = random.random((*gaps.shape, 2))
    draws[..., 1] = np.where(random.random(gaps.shape) < truth.coupling, draws[..., 0], draws[..., 1])
    up = 2.5 * gaps / SCALE * np.where(start > SCALE / 3, truth.quickening, 1.0)
    moves = np.where(draws < up[..., None], 1, np.where(draws > 1 - 2 * gaps[..., None] / SCALE, -1, 0))
    bands = np.zeros_like(moves)
    bands[:, 0] = random.choice(3, (len(gaps), 2), p=[0.6, 0.3, 0.1])
    for number in range(1, INSPECTIONS):
        bands[:, number] = np.clip(bands[:, number - 1] + moves[:, number - 1], 0, 2)
    return bands


def specification_for(truth: Truth) -> Specification:
    terms = [Term(name, [0.5, 1.5]) for name in truth.covariates]
    return Specification(terms, "hold", shape=truth.beta if truth.fixed_shape else None)


def named_tests(evidence: Evidence) -> dict[str, HypothesisTest]:
    estimates, goodness, transitions = evidence.estimates, evidence.goodness_of_fit, evidence.transitions
    found = {
        "Wald, β = 1": estimates.shape.wald,
        "Likelihood ratio, β = 1": estimates.shape.likelihood_ratio,
        "Kolmogorov-Smirnov": goodness.kolmogorov_smirnov,
        "Z": goodness.z,
        "Proportionality": goodness.proportionality,
    }
    if noise := estimates.covariates.get("noise"):
        found |= {"Wald, γ = 0": noise.wald, "Likelihood ratio, γ = 0": noise.likelihood_ratio}
        found |= {"Homogeneity": transitions.homogeneity["iron"], "Independence": transitions.independence[0].test}
    return found


def rejection_rates(truth: Truth, fleets: int, seed: int = 0) -> dict[str, float]:
    """Among the fleets in which the test could be made. An interval "rejects" when it misses the true value."""
    random = np.random.default_rng(seed)
    outcomes = defaultdict(list)
    for _ in range(fleets):
        try:
            fitted = fit_model(simulate(truth, random), specification_for(truth))
        except EngineError:
            continue
        evidence = gather_evidence(fitted)
        for name, test in named_tests(evidence).items():
            if not test.reason:
                outcomes[name].append(test.rejects())
        estimates = evidence.estimates
        intervals = {"β": (estimates.beta, truth.beta), "η": (estimates.eta, SCALE)}
        for name, (estimate, true) in (intervals | {"γ": (estimates.gamma.get("iron"), truth.gamma)}).items():
            if estimate and estimate.standard_error:
                outcomes[f"Interval for {name}"].append(not estimate.lower <= true <= estimate.upper)
        outcomes["Graded doubtful"].append(evidence.verdict.grade == "doubtful")
    return {name: float(np.mean(found)) for name, found in outcomes.items()}


TRUE_MODELS = {
    "two readings": Truth(),
    "β = 1": Truth(beta=1.0),
    "no covariates": Truth(gamma=0.0, covariates=()),
    "fixed shape": Truth(fixed_shape=True),
    "few fail": Truth(removed_by=12),
    "half found late": Truth(found_late=0.5),
}
# Each with the tests that should notice.
FALSE_MODELS = {
    "a hidden defect in 30% of lives": (Truth(weak=0.3), ["Kolmogorov-Smirnov", "Z"]),
    "γ falls by 1 for each unit of ln age": (Truth(drift=-1.0), ["Proportionality"]),
    "readings rise three times as fast when old": (Truth(quickening=3.0), ["Homogeneity"]),
    "readings share 30% of their moves": (Truth(coupling=0.3), ["Independence"]),
}


def print_false_alarms(lives: int, fleets: int) -> None:
    columns = [(truth, rejection_rates(replace(truth, lives=lives), fleets)) for truth in TRUE_MODELS.values()]
    print(f"\nFalse alarms in %, {fleets} fleets of {lives} lives\n| | {' | '.join(TRUE_MODELS)} |")
    for name in columns[0][1]:
        cells = [
            f"{100 * rates[name]:.1f}" if name in rates and ("β = 1" not in name or truth.beta == 1) else ""
            for truth, rates in columns
        ]
        print(f"| {name} | {' | '.join(cells)} |")


def print_detections(lives: int, fleets: int) -> None:
    print(f"\nDetections in %, {fleets} fleets of {lives} lives")
    for fault, (truth, names) in FALSE_MODELS.items():
        rates = rejection_rates(replace(truth, lives=lives), fleets)
        for name in names:
            print(f"| {fault} | {name} | {100 * rates[name]:.0f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fleets", type=int, default=1_000, help="for each true model; a false one has a fifth")
    parser.add_argument("--lives", type=int, nargs="+", default=[30, 300])
    given = parser.parse_args()
    with threadpool_limits(1):
        for lives in given.lives:
            print_false_alarms(lives, given.fleets)
            print_detections(lives, given.fleets // 5)


if __name__ == "__main__":
    main()
