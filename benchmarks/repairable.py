"""The time to fit each preset, against the Weibull model's on the same records.

    python -m benchmarks.repairable [--intervals N]

Each preset gets a fleet simulated from its own model. Times are CPU seconds on one thread, the best of three. Both fits
start from the same histories and end with standard errors; the Weibull one leaves out its bands and transitions. The
last column compares instead with `fit_weibull_phm` on intervals that were cut beforehand.
"""

import argparse
import time
from collections.abc import Callable

from threadpoolctl import threadpool_limits

from engine import fit_weibull_phm
from engine.histories import Histories
from engine.kinds.intensity.fit import fit_intensity
from engine.kinds.phm.fitting import Specification, Term, design_of
from engine.kinds.phm.hazard import fit_intervals
from tests.engine.kinds.intensity.simulation import COMBINATIONS, PRESETS, Case

WEIBULL = Specification([Term("z")], "hold")


def seconds(work: Callable[[], object]) -> float:
    times = []
    for _ in range(3):
        began = time.process_time()
        work()
        times.append(time.process_time() - began)
    return min(times)


def fit_weibull(fleet: Histories) -> None:
    design = design_of(fleet, WEIBULL)
    fit_intervals(design.intervals, design.names)


def measure(name: str, case: Case, intervals: int) -> None:
    fleet = case.fleet(assets=round(intervals * 500 / len(case.fleet(assets=500).age)))
    rows = design_of(fleet, WEIBULL).intervals
    own, weibull = seconds(lambda: fit_intensity(fleet, case.form)), seconds(lambda: fit_weibull(fleet))
    bare = seconds(lambda: fit_weibull_phm(rows.start, rows.stop, rows.failed, rows.covariates))
    print(f"{name:26}{len(fleet.age):10,}{own:9.3f}{weibull:9.3f}{own / weibull:8.1f}{own / bare:12.1f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--intervals", type=int, default=100_000)
    intervals = parser.parse_args().intervals
    print(f"{'':26}{'intervals':>10}{'preset':>9}{'Weibull':>9}{'ratio':>8}{'to arrays':>12}")
    with threadpool_limits(1):
        for name, case in (PRESETS | {"frailty": COMBINATIONS["frailty"]}).items():
            measure(name, case, intervals)


if __name__ == "__main__":
    main()
