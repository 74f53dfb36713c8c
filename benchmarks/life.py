"""Life distributions: their speed against scipy, surpyval and lifelines, and how often their bounds hold the truth.

    python -m benchmarks.life [--lives N] [--samples N] [--data FOLDER]

Times are CPU seconds on one thread, from the arrays to the estimates: the median of three fits, after a small one that
loads the code. `--data` names a folder with power_transformers.csv, shock_absorbers.csv and turbine_cracks.csv, which
are not distributed with Wearline, and compares the fits to them.
"""

import argparse
import statistics
import time
import warnings
from dataclasses import replace
from pathlib import Path

import lifelines
import numpy as np
import pandas as pd
import surpyval
from scipy import stats
from threadpoolctl import threadpool_limits

from benchmarks.false_alarms import TRUE_MODELS, rejection_rates
from engine import fit_life
from tests.engine.kinds.life.coverage import DESIGNS, coverage

SCIPY = {
    "weibull": stats.weibull_min,
    "lognormal": stats.lognorm,
    "loglogistic": stats.fisk,
    "gamma": stats.gamma,
    "exponential": stats.expon,
}
SURPYVAL = dict(zip(SCIPY, ("Weibull", "LogNormal", "LogLogistic", "Gamma", "Exponential"), strict=True))
LIFELINES = {"weibull": lifelines.WeibullFitter, "lognormal": lifelines.LogNormalFitter}

# Each gives the median life.
FITTERS = {
    "Wearline": lambda name, age, failed: _median(fit_life(age, failed, distribution=name).parameters),
    "scipy": lambda name, age, failed: SCIPY[name].median(
        *SCIPY[name].fit(stats.CensoredData.right_censored(age, ~failed), floc=0)
    ),
    "surpyval": lambda name, age, failed: getattr(surpyval, SURPYVAL[name]).fit(age, 1 - failed).qf(0.5),
    "lifelines": lambda name, age, failed: LIFELINES[name]().fit(age, failed).median_survival_time_,
}


def _median(found: dict[str, float]) -> float:
    return np.exp(found["mu"]) if "mu" in found else found["eta"] * np.log(2) ** (1 / found["beta"])


def speed(count: int) -> None:
    random = np.random.default_rng(0)
    for name, life in ("weibull", 1_000 * random.weibull(2, count)), ("lognormal", random.lognormal(6.7, 0.6, count)):
        seen = random.uniform(0, 2_000, count)
        age, failed, seconds = np.minimum(life, seen), life < seen, {}
        for fitter, fit in FITTERS.items():
            fit(name, age[:2_000], failed[:2_000])
            runs = []
            for _ in range(3):
                began = time.process_time()
                median = fit(name, age, failed)
                runs.append(time.process_time() - began)
            seconds[fitter] = statistics.median(runs)
            ratio = seconds[fitter] / seconds["Wearline"]
            print(f"{name:10} {fitter:10} {seconds[fitter]:8.4f} s {ratio:6.1f} times   median life {median:.2f}")


def agreement(folder: Path) -> None:
    """The log-likelihood of each fit. scipy takes no late entry."""
    power, shock, cracks = (
        pd.read_csv(folder / f"{name}.csv") for name in ("power_transformers", "shock_absorbers", "turbine_cracks")
    )
    days, counts, broke = cracks.days.to_numpy(), [*cracks.fail, 167 - cracks.fail.sum()], shock.event == "Failure"
    windows = np.column_stack([np.append(0.0, days), np.append(days, np.inf)])
    fleets = {
        "transformers": (
            {"age": power.time, "failed": power.event, "entry": power.entry},
            {"x": power.time, "c": 1 - power.event, "tl": power.entry},
            None,
        ),
        "shock absorbers": (
            {"age": shock.miles, "failed": broke},
            {"x": shock.miles, "c": 1 - broke},
            np.column_stack([shock.miles, np.where(broke, shock.miles, np.inf)]),
        ),
        "turbine cracks": (
            {"age": [*days, days[-1]], "failed": windows[:, 1] < np.inf, "sound_until": windows[:, 0], "count": counts},
            {"x": [days[0], *windows[1:-1].tolist(), days[-1]], "c": [-1, *[2] * (len(days) - 1), 1], "n": counts},
            np.repeat(windows, counts, axis=0),
        ),
    }
    for fleet, (ours, theirs, ends) in fleets.items():
        for name, peer in SURPYVAL.items():
            own, other = fit_life(**ours, distribution=name).log_likelihood, getattr(surpyval, peer).fit(**theirs)
            by_scipy = "" if ends is None else f"scipy {_by_scipy(SCIPY[name], *ends.T):.4f}"
            print(f"{fleet:16} {name:12} Wearline {own:.4f}  surpyval {-other.neg_ll():.4f}  {by_scipy}")


def _by_scipy(family: stats.rv_continuous, lower: np.ndarray, upper: np.ndarray) -> float:
    data = stats.CensoredData.interval_censored(lower, upper)
    fit, exact = family(*family.fit(data, floc=0)), lower == upper
    return fit.logpdf(lower[exact]).sum() + np.log(fit.sf(lower[~exact]) - fit.sf(upper[~exact])).sum()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--lives", type=int, default=100_000, help="to time on; 0 for no timings")
    parser.add_argument("--samples", type=int, default=1_000, help="of each design; 0 for no coverage")
    parser.add_argument("--data", type=Path)
    asked = parser.parse_args()
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):  # the peers overflow on their way
        if asked.lives:
            speed(asked.lives)
        if asked.data:
            agreement(asked.data)
        for design in DESIGNS if asked.samples else ():
            found = ", ".join(f"{name} {share:.1%}" for name, share in coverage(design, asked.samples).items())
            print(f"95% bounds at ten failures, {design}: {found}", flush=True)
        if asked.samples:
            rates = rejection_rates(replace(TRUE_MODELS["few fail"], lives=30), asked.samples)
            print("30 lives with two moving readings:", {name: 1 - rates[name] for name in rates if "Interval" in name})


if __name__ == "__main__":
    main()
