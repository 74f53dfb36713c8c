"""A model's parameters: how they are answered, stored, and given for a model made elsewhere."""

import math
from itertools import pairwise
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from engine.arrays import Floats
from engine.kinds.phm.model import Chain, Covariate, Model
from wearline.core import limits
from wearline.core.fields import Finite, Input, Name, Number, Positive
from wearline.kinds.model_request import Expression
from wearline.kinds.weibull_phm.archive import COVARIATE


def _rising(numbers: list[float]) -> list[float]:
    if any(later <= earlier for earlier, later in pairwise(numbers)):
        raise ValueError("each must be higher than the one before")
    return numbers


Row = Annotated[list[Number], Field(min_length=1, max_length=limits.BANDS)]
Matrices = Annotated[list[Annotated[list[Row], Field(max_length=limits.BANDS)]], Field(max_length=limits.AGE_RANGES)]
Bands = Annotated[
    list[Number], Field(max_length=limits.BANDS - 1, description="Upper edges, inclusive."), AfterValidator(_rising)
]
AgeBreaks = Annotated[
    list[Positive],
    Field(max_length=limits.AGE_RANGES - 1, description="Where one range of age ends and the next begins."),
    AfterValidator(_rising),
]


class Movement(Input):
    """Either `rates`, or `probabilities` with their `step`. Both hold one matrix for each age range."""

    rates: Matrices | None = Field(default=None, description="From a row's state to a column's, per unit of age.")
    probabilities: Matrices | None = Field(default=None, description="Of each move within one step.")
    step: Positive | None = None
    with_services: Matrices | None = Field(
        default=None, description="The same with the services on record, for a policy with no `service_interval`."
    )
    initial: Row | None = Field(default=None, description="The chance of each state when new. Left out, the lowest.")

    def check_movement(self, name: str, states: int, ranges: int) -> None:
        if (self.rates is None) == (self.probabilities is None) or (self.step is None) != (self.probabilities is None):
            raise ValueError(f"{name} needs either `rates`, or `probabilities` and their `step`")
        self._check_matrices(self.rates or self.probabilities or [], name, states, ranges)
        if self.with_services is not None:
            self._check_matrices(self.with_services, f"`with_services` of {name}", states, ranges)
        if self.initial and (len(self.initial) != states or min(self.initial) < 0 or abs(sum(self.initial) - 1) > 0.01):
            raise ValueError(f"`initial` of {name} must be {states} chances that sum to 1")

    def _check_matrices(self, given: Matrices, name: str, states: int, ranges: int) -> None:
        if len(given) != ranges or any({len(matrix), *map(len, matrix)} != {states} for matrix in given):
            raise ValueError(f"{name} needs a list of {ranges} matrices, one an age range, each {states} by {states}")
        matrices = np.array(given)
        moves = matrices * (1 - np.eye(states)) if self.rates else matrices
        if (moves < 0).any():
            raise ValueError(f"{name} has a negative rate or chance of moving")
        # Printed matrices are rounded, so the sums need not be exact.
        row_sum = 0 if self.rates else 1
        if (np.abs(matrices.sum(axis=2) - row_sum) > 0.01 * moves.sum(axis=2)).any():
            raise ValueError(f"each row of the matrices of {name} must sum to {row_sum}")


class CovariateParameters(Movement):
    name: Name
    gamma: Number
    bands: Bands
    values: Row = Field(description="The reading that stands for each band.")
    expression: Expression | None = None
    reset_by_service: bool | None = Field(default=None, description="Left out, as the fleet's measurement says.")
    attribute: bool = Field(default=False, description="It is a fixed attribute of the asset, and needs no rates.")
    levels: list[Name] = Field(default=[], description="Of an attribute that is text: one for each of `values`.")
    seen: list[Number] | None = Field(
        default=None, min_length=2, max_length=2, description="The lowest and highest values it was fitted on."
    )
    when_unread: Number | None = Field(default=None, description="Its value in the fit, before its sensor was fitted.")

    @model_validator(mode="before")
    @classmethod
    def _levels_need_no_bands(cls, given: object) -> object:
        return given | {"bands": []} if isinstance(given, dict) and given.get("levels") else given

    @model_validator(mode="after")
    def _values_lie_in_their_bands(self) -> Self:
        if self.levels:
            if not self.attribute or not len(set(self.levels)) == len(self.levels) == len(self.values):
                raise ValueError(f"{self.name} must be an `attribute`, with a different level for each value")
            if self.values != sorted(self.values):
                raise ValueError(f"list the levels of {self.name} in the order of their values, the lowest first")
        elif np.searchsorted(self.bands, self.values, side="left").tolist() != list(range(len(self.bands) + 1)):
            raise ValueError(f"{self.name} needs {len(self.bands) + 1} values, each inside its band")
        return self


class JointChain(Movement):
    """Covariates that move together. The states run over their bands, the last covariate's fastest."""

    covariates: list[Name] = Field(min_length=2, max_length=8)


class Parameters(Input):
    """h(t, z) = (β/η) (t/η)^(β−1) exp(γ·z). Covariates move independently, unless they are in `joint`."""

    beta: Finite = Field(ge=1e-3, le=1e6)
    eta: Finite | None = Field(default=None, gt=0, description="Null where it is beyond a number's range.")
    log_eta: Number | None = Field(default=None, description="In the place of such an `eta`.")
    age_breaks: AgeBreaks = []
    covariates: list[CovariateParameters] = Field(default=[], max_length=limits.COVARIATES)
    joint: list[JointChain] = Field(default=[], max_length=limits.COVARIATES)
    oldest: Positive | None = Field(default=None, description="The greatest age it was fitted on.")

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if (self.eta is None) == (self.log_eta is None):
            raise ValueError("give either `eta` or `log_eta`")
        bands = {covariate.name: len(covariate.values) for covariate in self.covariates}
        joined = [name for chain in self.joint for name in chain.covariates]
        if len(bands) < len(self.covariates) or len(set(joined) & set(bands)) < len(joined):
            raise ValueError("list each covariate once, and join only those listed, in one chain at most")
        ranges = len(self.age_breaks) + 1
        for chain in self.joint:
            chain.check_movement(
                " with ".join(chain.covariates), math.prod(map(bands.__getitem__, chain.covariates)), ranges
            )
        for covariate in self.covariates:
            still = covariate.rates is None and covariate.probabilities is None
            if covariate.name in joined:
                if not still:
                    raise ValueError(f"{covariate.name} moves in a joint chain, so leave out its own rates")
                continue
            if still and covariate.attribute:
                covariate.rates = np.zeros((ranges, *[len(covariate.values)] * 2)).tolist()
            covariate.check_movement(covariate.name, len(covariate.values), ranges)
        return self


def model_of(parameters: Parameters) -> Model:
    names = [covariate.name for covariate in parameters.covariates]
    joined = {name for chain in parameters.joint for name in chain.covariates}
    chains = [
        *(_chain(chain, [names.index(name) for name in chain.covariates]) for chain in parameters.joint),
        *(
            _chain(covariate, [names.index(covariate.name)])
            for covariate in parameters.covariates
            if covariate.name not in joined
        ),
    ]
    return Model(
        parameters.beta,
        math.log(parameters.eta) if parameters.eta else parameters.log_eta or 0.0,
        tuple(map(_covariate, parameters.covariates)),
        tuple(sorted(chains, key=lambda chain: chain.covariates)),
        np.array(parameters.age_breaks, dtype=float),
        parameters.oldest,
    )


def parameters_of(model: Model) -> dict[str, Any]:
    alone = {chain.covariates[0]: _movement(chain) for chain in model.chains if len(chain.covariates) == 1}
    return {
        "beta": model.beta,
        **({"eta": math.exp(model.log_eta)} if abs(model.log_eta) < 700 else {"log_eta": model.log_eta}),
        "age_breaks": model.age_breaks.tolist(),
        "covariates": [
            COVARIATE.dump(covariate)
            | {"bands": covariate.bands.tolist(), "values": covariate.values.tolist()}
            | alone.get(position, {})
            for position, covariate in enumerate(model.covariates)
        ],
        "joint": [
            {"covariates": [model.covariates[position].name for position in chain.covariates], **_movement(chain)}
            for chain in model.chains
            if len(chain.covariates) > 1
        ],
        "oldest": model.oldest,
    }


def _covariate(given: CovariateParameters) -> Covariate:
    values = np.array(given.values, dtype=float)
    return Covariate(
        name=given.name,
        gamma=given.gamma,
        bands=(values[1:] + values[:-1]) / 2 if given.levels else np.array(given.bands, dtype=float),
        values=values,
        reset_by_service=not given.attribute and given.reset_by_service is not False,
        attribute=given.attribute,
        levels=tuple(given.levels),
        expression=given.expression,
        seen=(min(given.seen), max(given.seen)) if given.seen else None,
        when_unread=given.when_unread,
    )


def _chain(given: Movement, positions: list[int]) -> Chain:
    """The chain, with rows that were rounded in print made to sum exactly."""
    identity = np.eye(len((given.rates or given.probabilities or [])[0]))
    initial = np.array(given.initial or identity[0], dtype=float)

    def exact(listed: Matrices | None) -> Floats | None:
        if listed is None:
            return None
        matrices = np.array(listed, dtype=float) * (1 - identity if given.rates else 1)
        sums = matrices.sum(axis=2, keepdims=True)
        return np.asarray(matrices - identity * sums if given.rates else matrices / sums)

    moves = exact(given.rates), exact(given.probabilities)
    return Chain(tuple(positions), initial / initial.sum(), *moves, given.step, exact(given.with_services))


def _movement(chain: Chain) -> dict[str, Any]:
    names = "rates", "probabilities", "with_services"
    matrices = {name: value.tolist() for name in names if (value := getattr(chain, name)) is not None}
    return matrices | {"step": chain.step, "initial": chain.initial.tolist()}
