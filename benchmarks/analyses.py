"""How well an analysis decides on recorded lives that it has not seen, against each fleet's baselines.

python -m benchmarks.analyses FOLDER ... [--processes N]

A folder holds `events.csv.gz`, `inspections.csv.gz`, perhaps `assets.csv.gz`, and `fleet.json`. That file gives the
`fleet`'s fields, its `inspection_interval`, and its `baselines`: other methods' costs on the same folds, by name.
"""

import argparse
import json
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from engine.arrays import Floats
from engine.evaluation.accounts import surviving_by_chance
from engine.evaluation.replay import Predictions, Replay, concatenated, deal_assets, replay
from wearline.analyses.analysis import analyse
from wearline.analyses.plan import Snapshot
from wearline.analyses.reading import read_snapshot
from wearline.analyses.schemas import AnalysisIn
from wearline.library.fleets import Fleet
from wearline.policies.stored import policy_from

FOLDS = 5
PREVENTIVE_COST, FAILURE_COST = 1, 10
# Where a smaller share of the lives fail, too few are followed to their upper bound for it to be judged.
_FAILED_SHARE_FOR_COVERAGE = 0.45
_HONEST_COVERAGE, _HONEST_EARLY = (0.82, 0.97), (0.01, 0.10)  # of a 90% interval


class Score(NamedTuple):
    cost: float  # over that of perfect foresight
    missed: int
    failures: int
    early: float  # the share of predictions whose life failed before the lower bound
    coverage: float | None

    @property
    def is_honest(self) -> bool:
        if self.coverage is None:
            return _HONEST_EARLY[0] <= self.early <= _HONEST_EARLY[1]
        return _HONEST_COVERAGE[0] <= self.coverage <= _HONEST_COVERAGE[1]


def read_folder(folder: Path, fields: dict[str, Any], request: AnalysisIn) -> Snapshot:
    files = {path.name.split(".")[0]: path for path in folder.glob("*.csv.gz")}
    fleet = Fleet(name=folder.name, **fields)
    fleet.add(events=files["events"], inspections=files["inspections"], assets=files.get("assets"))
    with fleet._workspace.opened() as (session, row):
        return read_snapshot(session, row.id, request)


def held_out(snapshot: Snapshot, request: AnalysisIn, map_folds: Callable[..., Any] = map) -> tuple[Replay, list[str]]:
    """Each fold of assets, replayed under the policy that an analysis of the others makes; and what each chose."""
    histories = snapshot.records.histories
    # The baselines' folds were dealt with the assets in the order of their tags.
    in_tag_order = np.unique([histories.tags[asset] for asset in histories.asset], return_inverse=True)[1]
    fold = deal_assets(replace(histories, asset=in_tag_order), FOLDS)
    replays, chosen = [], []
    for number in np.unique(fold):
        seen = replace(snapshot.records, histories=histories.lives(fold != number))
        made = analyse(replace(snapshot, records=seen), request, map_folds=map_folds)
        policy = policy_from(made.model, made.policy_request, made.policy.result, made.archive)
        replays.append(replay(policy, histories.lives(fold == number)))
        chosen.append(made.result["chosen"])
    return concatenated(replays), chosen


def score(lives: Replay) -> Score:
    """Every life pays at least for a planned replacement. Perfect foresight pays that at the very end of each."""
    missed = lives.failed & (lives.stop >= lives.end)
    spent = lives.weight @ np.where(missed, FAILURE_COST, PREVENTIVE_COST)
    worked = lives.weight @ (np.minimum(lives.stop, lives.end) - lives.entry)
    perfect = PREVENTIVE_COST * lives.weight.sum() / (lives.weight @ (lives.end - lives.entry))
    early, before_upper = (
        _failing_before(lives.predictions, bound) for bound in (lives.predictions.lower, lives.predictions.upper)
    )
    can_judge = np.average(lives.failed, weights=lives.weight) >= _FAILED_SHARE_FOR_COVERAGE
    coverage = before_upper - early if can_judge else None
    return Score(
        spent / worked / perfect, int(lives.weight @ missed), int(lives.weight @ lives.failed), early, coverage
    )


def _failing_before(predictions: Predictions, bound: Floats) -> float:
    """By Kaplan and Meier, on the ratio of the life really left to its bound."""
    ratios = predictions.left / np.maximum(bound, np.finfo(float).eps)
    ratios, surviving = surviving_by_chance(replace(predictions, chance=ratios))
    return float(1 - surviving[np.searchsorted(ratios, 1.0)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folders", nargs="+", type=Path, metavar="FOLDER")
    parser.add_argument("--processes", type=int, default=1, help="that try an analysis's folds side by side")
    arguments, over_baseline = parser.parse_args(), []
    print("| Fleet | Chosen | Cost | Failures missed | Over the best baseline | Early | Coverage | Honest |")
    # One BLAS thread, as in a worker.
    with threadpool_limits(1), ProcessPoolExecutor(arguments.processes, None, threadpool_limits, (1,)) as pool:
        for folder in arguments.folders:
            about = json.loads((folder / "fleet.json").read_text())
            costs = {"preventive_cost": PREVENTIVE_COST, "failure_cost": FAILURE_COST}
            request = AnalysisIn(**costs, inspection_interval=about["inspection_interval"])
            snapshot = read_folder(folder, about["fleet"], request)
            lives, chosen = held_out(snapshot, request, pool.map if arguments.processes > 1 else map)
            found = score(lives)
            over_baseline.append(found.cost / min(about["baselines"].values()))
            cells = [
                folder.name,
                ", ".join(f"`{name}` {count}" for name, count in Counter(chosen).most_common()),
                f"{found.cost:.3f}",
                f"{found.missed} of {found.failures}",
                f"{over_baseline[-1]:.2f}",
                f"{found.early:.0%}",
                "unknown" if found.coverage is None else f"{found.coverage:.0%}",
                "yes" if found.is_honest else "no",
            ]
            print(f"| {' | '.join(cells)} |", flush=True)
    print(f"The geometric mean over the best baseline is {np.exp(np.log(over_baseline).mean()):.3f}.")


if __name__ == "__main__":
    main()
