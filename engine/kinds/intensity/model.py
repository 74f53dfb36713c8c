"""A fitted intensity model, and how its parameters reach the predictors."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from engine.arrays import Floats
from engine.histories.sequences import Stratifier
from engine.kinds.intensity.autodiff import Jet, Numbers
from engine.kinds.intensity.forecast import CovariateDrift
from engine.kinds.intensity.form import Form

Strata = Mapping[Stratifier, Numbers]


@dataclass(frozen=True)
class Parameter:
    """One element of θ, which is in working units: ages in `unit`, and covariates as (z − centre) / spread."""

    name: str
    predictor: str
    part: str | None = None
    by: Stratifier | None = None
    stratum: int | None = None
    column: str | None = None  # of a covariate; a level of an attribute is "attribute=level"
    centre: float = 0.0
    spread: float = 1.0

    def applies(self, part: str | None, strata: Strata) -> Numbers:
        """Whether the parameter acts on this part, in one stratum or in each of an array of them."""
        return self.part == part and (self.by is None or strata[self.by] == self.stratum)

    def weight(self, covariates: Mapping[str, Numbers]) -> Numbers:
        return 1.0 if self.column is None else (covariates[self.column] - self.centre) / self.spread


@dataclass(frozen=True, eq=False)
class IntensityModel:
    form: Form
    parameters: Sequence[Parameter]
    theta: Floats
    unit: float
    strata: Mapping[Stratifier, Sequence[int]]  # those in the data
    attributes: Mapping[str, Sequence[str]]  # those among the covariates, each with its levels if it is text
    drift: CovariateDrift  # of the measurements among the covariates
    oldest: float  # the greatest age in the data, on the model's clock

    @property
    def frailty_variance(self) -> float:
        return float(self.theta[-1]) if self.form.frailty else 0.0

    def predictors(self, part: str | None, strata: Strata, covariates: Mapping[str, Numbers]) -> dict[str, Jet]:
        sums: dict[str, Jet] = {}
        for parameter, value in zip(self.parameters, self.theta, strict=True):
            if np.count_nonzero(applies := parameter.applies(part, strata)):
                term = Jet(value * applies * parameter.weight(covariates))
                sums[parameter.predictor] = sums[parameter.predictor] + term if parameter.predictor in sums else term
        return sums


def parts_of(form: Form) -> Sequence[str | None]:
    return form.parts or [None]
