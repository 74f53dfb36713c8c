"""Trial fits, all on the same lives and intervals, so that their likelihoods can be compared."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy.special import chdtri

from engine.arrays import Bools, Floats, Ints
from engine.errors import Caveat, EngineError
from engine.histories import Histories, Interpolation, intervals_of, knots_of
from engine.histories.attributes import attribute_columns
from engine.histories.derived import derive
from engine.histories.unread import unread_until
from engine.kinds.phm.fitting import Specification, Term
from engine.kinds.phm.hazard import WeibullFit, fit_intervals
from engine.kinds.phm.selection.transforms import number
from engine.numerics.weighted import median

FALSE_ALARMS = 0.05  # the chance aimed at, of choosing anything from pure noise
TRANSFORM_PENALTY = 2.0  # as Akaike charges for a parameter

Clock = Callable[[Ints, Floats], Floats]  # the time that these lives show at these ages


@dataclass(frozen=True, eq=False)
class Candidate:
    term: Term
    columns: Floats  # a row an interval
    gain: float  # the likelihood-ratio statistic, 2·Δ ln L, against age alone
    penalty: float  # of the information criterion; messages call it the price
    unearned: float = 0.0  # the gain due only to which lives had the sensor; already subtracted from `gain`

    @property
    def net_gain(self) -> float:
        return self.gain - self.penalty


class Trials:
    """Fits to these histories, for a choice among so many measurements and attributes."""

    def __init__(
        self,
        histories: Histories,
        interpolation: Interpolation,
        shape: float | None,
        choices: int,
        clock: Clock | None = None,
    ) -> None:
        """With a `clock`, the hazard is a Weibull one in that clock's time rather than in age."""
        self.histories, self.clock = histories, clock
        self._interpolation, self._shape, self.choices = interpolation, shape, max(choices, 1)
        bare = histories.measurements([])
        self._intervals, self._life = intervals_of(bare, knots_of(bare)[0], interpolation)
        self._start_ages = self._intervals.start
        if clock:
            start, stop = (clock(self._life, age) for age in (self._intervals.start, self._intervals.stop))
            self._intervals = replace(self._intervals, start=start, stop=np.maximum(stop, np.maximum(start, 1e-12)))
        self.by_age = fit_intervals(self._intervals, [], shape)
        self.failures = self.by_age.failures
        self._fits: dict[tuple[str, ...], WeibullFit | None] = {}

    def penalty(self, parameters: int) -> float:
        """The greater of BIC's k·ln(failures) and the Bonferroni χ² quantile for the best of so many choices."""
        by_chance = float(chdtri(parameters, FALSE_ALARMS / self.choices))
        # With few failures, noise gains more than χ² says. This allowance comes from simulation.
        return max(parameters * math.log(self.failures), by_chance * (1 + 2 / self.failures))

    def candidate(self, term: Term) -> Candidate:
        """The term fitted alone, with its gain and penalty. Raises EngineError if it cannot be fitted."""
        unearned = 0.0
        if (unread := self._unread(term)).any():
            [term] = self.with_stand_ins([term])
            unearned = self._gain(self.fit(unread[:, None].astype(float), term.name))
        columns = self.columns([term])
        penalty = self.penalty(columns.shape[1]) + (TRANSFORM_PENALTY if term.expression else 0.0)
        return Candidate(term, columns, self._gain(self.fit(columns, term.name)) - unearned, penalty, unearned)

    def gain(self, candidates: Sequence[Candidate]) -> float:
        """The gain of these together, or −∞ where they have no estimate, as when one repeats another."""
        if len(candidates) < 2:
            return sum(candidate.gain for candidate in candidates)
        fit = self._together(candidates)
        return self._gain(fit) - max(candidate.unearned for candidate in candidates) if fit else -math.inf

    def wald(self, candidates: Sequence[Candidate]) -> list[float]:
        """Each candidate's Wald statistic γᵀV⁻¹γ: roughly its gain over the others, from a single fit."""
        if len(candidates) < 2 or not (fit := self._together(candidates)):
            return [candidate.gain for candidate in candidates]
        covariance, ends = fit.covariance_with_log_eta[2:, 2:], np.cumsum([c.columns.shape[1] for c in candidates])
        blocks = [slice(end - candidate.columns.shape[1], end) for candidate, end in zip(candidates, ends, strict=True)]
        return [float(fit.gamma[at] @ np.linalg.solve(covariance[at, at], fit.gamma[at])) for at in blocks]

    def fit(self, columns: Floats, name: str = "a covariate") -> WeibullFit:
        intervals, names = replace(self._intervals, covariates=columns), [name] * columns.shape[1]
        try:
            return fit_intervals(intervals, names, self._shape)
        except EngineError as error:
            if error.code != "no_finite_estimate" or self._shape is not None:
                raise
        # Readings that explain all the ageing leave the shape unidentified. They are still tried, with β = 1.
        return fit_intervals(intervals, names, 1.0)

    def columns(self, terms: Sequence[Term]) -> Floats:
        """The terms' values in each interval. A life with none takes the usual one, to stay in every trial."""
        return np.hstack([self._columns(term) for term in terms])

    def with_stand_ins(self, terms: Sequence[Term]) -> list[Term]:
        """The terms with each `when_unread` set so that the time before a sensor was fitted gets its observed risk.

        That time is given an effect δ of its own, and the values are moved until γ·z takes δ up, each in proportion
        to its spread. They are kept within those that were read.
        """
        terms, columns = list(terms), [self.columns([term]) for term in terms]
        fitted_together: dict[bytes, list[int]] = {}
        for position, term in enumerate(terms):
            if (unread := self._unread(term)).any():
                fitted_together.setdefault(unread.tobytes(), []).append(position)
        if not fitted_together:
            return terms
        flags = [np.frombuffer(unread, dtype=bool) for unread in fitted_together]
        gamma = self.fit(np.column_stack([*columns, *flags]), terms[0].name).gamma
        slopes = gamma[np.cumsum([block.shape[1] for block in columns]) - 1]
        for positions, unread, delta in zip(fitted_together.values(), flags, gamma[-len(flags) :], strict=True):
            read = np.hstack([columns[position][~unread] for position in positions])
            spread, slope = np.ptp(read, axis=0), slopes[positions]
            shifts = delta * np.sign(slope) * spread / (np.abs(slope) @ spread or 1.0)
            for position, shift, values in zip(positions, shifts, read.T, strict=True):
                value = np.clip((terms[position].when_unread or 0.0) + shift, values.min(), values.max())
                terms[position] = replace(terms[position], when_unread=float(number(value, np.ptp(values) or 1.0)))
        return terms

    def _unread(self, term: Term) -> Bools:
        """The intervals before the term's sensor was fitted, if it has a `when_unread`."""
        if term.when_unread is None:
            return np.zeros(len(self._life), dtype=bool)
        return self._start_ages < unread_until(self._derived(term), term.name)[self._life]

    def _derived(self, term: Term) -> Histories:
        return derive(self.histories, {term.name: term.expression}) if term.expression else self.histories

    def _together(self, candidates: Sequence[Candidate]) -> WeibullFit | None:
        key = tuple(candidate.term.name for candidate in candidates)
        if key not in self._fits:
            try:
                self._fits[key] = self.fit(np.hstack([candidate.columns for candidate in candidates]))
            except EngineError:
                self._fits[key] = None
        return self._fits[key]

    def _columns(self, term: Term) -> Floats:
        histories = self._derived(term)
        if term.name in histories.names:
            histories = histories.measurements([term.name])
            late = {} if term.when_unread is None else {term.name: term.when_unread}
            values = intervals_of(histories, knots_of(histories, late)[0], self._interpolation)[0].covariates
        else:
            given = histories.attributes[term.name]
            if given.dtype.kind == "U":
                levels, level = np.unique(given[given != ""], return_inverse=True)
                counts = np.bincount(level, histories.weights[given != ""])
                filled = np.where(given == "", levels[counts.argmax()], given)
                histories = replace(histories, attributes={term.name: filled})
            values = attribute_columns(histories, term.name)[0][self._life]
        blank = np.isnan(values)
        if blank.all() or np.isinf(values).any():
            raise EngineError("undefined_covariate", f"{term.name} has no finite value in some or all of the lives.")
        if not blank.any():
            return values
        return np.where(blank, median(values[~blank], self._intervals.weights[~blank[:, 0]]), values)

    def _gain(self, fit: WeibullFit) -> float:
        return 2 * (fit.log_likelihood - self.by_age.log_likelihood)


Action = Literal["screened_out", "transformed", "combined", "dropped", "selected", "banded", "changed"]


@dataclass(frozen=True)
class Step:
    action: Action
    covariate: str | None  # None where a setting of the whole model is changed
    reason: str


@dataclass(frozen=True)
class Selection:
    specification: Specification
    steps: list[Step]
    caveats: list[Caveat]
