"""What can be asked of an intensity model."""

from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from engine.derived.language import sources_of
from engine.histories import Interpolation
from engine.repairable import form as forms
from engine.repairable.form import Form, Regressor, effects_of, preset_form
from wearline.core import limits
from wearline.core.fields import Input, Level, Name, Number
from wearline.kinds.model_request import CovariateRequest, ModelRequest

MOST_PARTS = 20
MOST_CANDIDATES = 20

Switch = Annotated[bool, Field(strict=True)]


class IntensityCovariateIn(CovariateRequest):
    effect: forms.Effect | None = Field(default=None, description="Left out, as the preset has it, or multiplicative.")
    part: Name | None = Field(default=None, description="The only one of `parts` that it acts on.")
    bands: list[Number] | None = Field(
        default=None, max_length=limits.BANDS, description="Allowed so that one list serves both kinds, and not used."
    )


class FormIn(Input):
    """What is left out is as the preset has it; without one, a power law in the asset's total age and nothing more."""

    preset: forms.Preset | None = None
    baseline: forms.Baseline | None = None
    clock: forms.Clock | None = Field(default=None, description="The asset's total age, or each life's own.")
    covariates: list[IntensityCovariateIn] = Field(
        default=[], max_length=limits.COVARIATES, description="List one twice to give it two effects."
    )
    additive_constant: Switch | None = Field(default=None, description="Add a constant rate to the intensity.")
    setback: forms.Setback | None = Field(default=None, description="How a repair turns the clock back.")
    time_scale: Switch | None = Field(default=None, description="A constant acceleration `psi`, for use with strata.")
    trend: Switch | None = Field(default=None, description="A factor exp(trend · the asset's total age).")
    frailty: Switch | None = Field(default=None, description="A gamma factor for each asset.")
    strata: dict[Name, forms.Stratifier] | None = Field(
        default=None, max_length=20, description="The parameters that differ, and by what.", examples=[{"eta": "asset"}]
    )
    last_stratum: int = Field(default=2, strict=True, ge=2, le=50, description="It also holds all later numbers.")
    parts: list[Name] = Field(default=[], max_length=MOST_PARTS, description="Failure modes in series.")
    events: forms.Events = Field(
        default="failures", description="With `endings`, preventive removals count as failures."
    )
    interpolation: Interpolation = Field(default="midpoint", description="A covariate's value between inspections.")

    @model_validator(mode="after")
    def _is_a_model(self) -> Self:
        if len({(each.name, each.expression) for each in self.covariates}) > len(
            {each.name for each in self.covariates}
        ):
            raise ValueError("a covariate that is listed twice needs the same expression both times")
        self.form()
        return self

    def form(self) -> Form:
        fields = FormIn.model_fields.keys() - {"preset", "covariates"}
        given: dict[str, Any] = self.model_dump(include=fields, exclude_none=True)
        regressors = [
            Regressor(each.name, effect, each.part)
            for each in self.covariates
            for effect in ([each.effect] if each.effect else effects_of(self.preset))
        ]
        expressions = {each.name: each.expression for each in self.covariates if each.expression}
        return preset_form(self.preset, regressors=regressors, expressions=expressions, **given)


class IntensityIn(FormIn, ModelRequest):
    """An intensity model of a repairable system, fitted to the fleet's records."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"kind": "intensity", "baseline": "log_linear"}]})

    kind: Literal["intensity"]

    def sources(self) -> list[str]:
        return sources_of(self.covariates)


class CandidateIn(FormIn):
    name: Name | None = Field(default=None, description="Left out, its preset or its place in the list.")
    kind: Literal["intensity"] = "intensity"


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
