"""How often the tests of an intensity model reject a true one, and how often `auto` chooses from pure noise.

    python -m benchmarks.repairable_false_alarms [--fleets N]

Each fleet is simulated from the model that is then fitted, with four lives an asset. The tests should reject 5%.
"""

import argparse
from collections import defaultdict
from contextlib import suppress

import numpy as np
from threadpoolctl import threadpool_limits

from engine import EngineError
from engine.kinds.intensity.fit import fit_intensity
from engine.kinds.intensity.goodness import check_fit
from engine.kinds.intensity.selection import select_covariates
from tests.engine.kinds.intensity.simulation import COMBINATIONS, PRESETS, form, power, simulate, with_noise

CASES = ("age_reduction", 6), ("trend_renewal", 6), ("proportional_intensity", 40), ("frailty", 20)


def rejections(name: str, assets: int, fleets: int) -> None:
    case, rejected = (PRESETS | COMBINATIONS)[name], defaultdict(list)
    for seed in range(fleets):
        with suppress(EngineError):
            for test, found in vars(
                check_fit(fit_intensity(case.fleet(assets=assets, seed=seed), case.form))[1]
            ).items():
                rejected[test] += [] if found.reason else [found.rejects()]
    rates = ", ".join(f"{test} {np.mean(each):.1%} of {len(each)}" for test, each in rejected.items() if each)
    print(f"{name}, {assets} assets: {rates}", flush=True)


def choices_from_noise(fleets: int) -> None:
    chosen = 0
    for seed in range(fleets):
        histories = with_noise(simulate(lambda n: power(n.t, 2, 110), 15, seed=seed), fleets + seed)
        chosen += bool(select_covariates(histories, form(covariates=[])).specification.covariates)
    print(f"auto chose one of 8 meaningless readings in {chosen} of {fleets} fleets of 15 assets")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fleets", type=int, default=150)
    fleets = parser.parse_args().fleets
    with threadpool_limits(1):
        for name, assets in CASES:
            rejections(name, assets, fleets)
        choices_from_noise(fleets)


if __name__ == "__main__":
    main()
