"""Bands for a health index: the most for which the remaining life's intervals keep their nominal coverage.

An index that only rises passes through its bands in turn, and a chain makes each stay exponential. So the more bands
there are, the narrower the remaining life's distribution, whatever the data say. Their number must be calibrated.
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import expm

from engine.arrays import Floats, Progress
from engine.histories import Histories
from engine.kinds.phm.condition.bands import band_values
from engine.kinds.phm.condition.transitions import Transitions, estimate_chain
from engine.kinds.phm.fitting import Specification, Term, design_of, observed
from engine.kinds.phm.hazard import fit_intervals
from engine.kinds.phm.model import Covariate
from engine.kinds.phm.selection.transforms import number
from engine.numerics.weighted import quantile

COUNTS = (60, 50, 40, 32, 25, 20, 15, 10)  # of bands, tried in turn
LEVEL = 0.9  # the coverage aimed at
GRID = 400  # time steps in the longest life, for computing coverage
_LOWEST, _HIGHEST = 0.1, 0.999  # the outer edges: quantiles of the failed lives' first values, and of all values


def calibrate_bands(
    histories: Histories, specification: Specification, term: Term, progress: Progress
) -> tuple[list[float], float]:
    """The edges of the most equal-width bands whose intervals of remaining life reach LEVEL, and their coverage."""
    design = design_of(histories, replace(specification, covariates=[term]))
    hazard = fit_intervals(design.intervals, design.names, 1.0)
    gamma, readings = float(hazard.gamma[0]), observed(design, term.name)
    # The lowest band holds the start of some lives that failed, so that a chain can leave every band but the last.
    read = ~np.isnan(design.histories.readings[:, 0])
    lives, firsts = np.unique(design.histories.life[read], return_index=True)
    starts = firsts[design.histories.failed[lives]]
    low = float(quantile(readings.values[starts], _LOWEST, readings.counts[starts]))
    high = float(quantile(readings.values, _HIGHEST, readings.counts))
    for done, count in enumerate(COUNTS):
        progress(done / len(COUNTS))
        edges = np.array([float(number(edge, high - low)) for edge in np.linspace(low, high, count)[1:]])
        index = Covariate(term.name, gamma, edges, band_values(readings, edges)[0])
        rates = estimate_chain(design.histories, design.knots, {0: index}, Transitions())[0].rates
        assert rates is not None
        hazards = np.exp(np.minimum(gamma * index.values - hazard.log_eta, np.log(1e6 / histories.end.max())))
        coverage = _coverage(design.histories, index, rates[0] - np.diag(hazards))
        if coverage >= LEVEL:
            break
    return edges.tolist(), coverage


def _coverage(histories: Histories, index: Covariate, generator: Floats) -> float:
    """The intervals' coverage over every inspection. A censored life counts by its chance of ending inside."""
    step = histories.end.max() / GRID
    move, alive = expm(generator * step), np.ones((GRID + 2, len(generator)))
    for ahead in range(GRID + 1):
        alive[ahead + 1] = move @ alive[ahead]
    left = (histories.end[histories.life] - histories.age) / step
    rows = ~np.isnan(histories.readings[:, 0]) & (left > 0)
    band, (part, whole) = index.band_of(histories.readings[rows, 0]), np.modf(left[rows])
    before, after = alive[whole.astype(int), band], alive[whole.astype(int) + 1, band]
    survival, tail = before + part * (after - before), (1 - LEVEL) / 2
    inside = (survival >= tail) & (survival <= 1 - tail)
    chance = np.clip(survival - tail, 0.0, LEVEL) / np.maximum(survival, tail)
    life = histories.life[rows]
    return float(np.average(np.where(histories.failed[life], inside, chance), weights=histories.weights[life]))
