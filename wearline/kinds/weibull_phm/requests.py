"""What can be asked of a fit."""

from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from engine.histories import Interpolation
from engine.histories.derived.language import sources_of
from engine.kinds.phm.condition.transitions import Method, Transitions
from engine.kinds.phm.fitting import Specification, Term
from wearline.core import limits
from wearline.core.fields import Finite, Input, Name, Number, Positive, either
from wearline.kinds.model_request import CovariateRequest, RenewalRequest
from wearline.kinds.weibull_phm.parameters import AgeBreaks, Bands, Parameters


class CovariateIn(CovariateRequest):
    bands: Bands | None = Field(default=None, description="Upper edges, inclusive. Left out, chosen from the data.")
    band_count: int | None = Field(default=None, strict=True, ge=1, le=100, description="How many to choose.")
    when_unread: Number | None = Field(
        default=None, description="The value to fit with before its sensor was fitted, so that no life is left out."
    )

    @model_validator(mode="after")
    def _bands_are_given_or_chosen(self) -> Self:
        if self.bands is not None and self.band_count:
            raise ValueError("give `bands` or `band_count`, not both")
        return self


class TransitionsIn(Input):
    method: Method = "crossing"
    age_breaks: AgeBreaks = []
    step: Positive | None = Field(default=None, description="For `counts`. Left out, the median time between readings.")
    joint: list[Annotated[list[Name], Field(min_length=2, max_length=8)]] = Field(
        default=[], max_length=limits.COVARIATES, description="Groups of covariates that move together."
    )
    smooth: bool = Field(default=False, description="Draw thinly seen rates toward those of a simpler chain.")
    way_back_assumed: bool = Field(
        default=True,
        description="Assume one return from safer bands that a few readings entered and none left. With false, the "
        "estimators are exactly the papers', and such bands get the warning `no_way_back`.",
    )


Covariates = Annotated[list[CovariateIn], Field(max_length=limits.COVARIATES)]


class ModelIn(RenewalRequest):
    """A fit to the fleet's records or, with `parameters`, a model made elsewhere."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"covariates": [{"name": "RF53H", "bands": [5, 10, 15, 26.84]}]}]}
    )

    kind: Literal["weibull_phm"] = "weibull_phm"
    covariates: Annotated[Covariates | Literal["auto"], either(list, Covariates, Literal["auto"])] = []
    interpolation: Interpolation = Field(default="midpoint", description="A covariate's value between inspections.")
    transitions: TransitionsIn = TransitionsIn()
    shape: Finite | None = Field(default=None, ge=1e-3, le=1e3, description="Fixes β.")
    parameters: Parameters | None = None

    @model_validator(mode="after")
    def _is_fitted_or_given(self) -> Self:
        if self.parameters and (self.covariates or self.shape or self.transitions != TransitionsIn()):
            raise ValueError("with `parameters` nothing is fitted, so leave out covariates, shape and transitions")
        return self

    def sources(self) -> list[str] | None:
        asked = self.parameters.covariates if self.parameters else self.covariates
        return None if asked == "auto" else sources_of(asked)

    def given_measurements(self) -> list[str] | None:
        if self.parameters is None:
            return None
        return sources_of(covariate for covariate in self.parameters.covariates if not covariate.attribute)

    def specification(self) -> Specification:
        terms = [] if self.covariates == "auto" else [Term(**dict(covariate)) for covariate in self.covariates]
        return Specification(terms, self.interpolation, Transitions(**dict(self.transitions)), self.shape)
