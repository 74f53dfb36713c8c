"""How well an analysis chooses. Each simulated fleet is analysed, and every candidate then judged on fresh lives.

python -m benchmarks.simulated_analyses [--fleets N] [--only NAME ...]
"""

import argparse
import math
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from engine.arrays import ignore_progress
from engine.evaluation.accounts import surviving_by_chance
from engine.evaluation.comparing import loss_rate
from engine.evaluation.replay import replay
from engine.histories import Histories
from tests.engine.kinds.forest import fleets as abrupt
from tests.engine.kinds.phm.selection.fleets import wandering
from tests.engine.kinds.wear.fleets import cracks, engines, gearboxes, removed_at
from wearline.analyses.analysis import analyse
from wearline.analyses.plan import Snapshot, plan_analysis
from wearline.analyses.schemas import AnalysisIn
from wearline.analyses.trials import replays_among, try_on
from wearline.models.records import FleetRecords
from wearline.policies.stored import policy_from

FRESH = 300
SIMPLE = "run_to_failure", "age", "alarm"
# How to make so many lives from a seed, and how many are on record.
FLEETS: dict[str, tuple[Callable[[int, int], Histories], int]] = {
    "noise": (lambda seed, lives: wandering(seed, lives, [], 4), 40),
    "hazard": (lambda seed, lives: wandering(seed, lives, [1.0, 0.5], 2), 60),
    "cracks": (lambda seed, lives: removed_at(cracks(seed, lives), 220.0), 12),
    "engines": (lambda seed, lives: engines(seed, lives, every=8.0), 25),
    "gearboxes": (gearboxes, 30),
    "error_counts": (lambda seed, lives: abrupt.fleet(lives, seed), 60),
}


class Judged(NamedTuple):
    chosen: str
    over_simple: float  # its cost on the fresh lives, over that of the simple rule that did best on them
    over_any: float
    coverage: float


def judge(records: Histories, fresh: Histories) -> Judged:
    snapshot, request = Snapshot(FleetRecords(records), "hours"), AnalysisIn(preventive_cost=1, failure_cost=10)
    made, plan = analyse(snapshot, request), plan_analysis(snapshot, request)
    later = try_on(plan.histories, fresh, plan.candidates.values(), math.inf, ignore_progress)
    options = plan.candidates["age"].policy.options()
    costs = {name: loss_rate(trial, options) for name, trial in replays_among(later).items()}
    policy = policy_from(made.model, made.policy_request, made.policy.result, made.archive)
    chances, surviving = surviving_by_chance(replay(policy, fresh).predictions)
    past_lower, past_upper = surviving[np.searchsorted(chances, [0.05, 0.95])]
    chosen = made.result["chosen"]
    simple = min(costs.get(name, math.inf) for name in SIMPLE)
    return Judged(chosen, costs[chosen] / simple, costs[chosen] / min(costs.values()), past_lower - past_upper)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fleets", type=int, default=5)
    parser.add_argument("--only", nargs="+", choices=FLEETS, default=[*FLEETS])
    arguments = parser.parse_args()
    print("| Fleet | Lives | Chosen | Over the best simple rule | Over the best candidate | at worst | Coverage |")
    for name in arguments.only:
        make, lives = FLEETS[name]
        judged = [judge(make(seed, lives), make(10_000 + seed, FRESH)) for seed in range(arguments.fleets)]
        names, over_simple, over_any, coverage = zip(*judged, strict=True)
        chosen = ", ".join(f"`{name}` {count}" for name, count in Counter(names).most_common())
        means = " | ".join(f"{np.exp(np.log(ratios).mean()):.2f}" for ratios in (over_simple, over_any))
        print(f"| {name} | {lives} | {chosen} | {means} | {max(over_any):.2f} | {np.mean(coverage):.0%} |", flush=True)


if __name__ == "__main__":
    main()
