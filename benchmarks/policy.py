"""The speed and memory of policy jobs, against the dense recursion of Banjevic et al. (2001), Appendix 4.

    python -m benchmarks.policy [--dense-limits N]

Times are CPU seconds on one thread. The dense recursion takes a minute or more for its 100 limits; with
--dense-limits it evaluates N of them, evenly spread, and its time is scaled.
"""

import argparse
import math
import multiprocessing
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial, reduce

import numpy as np
from scipy.linalg import expm
from threadpoolctl import threadpool_limits

from engine.arrays import Floats, ignore_progress
from engine.kinds.phm.model import Chain, Covariate, Model
from engine.kinds.phm.policy import TabulatedSolution, optimise, solve
from engine.kinds.phm.policy.control_limit import evaluate, measure_risks
from engine.kinds.phm.policy.interval_tables import plan, tabulate_intervals
from engine.options import Options
from tests.engine.advising import advise
from wearline.db.sql import to_json
from wearline.kinds.policy_request import PolicyIn
from wearline.kinds.weibull_phm.archive import ARCHIVE
from wearline.kinds.weibull_phm.policies import report_policy

INTERVALS = 150
LIMITS = 100
PREVENTIVE, FAILURE = 25_000.0, 162_200.0


def wearing_model(covariates: int, bands: int = 5) -> Model:
    """Like the pumps: readings wander between bands, mostly upward, and the hazard spans a factor of e¹⁰."""
    random = np.random.default_rng(0)
    values = np.linspace(0, 1, bands) ** 1.5
    listed, chains = [], []
    for position in range(covariates):
        speeds = random.uniform(0.5, 1.5, (bands, bands)) * (bands - 1) / 4
        rates = speeds * (0.004 * np.eye(bands, k=1) + 0.003 * np.eye(bands, k=-1))
        rates -= np.diag(rates.sum(axis=1))
        gamma = 10 / covariates * random.uniform(0.8, 1.2)
        listed.append(Covariate(f"z{position}", gamma, (values[1:] + values[:-1]) / 2, values))
        chains.append(Chain((position,), np.eye(bands)[0], rates[None]))
    return Model(1.5, math.log(3000), tuple(listed), tuple(chains))


def spanning(model: Model, intervals: int) -> Options:
    """Held options whose interval cuts the ages that 1 life in a million outlives into `intervals`."""
    oldest = plan(model, Options(PREVENTIVE, FAILURE, rule="age")).lifespan.oldest
    return Options(PREVENTIVE, FAILURE, oldest / intervals, between_inspections="held")


def dense_recursion(model: Model, interval: float, limits: Floats) -> Floats:
    """Φ for each limit d, one limit at a time with the joint matrix, stopping once no probability is left."""
    moves = reduce(np.kron, [expm(chain.rates[0] * interval) for chain in model.chains if chain.rates is not None])
    psi = np.exp(reduce(np.add.outer, [each.gamma * each.values for each in model.covariates]).ravel())
    beta, eta = model.beta, math.exp(model.log_eta)
    nodes, weights = np.polynomial.legendre.leggauss(4)
    costs = []
    for limit in limits:
        crossing = eta * (limit / (FAILURE - PREVENTIVE) * eta / (beta * psi)) ** (1 / (beta - 1))
        alive = np.eye(1, len(psi))[0]
        failing = working = 0.0
        for start in np.arange(INTERVALS) * interval:
            length = np.clip(crossing - start, 0, interval)
            ages = start + length * np.append((nodes + 1) / 2, 1.0)[:, None]
            survival = np.exp(-psi * ((ages / eta) ** beta - (start / eta) ** beta))
            failing += alive @ (1 - survival[-1])
            working += alive @ (weights @ survival[:-1] * length / 2)
            alive = (alive * survival[-1] * (length == interval)) @ moves
            if alive.sum() < 1e-11:
                break
        costs.append((PREVENTIVE + (FAILURE - PREVENTIVE) * failing) / working)
    return np.array(costs)


def whole_job(model: Model, options: Options) -> TabulatedSolution:
    """All that the job computes: every rule, the table of remaining life, the result and the stored archive."""
    policy = optimise(model, options)
    to_json(report_policy(policy, PolicyIn(), ignore_progress).result)
    ARCHIVE.pack(policy)
    return policy


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    start = time.process_time()
    for _ in range(repeats):
        work()
    return (time.process_time() - start) / repeats


def large_job(between_inspections: str) -> tuple[float, float]:
    """Seconds and peak megabytes, in a process of its own."""
    threadpool_limits(1)
    model = wearing_model(6)
    options = spanning(model, INTERVALS)
    if between_inspections == "continuous":
        options = replace(options, between_inspections="continuous")
    spent = seconds(lambda: whole_job(model, options))
    return spent, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def against_dense(dense_limits: int) -> None:
    model = wearing_model(5)
    options = spanning(model, INTERVALS)
    both = options, replace(options, between_inspections="continuous")
    # In turns, and the quickest of each, so that a drift in the machine's speed falls on both alike.
    held, continuous = np.min([[seconds(partial(whole_job, model, each)) for each in both] for _ in range(3)], axis=0)
    # The limits of a cost curve, from well below the best to where the rule is running to failure.
    limits = (solve(model, options).control_limit or 0.0) * np.geomspace(0.1, 100, dense_limits)
    start = time.process_time()
    expected = dense_recursion(model, options.inspection_interval or 0.0, limits)
    dense = (time.process_time() - start) * LIMITS / dense_limits
    tables = tabulate_intervals(plan(model, options), ignore_progress)
    failing, working = evaluate(tables, measure_risks(tables, True), np.log(limits / (FAILURE - PREVENTIVE))).T
    difference = np.abs(options.losses.rate(failing, working, 0.0) / expected - 1).max()
    print(f"3,125 states, {tables.plan.regular} intervals")
    print(f"  dense recursion, {LIMITS} limits  {dense:7.2f} s  ({dense_limits} timed; Φ agrees to {difference:.0e})")
    print(f"  whole job, held              {held:7.2f} s  {dense / held:.0f} times faster")
    print(f"  whole job, continuous        {continuous:7.2f} s  {continuous / held:.1f} times held")


def small_models() -> None:
    for covariates, bands, intervals in ((2, 5, 60), (1, 30, 400)):
        model = wearing_model(covariates, bands)
        options = replace(spanning(model, intervals), between_inspections="continuous")
        spent = seconds(lambda: solve(model, options), 5)  # noqa: B023
        print(f"{bands**covariates} states, {intervals} intervals: solve {spent * 1000:.0f} ms")
    model = wearing_model(2)
    policy = optimise(model, Options(PREVENTIVE, FAILURE, 50.0))
    random = np.random.default_rng(0)
    ages, readings = random.uniform(0, 1000, 100_000), random.uniform(0, 1, (100_000, 2))
    one = seconds(lambda: advise(policy, ages[:1], readings[:1], ages[:1]), 1000)
    many = seconds(lambda: advise(policy, ages, readings, 0.9 * ages))
    print(f"advice: {one * 1000:.2f} ms for one asset, {many:.1f} s for 100,000")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--dense-limits", type=int, default=LIMITS)
    dense_limits = parser.parse_args().dense_limits
    threadpool_limits(1)
    # First, because a child's peak memory starts from its parent's.
    for between_inspections in ("held", "continuous"):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            spent, megabytes = pool.submit(large_job, between_inspections).result()
        print(f"15,625 states, {between_inspections}: {spent:.1f} s, {megabytes:.0f} MB at the peak")
    against_dense(dense_limits)
    small_models()


if __name__ == "__main__":
    main()
