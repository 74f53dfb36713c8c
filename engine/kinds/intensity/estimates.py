"""From θ in working units to estimates in the fleet's own, with their standard errors."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from engine.arrays import Floats
from engine.kinds.intensity.autodiff import Jet, variable
from engine.kinds.intensity.form import Form
from engine.kinds.intensity.model import IntensityModel, Parameter
from engine.kinds.intensity.sample import absorber_of
from engine.wording import in_words


@dataclass(frozen=True)
class ParameterEstimate:
    name: str
    covariate: str | None
    stratum: str | None
    part: str | None
    value: float  # η is infinite or 0 where a covariate lies very far from zero
    standard_error: float | None  # None on a bound

    @property
    def label(self) -> str:
        return _label(self.name, self.covariate, self.stratum, self.part)


def estimates_of(model: IntensityModel, covariance: Floats, tags: Mapping[int, str]) -> list[ParameterEstimate]:
    estimates = []
    for position, parameter in enumerate(model.parameters):
        with np.errstate(over="ignore", invalid="ignore"):
            value = _in_fleet_units(model, position)
            slopes = np.array([value.first.get(str(index), 0.0) for index in range(len(model.theta))])
            error = float(np.sqrt(slopes @ covariance @ slopes)) if covariance[position, position] else None
        stratum = stratum_name(parameter, model.form, tags)
        estimates.append(
            ParameterEstimate(parameter.name, parameter.column, stratum, parameter.part, float(value.value), error)
        )
    return estimates


def stratum_name(parameter: Parameter, form: Form, tags: Mapping[int, str]) -> str | None:
    if parameter.stratum is None:
        return None
    if parameter.by == "asset":
        return f"asset={tags.get(parameter.stratum, parameter.stratum)}"
    return f"{parameter.by}={parameter.stratum}{'+' if parameter.stratum == form.last_stratum else ''}"


def listed(parameters: Sequence[Parameter], form: Form, tags: Mapping[int, str]) -> str:
    """Parameters named for a message: "gamma (RF53H, failure_number=2+) and beta"."""
    names = [
        _label(parameter.name, parameter.column, stratum_name(parameter, form, tags), parameter.part)
        for parameter in parameters
    ]
    return in_words(names, most=8)


def _label(name: str, *details: str | None) -> str:
    return f"{name} ({', '.join(filter(None, details))})" if any(details) else name


def _in_fleet_units(model: IntensityModel, position: int) -> Jet:
    parameter, value = model.parameters[position], variable(str(position), model.theta[position])
    match parameter.name:
        case "beta" | "psi":
            return value.exp()
        case "eta":
            return (_centring(model, parameter) - value).exp() * model.unit
        case "intercept" | "additive_intercept":
            return value - _centring(model, parameter) - math.log(model.unit)
        case "slope" | "trend":
            return value * (1 / model.unit)
        case "tau":
            return value * model.unit
    return value * (1 / parameter.spread)


def _centring(model: IntensityModel, absorber: Parameter) -> Jet:
    """What centring the covariates added to the parameter that absorbs their shift."""
    alongside = [
        (parameter, variable(str(position), model.theta[position]))
        for position, parameter in enumerate(model.parameters)
        if parameter.part == absorber.part
        and (parameter.by is None or (parameter.by, parameter.stratum) == (absorber.by, absorber.stratum))
    ]
    total = Jet(0.0)
    for parameter, value in alongside:
        if parameter.column and absorber_of(model.form, parameter.name) == absorber.name:
            shift = value * (parameter.centre / parameter.spread)
            if absorber.name == "eta" and parameter.name != "omega":
                log_beta = next(value for other, value in alongside if other.name == "beta")
                shift = shift * (log_beta * -1.0).exp()
            total = total + shift
    return total
