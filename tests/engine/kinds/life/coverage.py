"""How often 95% bounds hold the truth, in simulated Weibull samples with about ten failures."""

from collections import Counter

import numpy as np

from engine import fit_life
from engine.evidence.hypothesis_tests import NORMAL_QUANTILE
from engine.histories import Intervals
from engine.kinds.phm.hazard import fit_intervals
from engine.kinds.phm.hazard.bounds import log_bounds

BETA, ETA, GAMMA = 2.0, 1_000.0, np.array([0.7, 0.0])
# The lives, the ages at which they are stopped, and whether they have covariates.
DESIGNS = {
    "10 lives, all failed": (10, lambda life, random: np.inf, False),
    "30 lives, stopped at the tenth failure": (30, lambda life, random: np.sort(life)[9], False),
    "200 lives, stopped at one age": (200, lambda life, random: 226.0, False),
    "25 lives, stopped at random": (25, lambda life, random: random.uniform(0, 1_400, 25), False),
    "10 lives, all failed, two covariates": (10, lambda life, random: np.inf, True),
    "25 lives, stopped at random, two covariates": (25, lambda life, random: random.uniform(0, 1_350, 25), True),
    "200 lives, stopped at one age, two covariates": (200, lambda life, random: 202.0, True),
}


def coverage(design, samples, seed=0):
    """By quantity. A sample with under five failures is drawn again, since any fit to it is graded doubtful."""
    (count, stops, has_covariates), random, held = DESIGNS[design], np.random.default_rng(seed), Counter()
    for _ in range(samples):
        failed = np.zeros(count, bool)
        while failed.sum() < 5:
            covariates = random.normal(size=(count, len(GAMMA))) * has_covariates
            life = ETA * (random.exponential(size=count) / np.exp(covariates @ GAMMA)) ** (1 / BETA)
            age = np.minimum(life, stops(life, random))
            failed = age == life
        if has_covariates:
            intervals = Intervals(np.zeros(count), age, failed, covariates)
            fit = fit_intervals(intervals, ["a", "b"])
            on_beta, on_eta = log_bounds(intervals, np.arange(count), fit, NORMAL_QUANTILE)
            bounds = {"β": (BETA, *np.exp(on_beta)), "η": (ETA, *np.exp(on_eta or (0, 0)))}
        else:
            fit = fit_life(age, failed, distribution="weibull")
            bounds = {"β": (BETA, *fit.interval("beta")[1:]), "η": (ETA, *fit.interval("eta")[1:])}
            bounds["B10"] = ETA * (-np.log(0.9)) ** (1 / BETA), *fit.b_life(10)[1:]
        held.update({name: int(lower < truth < upper) for name, (truth, lower, upper) in bounds.items()})
    return {name: times / samples for name, times in held.items()}
