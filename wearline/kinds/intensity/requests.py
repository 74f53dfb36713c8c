"""What can be asked of an intensity model."""

from abc import abstractmethod
from collections.abc import Iterable
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import ConfigDict, Field, model_validator

from engine.histories import Interpolation
from engine.histories.derived.language import sources_of
from engine.histories.sequences import Events, Stratifier
from engine.kinds.intensity import form as forms
from engine.kinds.intensity.form import Form, Regressor, effects_of, preset_form
from engine.kinds.phm.regression import Term
from wearline.core import limits
from wearline.core.errors import Invalid
from wearline.core.fields import Input, Level, Name, Number, either
from wearline.kinds.model_request import CovariateRequest, ModelRequest

MOST_PARTS = 20
MOST_CANDIDATES = 20

# For the pages: the presets, and the two plain forms that take a repair to change nothing.
PRESETS = {name: {"baseline": name} for name in ("power_law", "log_linear")} | {
    name: {"preset": name} for name in get_args(forms.Preset)
}

Switch = Annotated[bool, Field(strict=True)]


class IntensityCovariateIn(CovariateRequest):
    effect: forms.Effect | None = Field(default=None, description="Left out, as the preset has it, or multiplicative.")
    part: Name | None = Field(default=None, description="The only one of `parts` that it acts on.")
    curve: forms.CurveName | None = Field(
        default=None, description="That forecasts it; `polynomial` is a cubic. Left out, the best for each life."
    )
    bands: list[Number] | None = Field(
        default=None, max_length=limits.BANDS, description="Allowed so that one list serves both kinds, and not used."
    )


Covariates = Annotated[list[IntensityCovariateIn], Field(max_length=limits.COVARIATES)]


class FormIn(Input):
    """What is left out is as the preset has it; without one, a power law in the asset's total age and nothing more."""

    preset: forms.Preset | None = None
    baseline: forms.Baseline | None = None
    clock: forms.Clock | None = Field(default=None, description="The asset's total age, or each life's own.")
    additive_constant: Switch | None = Field(default=None, description="Add a constant rate to the intensity.")
    setback: forms.Setback | None = Field(default=None, description="How a repair turns the clock back.")
    time_scale: Switch | None = Field(default=None, description="A constant acceleration `psi`, for use with strata.")
    trend: Switch | None = Field(default=None, description="A factor exp(trend · the asset's total age).")
    frailty: Switch | None = Field(default=None, description="A gamma factor for each asset.")
    strata: dict[Name, Stratifier] | None = Field(
        default=None, max_length=20, description="The parameters that differ, and by what.", examples=[{"eta": "asset"}]
    )
    last_stratum: int = Field(default=2, strict=True, ge=2, le=50, description="It also holds all later numbers.")
    parts: list[Name] = Field(default=[], max_length=MOST_PARTS, description="Failure modes in series.")
    events: Events = Field(default="failures", description="With `endings`, preventive removals count as failures.")
    interpolation: Interpolation = Field(default="midpoint", description="A covariate's value between inspections.")

    @model_validator(mode="after")
    def _is_a_model(self) -> Self:
        named = self.named_covariates()
        if len({(covariate.name, covariate.expression, covariate.curve) for covariate in named}) > len(
            {covariate.name for covariate in named}
        ):
            raise ValueError("a covariate that is listed twice needs the same expression and curve both times")
        self.form()
        return self

    @abstractmethod
    def named_covariates(self) -> list[IntensityCovariateIn]: ...

    def settled(self, covariates: Iterable[Term], interpolation: Interpolation) -> Self:
        """The request with what `auto` chose in its place."""
        chosen = [
            IntensityCovariateIn(name=covariate.name, expression=covariate.expression) for covariate in covariates
        ]
        return self.model_copy(update={"covariates": chosen, "interpolation": interpolation})

    def form(self) -> Form:
        """The model to fit. If `covariates` is `auto`, the form has none: selection adds them."""
        covariates = self.named_covariates()
        fields = FormIn.model_fields.keys() - {"preset"}
        given: dict[str, Any] = self.model_dump(include=fields, exclude_none=True)
        regressors = [
            Regressor(covariate.name, effect, covariate.part)
            for covariate in covariates
            for effect in ([covariate.effect] if covariate.effect else effects_of(self.preset))
        ]
        expressions = {covariate.name: covariate.expression for covariate in covariates if covariate.expression}
        curves = {covariate.name: covariate.curve for covariate in covariates if covariate.curve}
        return preset_form(self.preset, regressors=regressors, expressions=expressions, curves=curves, **given)


class IntensityIn(FormIn, ModelRequest):
    """An intensity model of a repairable system, fitted to the fleet's records."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"kind": "intensity", "baseline": "log_linear"}]})

    kind: Literal["intensity"]
    covariates: Annotated[Covariates | Literal["auto"], either(list, Covariates, Literal["auto"])] = Field(
        default=[], description="List one twice to give it two effects. With `auto`, they are chosen from the records."
    )

    def named_covariates(self) -> list[IntensityCovariateIn]:
        return [] if self.covariates == "auto" else self.covariates

    def sources(self) -> list[str] | None:
        return None if self.covariates == "auto" else sources_of(self.covariates)


class CandidateIn(FormIn):
    name: Name | None = Field(default=None, description="Left out, its preset or its place in the list.")
    kind: Literal["intensity"] = "intensity"
    covariates: Covariates = Field(default=[], description="List one twice to give it two effects.")
    choose_covariates: Switch = Field(default=False, description="As a model's `auto` does, and afresh in each fold.")

    @model_validator(mode="before")
    @classmethod
    def _as_a_model_asks_for_it(cls, given: object) -> object:
        """`covariates` is answered back, and clients rely on its being a list."""
        if isinstance(given, dict) and given.get("covariates") == "auto":
            return given | {"covariates": [], "choose_covariates": True}
        return given

    def named_covariates(self) -> list[IntensityCovariateIn]:
        return self.covariates

    @model_validator(mode="after")
    def _are_named_or_chosen(self) -> Self:
        if self.choose_covariates and self.covariates:
            raise ValueError("give `covariates` or `choose_covariates`, not both")
        return self


class ComparisonIn(Input):
    model_config = ConfigDict(
        json_schema_extra={"examples": [{"candidates": [{"baseline": "log_linear"}, {"preset": "age_reduction"}]}]}
    )

    candidates: list[CandidateIn] = Field(min_length=1, max_length=MOST_CANDIDATES)
    level: Level = Field(default=0.9, description="Of the bounds on residual life.")
    folds: int = Field(
        default=5, strict=True, ge=0, le=limits.FOLDS, description="Groups of assets held out in turn; 0 for none."
    )
    component: Name | None = None


def comparison_of(presets: list[str], covariates: list[Any] | str) -> ComparisonIn:
    if not presets or not PRESETS.keys() >= set(presets):
        raise Invalid("invalid_input", "Tick the models to compare.")
    candidates = [{"name": name, "covariates": covariates, **PRESETS[name]} for name in presets]
    return ComparisonIn.model_validate({"candidates": candidates})
