"""The wear model on NASA's C-MAPSS engines: remaining life from few or unfailed lives, and time.

    python -m benchmarks.wear FOLDER [--training-only] [--no-times]

FOLDER holds the train_, test_ and RUL_ files of FD001 and FD002. Try changes with --training-only, which scores a third
of the training engines, cut at random: a setting chosen by the test engines' figures would spoil them.
"""

import argparse
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.turbofan import CAP, NAMES, OPTIONS, read_engines
from engine.arrays import Floats
from engine.histories import Histories
from engine.histories.moments import present
from engine.kinds.wear.fitting import fit_wear
from engine.kinds.wear.predictor import WearPredictor
from tests.client import Client, ok
from tests.engine.kinds.phm.selection.fleets import upload
from tests.engine.kinds.wear.fleets import removed_at
from tests.servers import Deployment

OPERATING = NAMES[:3]
DRAWS, POSTS = 5, 60
COSTS = {"preventive_cost": 1, "failure_cost": 10, "inspection_interval": 1}


def engines_of(folder: Path, name: str, training_only: bool) -> tuple[Histories, Histories, Floats]:
    """Those to fit, those to predict, and the life that the latter have left."""
    known = replace(read_engines(folder / f"train_{name}.txt.gz", failed=True), operating=frozenset(OPERATING))
    if not training_only:
        return known, read_engines(folder / f"test_{name}.txt.gz", False), np.loadtxt(folder / f"RUL_{name}.txt.gz")
    is_held_out = np.arange(len(known.end)) % 3 == 0
    lives = np.repeat(np.flatnonzero(is_held_out), 10)
    age = np.floor(np.random.default_rng(0).uniform(0.1, 1, len(lives)) * known.end[lives])
    return known.lives(~is_held_out), known.until(lives, age), known.end[lives] - age


def accuracy(known: Histories, running: Histories, left: Floats) -> tuple[float, float]:
    """The RMSE of E[min(life left, CAP)], and the share of the 90% intervals that hold."""
    predictor = WearPredictor(fit_wear(known).model)
    life = predictor.remaining_life(predictor.states(running, present(running), OPTIONS.inspection_interval))
    capped = (1 - life.failure_probability(np.tile(np.arange(0.5, CAP), (len(left), 1)))).sum(axis=1)
    lower, upper = life.summarise(np.array([0.05, 0.95]))[1].T
    return np.sqrt(np.mean((capped - np.minimum(left, CAP)) ** 2)), np.mean((lower <= left) & (left <= upper))


def report(label: str, found: list[tuple[float, float]]) -> None:
    errors, held = np.transpose(found)
    print(f"{label}: RMSE {errors.mean():.1f} {errors.round(1)}, 90% intervals hold {held.mean():.0%}", flush=True)


def compare_times(engines: Histories) -> None:
    """By the clock. Each kind is posted the last inspections of a long life, turn and turn about."""
    requests = {"weibull_phm": {"covariates": "auto"}, "wear": {"kind": "wear"}}
    with tempfile.TemporaryDirectory() as folder, Deployment(Path(folder)) as service, Client(service.up().url) as api:
        fleets, posts = {}, {kind: [] for kind in requests}
        life = engines.lives(np.argsort(engines.end)[-10:-9])
        rows = [
            {"asset": "new", "meter": age, "readings": dict(zip(NAMES, row, strict=True))}
            for age, row in zip(life.age.tolist(), life.readings.tolist(), strict=True)
        ]
        for kind, request in requests.items():
            fleet = fleets[kind] = upload(api, engines)
            ok(api.patch(fleet, json={"measurements": [{"name": name, "operating": True} for name in OPERATING]}))
            began = time.perf_counter()
            model = api.model(fleet, request)
            fitted = time.perf_counter()
            policy = api.policy(model, COSTS)
            print(f"{kind}: the model {fitted - began:.1f} s, its policy {time.perf_counter() - fitted:.1f} s")
            api.event(fleet, "new", "install", 0)
            ok(api.post(f"{fleet}/inspections/batch", json={"items": rows[:-POSTS]}))
            api.activate(fleet, policy)
        for row in rows[-POSTS:]:
            for kind, fleet in fleets.items():
                began = time.perf_counter()
                ok(api.post(f"{fleet}/inspections", json=row))
                posts[kind].append(time.perf_counter() - began)
    for kind, seconds in posts.items():
        print(f"{kind}: a post takes {1000 * np.median(seconds):.1f} ms, after about {len(rows) - POSTS // 2} others")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--training-only", action="store_true")
    parser.add_argument("--no-times", action="store_true")
    arguments = parser.parse_args()
    known, *unseen = engines_of(arguments.folder, "FD001", arguments.training_only)
    report("FD001", [accuracy(known, *unseen)])
    for count in 10, 5:
        draws = (np.random.default_rng(seed).choice(len(known.end), count, replace=False) for seed in range(DRAWS))
        report(f"FD001, {count} engines", [accuracy(known.lives(np.sort(each)), *unseen) for each in draws])
    for age in 180, 150:
        report(f"FD001, removed at {age} cycles", [accuracy(removed_at(known, age), *unseen)])
    report("FD002", [accuracy(*engines_of(arguments.folder, "FD002", arguments.training_only))])
    if not arguments.no_times:
        compare_times(known)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
