"""Likelihood-ratio bounds on one quantity ψ, with the other parameters λ fitted again at each of its values.

The signed root r = ±√(2·(l̂ − l(ψ))) is standard normal only when failures are many: at ten, its 95% bounds cover
about 92%. The modified root is all but normal even then:

    r* = r + ln(q / r) / r,    q = l′(ψ) · √(|I_λλ(ψ)| / |Î|) · π̂ / π(ψ)

I is the observed information, and π a prior whose quantiles are confidence bounds. For a location and a scale σ that
is 1/σ, if the lives were followed until a given number had failed.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Floats
from engine.numerics.differences import derivatives
from engine.numerics.newton import Controls, Point, maximise

_CONTROLS = Controls(iterations=60, tolerance=1e-3, final_gain=1e-6, stalled_gain=1e-7)
_FARTHEST = 100.0  # ψ is a logarithm, so a bound farther than this from the estimate counts as infinite
_LARGEST_CORRECTION = 1.0  # of r; beyond it the expansion behind r* has broken down, as on two or three failures
_CLOSE = 5e-3  # the tolerance in r; one more Newton step is taken from there


def cut_short(hazard_at_failure: float, longest_failed: bool) -> float:
    """The extra power of 1/σ in the prior under censoring by age (type I), rather than at a failure (type II).

    The gap after the last failure then also informs on σ, the more so the fewer lives fail. The mean cumulative
    hazard of the failed lives measures that: it is 1 if all fail, and near 0 if few do.
    """
    return 0.0 if longest_failed else max(1 - hazard_at_failure, 0.0)


@dataclass(frozen=True, eq=False)
class Profile:
    """A likelihood in θ, seen in the coordinates φ of which ψ is one."""

    likelihood: Callable[[Floats], Point]
    theta_of: Callable[[Floats], Floats]  # a column a point
    estimate: Floats  # φ at the maximum
    position: int  # of ψ in φ
    lower: Floats  # φ stays within these, and a coordinate whose two are equal is fixed
    upper: Floats
    log_prior: Callable[[Floats], float] | None  # ln π(θ); None for the plain root r

    def bounds(self, quantile: float) -> tuple[float, float]:
        """The ψ on each side at which the root reaches this quantile. Infinite if it does not within the limits."""
        with np.errstate(all="ignore"):
            peak = self._at(self.estimate)
            return self._bound(peak, -1.0, quantile), self._bound(peak, 1.0, quantile)

    def _bound(self, peak: Point, side: float, quantile: float) -> float:
        """Newton's method in the distance from the estimate, safeguarded by bisection."""
        at, start = self.position, self.estimate[self.position]
        limit = (self.upper if side > 0 else self.lower)[at]
        room = min(side * (limit - start), _FARTHEST)
        curvature = peak.information[at] @ self._tangent(peak)
        distance = min(quantile / math.sqrt(curvature) if curvature > 0 else 1.0, 2.0, room)
        within, beyond, known = 0.0, math.inf, peak
        for _ in range(60):
            point = self._held(start + side * distance, known)
            root, following = math.sqrt(max(2 * (peak.value - point.value), 0.0)), math.nan
            slope = -side * point.gradient[at]
            if 0 < root < math.inf and slope > 0:
                modified = root + self._correction(peak, point, root, slope)
                following, root = distance + (quantile - modified) * root / slope, modified
                if abs(quantile - root) < _CLOSE:
                    return float(start + side * min(following, room))
            if root > quantile:
                beyond = distance
            elif distance >= room:
                return side * math.inf
            else:
                within, known = distance, point
            if beyond - within < 1e-4 * within:
                break
            if not within < following < beyond:
                following = (within + beyond) / 2
            distance = min(following, 3 * distance, room)
        return float(start + side * beyond)

    def _at(self, phi: Floats) -> Point:
        """The likelihood in φ, by the chain rule."""
        theta, slopes, bends = derivatives(self.theta_of, phi)
        if np.isfinite(bends).all() and np.isfinite((point := self.likelihood(theta)).information).all():
            information = slopes.T @ point.information @ slopes - np.tensordot(point.gradient, bends, axes=1)
            return Point(phi, point.value, point.gradient @ slopes, information)
        return Point(phi, -math.inf, np.zeros(len(phi)), np.eye(len(phi)))

    def _held(self, psi: float, known: Point) -> Point:
        """The maximum over λ at this ψ, starting along the tangent from a `known` point, or else from that point."""
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[self.position] = upper[self.position] = psi
        best = replace(known, value=-math.inf)
        for start in known.theta + (psi - known.theta[self.position]) * self._tangent(known), known.theta:
            ascent = maximise(self._at, start.clip(lower, upper), lower, upper, _CONTROLS)
            if ascent.outcome == "maximum":
                return self._at(ascent.point.theta)
            best = max(best, ascent.point, key=lambda point: point.value)
        return best

    def _others(self, point: Point) -> list[int]:
        """The positions of λ, less those that a limit holds."""
        inside = (self.lower < point.theta) & (point.theta < self.upper)
        return [index for index in np.flatnonzero(inside).tolist() if index != self.position]

    def _tangent(self, point: Point) -> Floats:
        """dφ/dψ along the profile."""
        others, tangent = self._others(point), np.eye(len(point.theta))[self.position]
        tangent[others] = -np.linalg.lstsq(
            point.information[others][:, others], point.information[others, self.position]
        )[0]
        return np.asarray(tangent)

    def _correction(self, peak: Point, point: Point, root: float, slope: float) -> float:
        """r* − r, on the side where both are positive."""
        others = self._others(peak)
        if self.log_prior is None or others != self._others(point):
            return 0.0
        log_prior, every = self.log_prior, [self.position, *others]

        def weight(point: Point, among: list[int]) -> float:
            """ln(√|I| / π), with π carried over from θ to φ."""
            theta, slopes, _ = derivatives(self.theta_of, point.theta)
            stretch = np.linalg.slogdet(slopes[every][:, every])[1]
            return float(np.linalg.slogdet(point.information[among][:, among])[1] / 2 - stretch - log_prior(theta))

        correction = (math.log(slope / root) + weight(point, others) - weight(peak, every)) / root
        return float(np.clip(np.nan_to_num(correction), -_LARGEST_CORRECTION, _LARGEST_CORRECTION))
