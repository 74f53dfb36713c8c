"""Automatic selection on NASA's C-MAPSS FD001 engines: remaining life, cost with engines held out, and time.

    python -m benchmarks.turbofan FOLDER [--training-only]

FOLDER holds train_FD001.txt.gz, test_FD001.txt.gz and RUL_FD001.txt.gz. Try changes with --training-only, which never
opens the last two: a setting chosen by the test engines' figures would spoil them.
"""

import argparse
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from lifelines import CoxTimeVaryingFitter
from threadpoolctl import threadpool_limits

from engine.arrays import Floats, Progress
from engine.evaluation.accounts import account
from engine.evaluation.replay import Replay, held_out, replay
from engine.histories import Histories
from engine.kinds.life.by_age import best_age
from engine.kinds.phm.fitting import Specification, fit_model
from engine.kinds.phm.model import Model
from engine.kinds.phm.policy import TabulatedSolution, hazard_policy, optimise
from engine.kinds.phm.selection import select
from engine.options import Options
from tests.client import Client
from tests.engine.advising import advise, present_covariates, states_of
from tests.engine.kinds.phm.hazard.cases import histories
from tests.engine.kinds.phm.selection.fleets import upload
from tests.servers import Deployment

NAMES = [*(f"setting_{n}" for n in range(1, 4)), *(f"sensor_{n}" for n in range(1, 22))]
OPTIONS = Options(preventive_cost=1, failure_cost=10, inspection_interval=1, replace_at="inspection")
CAP = 125
FOLDS = 5
CUTS = 20  # of each engine that is held out


def read_engines(path: Path, failed: bool) -> Histories:
    rows = np.loadtxt(path)
    rows[:, 0] -= 1
    end = np.bincount(rows[:, 0].astype(int))
    return histories(end, np.full(len(end), failed), rows, NAMES)


def auto(engines: Histories) -> Model:
    return fit_model(engines, select(engines, Specification()).specification).model


def predict(policy: TabulatedSolution, engines: Histories, left: Floats) -> Floats:
    """A row an engine: the life truly left, the error of E[min(life left, CAP)], and whether the interval holds."""
    readings, seen = present_covariates(policy.model, engines)
    advice, ahead = advise(policy, engines.end, readings, seen), np.arange(0.5, CAP)
    failing = (
        hazard_policy(policy)
        .decide(states_of(policy, engines.end, readings, seen))
        .life.failure_probability(np.tile(ahead, (len(left), 1)))
    )
    capped = (1 - failing).sum(axis=1)
    held = (advice.rul_lower <= left) & (left <= advice.rul_upper)
    return np.column_stack([left, capped - np.minimum(left, CAP), held])


def predict_cut_short(policy: TabulatedSolution, engines: Histories, random: np.random.Generator) -> Floats:
    """With the records of each engine cut at a random point after the first tenth of its life."""
    end = np.floor(random.uniform(0.1, 1, len(engines.end)) * engines.end)
    kept = engines.age <= end[engines.life]
    cut = replace(engines, end=end, life=engines.life[kept], age=engines.age[kept], readings=engines.readings[kept])
    return predict(policy, cut, engines.end - end)


def report(label: str, predictions: Floats) -> None:
    _, errors, held = predictions.T
    print(f"{label}: RMSE {np.sqrt(np.mean(errors**2)):.2f}, 90% intervals hold {held.sum():.0f} of {len(held)}")


def cross_validate(engines: Histories) -> None:
    random, predictions = np.random.default_rng(0), []

    def replay_unseen(known: Histories, unseen: Histories, progress: Progress) -> Replay:
        policy = optimise(auto(known), OPTIONS)
        predictions.extend(predict_cut_short(policy, unseen, random) for _ in range(CUTS))
        return replay(hazard_policy(policy), unseen, best_age(known, OPTIONS))

    replayed, caveats = held_out(engines, FOLDS, replay_unseen)
    if replayed is None or caveats:
        raise SystemExit(caveats[0].message)
    backtest = account(replayed, OPTIONS)
    foresight = OPTIONS.preventive_cost / engines.end.mean()
    for label, spent in ("The policy", backtest.policy), ("Best age", backtest.age):
        print(
            f"{label}, held out: {spent.cost_rate / foresight:.3f} times perfect foresight, {spent.failures} failures"
        )
    made = np.vstack(predictions)
    report("Training engines, held out and cut at random", made)
    for low, high in (0, 50), (50, CAP), (CAP, np.inf):
        report(f"  with {low} to {high} cycles left", made[(made[:, 0] > low) & (made[:, 0] <= high)])


def seconds(work: Callable[[], object]) -> float:
    """By the clock, since the job runs in another process."""
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def compare_times(engines: Histories) -> None:
    rows = pd.DataFrame(engines.readings, columns=NAMES).filter(like="sensor")
    rows = rows.loc[:, rows.nunique() > 2]
    sensors, failed = rows.shape[1], engines.age == engines.end[engines.life]
    rows = rows.assign(engine=engines.life, start=engines.age - 1, stop=engines.age, failed=failed)

    def lifelines() -> None:
        CoxTimeVaryingFitter().fit(rows, id_col="engine", event_col="failed")

    with tempfile.TemporaryDirectory() as folder, Deployment(Path(folder)) as service, Client(service.up().url) as api:
        fleet = upload(api, engines)
        works = lambda: api.model(fleet, {"covariates": "auto"}), lambda: auto(engines), lifelines
        job, alone, theirs = np.median([[seconds(work) for work in works] for _ in range(5)], axis=0)
    print(f"lifelines on {sensors} sensors: {theirs:.3f} s")
    print(f"The job, from request to result: {job:.2f} s, {job / theirs:.1f} times lifelines")
    print(f"Selection and fit alone: {alone:.2f} s, {alone / theirs:.1f} times lifelines")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--training-only", action="store_true")
    arguments = parser.parse_args()
    engines = read_engines(arguments.folder / "train_FD001.txt.gz", failed=True)
    cross_validate(engines)
    compare_times(engines)
    if not arguments.training_only:
        running = read_engines(arguments.folder / "test_FD001.txt.gz", failed=False)
        left = np.loadtxt(arguments.folder / "RUL_FD001.txt.gz")
        report("Test engines", predict(optimise(auto(engines), OPTIONS), running, left))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
