"""How often automatic selection finds a true covariate, and how often it picks noise, on simulated fleets.

python -m benchmarks.selection [--fleets N] [--lives N ...]
"""

import argparse

import numpy as np

from tests.engine.kinds.phm.selection.fleets import proved_and_guessed, wandering

NOISES = 12


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fleets", type=int, default=200)
    parser.add_argument("--lives", type=int, nargs="+", default=[15, 35, 100])
    arguments = parser.parse_args()
    print("| Lives | Failures | Any noise, of noise alone | Strong found | Moderate found | Any noise beside them |")
    print("and then, as a best guess: | Noise, of noise alone | Strong |")
    for lives in arguments.lives:
        failures, outcomes = [], []
        for seed in range(arguments.fleets):
            signal = wandering(seed, lives, [1.0, 0.5], NOISES)
            (idle, idle_guess), (found, guess) = (
                proved_and_guessed(wandering(seed, lives, [], NOISES)),
                proved_and_guessed(signal),
            )
            failures.append(signal.failed.sum())
            proved = [bool(idle), "true0" in found, "true1" in found, bool(found - {"true0", "true1"})]
            outcomes.append([*proved, bool(idle_guess), "true0" in guess])
        shares = " | ".join(f"{share:.1%}" for share in np.mean(outcomes, axis=0))
        print(f"| {lives} | {np.mean(failures):.0f} | {shares} |", flush=True)


if __name__ == "__main__":
    main()
