"""The speed and memory of `engine.fit_weibull_phm`, against lifelines and surpyval on the same intervals.

    python -m benchmarks.fit [--intervals N ...]

Each fit runs in a fresh process on one thread, after a small one that loads its code. Times are CPU seconds: the median
of five fits for Wearline, and one fit for a peer. Memory is how far the first fit raises the process's peak resident
size above what held the arrays. Reading the peak needs Linux.

The evidence on the same model, which every fit job gathers, is timed against the bare fit.
"""

import argparse
import multiprocessing
import re
import statistics
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import engine
from engine.arrays import Bools, Floats, Ints
from engine.histories import Histories
from engine.kinds.phm.evidence import gather_evidence
from engine.kinds.phm.fitting import Specification, Term, fit_model
from tests.engine.kinds.phm.hazard.cases import histories

BETA, ETA, GAMMA = 1.8, 1_500.0, np.array([0.5, 0.3, -0.2, 0.1, 0.0])
INSPECTIONS = 40  # the most in one life


@dataclass(frozen=True, eq=False)
class Simulated:
    """A row an interval, which begins with an inspection. Lives are numbered from 0, in order, and start new."""

    life: Ints
    start: Floats
    stop: Floats
    failed: Bools
    covariates: Floats


def simulated_intervals(count: int, seed: int = 0) -> Simulated:
    """Five readings drift upward at random. A life has about 17 intervals, and about half the lives fail."""
    random = np.random.default_rng(seed)
    lives = count // 12 + 10
    stop = random.uniform(25, 75, (lives, INSPECTIONS)).cumsum(axis=1)
    start = np.column_stack([np.zeros(lives), stop[:, :-1]])
    readings = random.normal(0.03, 0.2, (lives, INSPECTIONS, len(GAMMA))).cumsum(axis=1)
    readings += random.normal(0, 0.5, (lives, 1, len(GAMMA)))
    risk = np.exp(readings @ GAMMA)
    hazard = risk * ((stop / ETA) ** BETA - (start / ETA) ** BETA)
    left = random.exponential(size=(lives, 1)) - hazard.cumsum(axis=1) + hazard  # of the fatal dose, at each start
    lived = (left > 0) & (np.arange(INSPECTIONS) < random.integers(5, INSPECTIONS + 1, (lives, 1)))
    failed = lived & (left <= hazard)
    stop[failed] = ETA * ((start[failed] / ETA) ** BETA + left[failed] / risk[failed]) ** (1 / BETA)
    rows = tuple(index[:count] for index in np.nonzero(lived))
    return Simulated(rows[0], start[rows], stop[rows], failed[rows], readings[rows])


def histories_of(data: Simulated) -> Histories:
    """Under the interpolation `hold`, these have the same likelihood as the intervals."""
    last = np.flatnonzero(np.diff(data.life, append=-1))
    names = [f"z{column}" for column in range(data.covariates.shape[1])]
    inspections = np.column_stack([data.life, data.start, data.covariates])
    return histories(data.stop[last], data.failed[last], inspections, names)


# Each returns (β, η, γ…).


def fit_wearline(data: Simulated) -> Floats:
    fit = engine.fit_weibull_phm(data.start, data.stop, data.failed, data.covariates)
    return np.array([fit.beta, fit.eta, *fit.gamma])


def fit_lifelines(data: Simulated) -> Floats:
    """Its accelerated failure time model is the same one, with coefficients of −γ/β."""
    import pandas as pd
    from lifelines import WeibullAFTFitter

    names = [f"z{column}" for column in range(data.covariates.shape[1])]
    frame = pd.DataFrame(data.covariates, columns=names).assign(start=data.start, stop=data.stop, failed=data.failed)
    found = WeibullAFTFitter().fit(frame, "stop", "failed", entry_col="start").params_
    beta = np.exp(found["rho_"]["Intercept"])
    return np.array([beta, np.exp(found["lambda_"]["Intercept"]), *(-beta * found["lambda_"][names])])


def fit_surpyval(data: Simulated) -> Floats:
    from surpyval import WeibullPH

    censored = (~data.failed).astype(int)
    eta, beta, *gamma = WeibullPH.fit_tvc(data.life, data.start, data.stop, censored, data.covariates).params
    return np.array([beta, eta, *gamma])


PEERS = {"lifelines": fit_lifelines, "surpyval": fit_surpyval}


@dataclass(frozen=True, eq=False)
class Measured:
    seconds: float
    megabytes: float
    estimates: Floats


def measure(fit: Callable[[Simulated], Floats], data: Simulated, repeats: int = 1) -> Measured:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measure_here, fit, data, repeats).result()


def _measure_here(fit: Callable[[Simulated], Floats], data: Simulated, repeats: int) -> Measured:
    fit(simulated_intervals(2_000))
    with threadpool_limits(1):
        Path("/proc/self/clear_refs").write_text("5")  # Linux forgets the peak so far
        before, times, peaks = _peak_megabytes(), [], []
        for _ in range(repeats):
            started = time.process_time()
            estimates = fit(data)
            times.append(time.process_time() - started)
            peaks.append(_peak_megabytes() - before)
    return Measured(statistics.median(times), peaks[0], estimates)


def _peak_megabytes() -> float:
    return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) * 1024 / 1e6


def evidence_ratio(data: Simulated) -> float:
    histories = histories_of(data)
    fitted = fit_model(histories, Specification([Term(name) for name in histories.names], "hold"))
    ratios = []
    with threadpool_limits(1):
        for _ in range(5):
            started = time.process_time()
            fit_wearline(data)
            between = time.process_time()
            gather_evidence(fitted)
            ratios.append((time.process_time() - between) / (between - started))
    return statistics.median(ratios)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--intervals", type=int, nargs="+", default=[100_000, 1_000_000])
    for count in parser.parse_args().intervals:
        data = simulated_intervals(count)
        ours = measure(fit_wearline, data, repeats=5)
        print(f"{count:,} intervals, {data.failed.sum():,} failures: {ours.seconds:.3f} s, {ours.megabytes:.0f} MB")
        for name, fit in PEERS.items():
            peer = measure(fit, data)
            apart = np.abs(peer.estimates - ours.estimates) / np.maximum(np.abs(ours.estimates), 1)
            print(
                f"  {name}: {peer.seconds:.2f} s, {peer.megabytes:.0f} MB. Wearline is "
                f"{peer.seconds / ours.seconds:.0f} times as fast (target 20) in {ours.megabytes / peer.megabytes:.2f} "
                f"of the memory (target 0.5); the estimates differ by at most {apart.max():.0e}",
                flush=True,
            )
        print(f"  evidence: {evidence_ratio(data):.1f} times the bare fit (target 4 at a million)", flush=True)


if __name__ == "__main__":
    main()
