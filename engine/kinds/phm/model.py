"""A Weibull proportional hazards model, with the Markov chains that move its covariates between bands.

h(t, z) = (β/η) (t/η)^(β−1) exp(γ·z)                    Banjevic et al. (2001), equation 6
"""

from dataclasses import dataclass, field, replace

import numpy as np

from engine.arrays import Floats, Ints

MAX_CHAIN_STATES = 256


@dataclass(frozen=True, eq=False)
class Covariate:
    name: str
    gamma: float
    bands: Floats  # upper edges, inclusive; the last band has none
    values: Floats  # the reading that stands for each band
    reset_by_service: bool = True
    attribute: bool = False  # a fixed attribute of the asset, not a reading
    levels: tuple[str, ...] = ()  # of a categorical attribute: one for each band, whose value is that level's effect
    expression: str | None = None  # by which it is derived from measurements and attributes
    seen: tuple[float, float] | None = None  # the lowest and highest values in the data it was fitted on
    when_unread: float | None = None  # its value before its sensor was fitted

    def band_of(self, readings: Floats) -> Ints:
        return np.searchsorted(self.bands, readings, side="left")


@dataclass(frozen=True, eq=False)
class Chain:
    """How one covariate moves, or several that move together. Separate chains are independent.

    A joint chain's states run over its covariates' bands, the last covariate fastest. A chain has either `rates`, or
    `probabilities` of moving within one `step` of age; both hold one matrix for each age range. They leave
    services out. `with_services` holds the same with the services that the records show, if those reset any of it.
    """

    covariates: tuple[int, ...]  # positions in Model.covariates
    initial: Floats  # the chance of each state in a new component
    rates: Floats | None = None
    probabilities: Floats | None = None
    step: float | None = None
    with_services: Floats | None = None


@dataclass(frozen=True, eq=False)
class Model:
    beta: float
    log_eta: float  # η itself overflows when a covariate lies far from zero
    covariates: tuple[Covariate, ...] = ()
    chains: tuple[Chain, ...] = ()  # every covariate is in exactly one
    age_breaks: Floats = field(default_factory=lambda: np.empty(0))  # where one age range ends and the next begins
    oldest: float | None = None  # the greatest age in the data it was fitted on

    def serviced_as_recorded(self) -> "Model":
        """The model for a policy that states no services of its own."""
        chains = list(self.chains)
        for position, chain in enumerate(chains):
            if (matrices := chain.with_services) is not None:
                rates, probabilities = (matrices, None) if chain.step is None else (None, matrices)
                chains[position] = Chain(chain.covariates, chain.initial, rates, probabilities, chain.step)
        return replace(self, chains=tuple(chains))

    @property
    def expressions(self) -> dict[str, str]:
        return {covariate.name: covariate.expression for covariate in self.covariates if covariate.expression}

    @property
    def lowest_risk_values(self) -> Floats:
        """Each covariate's band value with the lowest risk."""
        return np.array(
            [covariate.values[np.argmin(covariate.gamma * covariate.values)] for covariate in self.covariates],
            dtype=float,
        )

    @property
    def gamma(self) -> Floats:
        return np.array([covariate.gamma for covariate in self.covariates], dtype=float)
