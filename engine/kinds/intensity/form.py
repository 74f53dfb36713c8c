"""Which parts of the combined intensity are switched on, and the named combinations of Vlok's appendix B."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from engine.errors import EngineError
from engine.histories import Interpolation
from engine.histories.sequences import Events, Stratifier

Baseline = Literal["power_law", "log_linear", "log_logistic"]
Clock = Literal["asset", "life"]
Effect = Literal["multiplicative", "additive", "acceleration", "odds"]
Setback = Literal["shift", "age_reduction", "age_setback"]
CurveName = Literal["constant", "linear", "exponential", "geometric", "hyperbolic", "quadratic", "polynomial"]
Preset = Literal[
    "stratified_hazards",
    "proportional_intensity",
    "proportional_odds",
    "additive",
    "pwp_total_time",
    "pwp_gap_time",
    "accelerated_failure_time",
    "extended_hazard",
    "age_reduction",
    "age_setback",
    "trend_renewal",
]

COEFFICIENTS: dict[Effect, str] = {
    "multiplicative": "gamma",
    "additive": "alpha",
    "acceleration": "omega",
    "odds": "log_odds",
}


@dataclass(frozen=True)
class Regressor:
    """One way in which a measurement or an attribute acts."""

    name: str
    effect: Effect = "multiplicative"
    part: str | None = None  # the only part in series that it acts on


@dataclass(frozen=True)
class Form:
    baseline: Baseline = "power_law"
    clock: Clock = "asset"  # the asset's total age, or the life's own
    regressors: Sequence[Regressor] = ()
    expressions: Mapping[str, str] = field(default_factory=dict)  # of the covariates that are derived
    additive_constant: bool = False  # an additive covariate brings one anyway
    setback: Setback | None = None
    time_scale: bool = False  # ψ, a constant acceleration
    trend: bool = False  # a factor exp(trend · the asset's total age)
    frailty: bool = False
    strata: Mapping[str, Stratifier] = field(default_factory=dict)  # by the parameter's name
    last_stratum: int = 2  # the failure or life number that also holds all later ones
    parts: Sequence[str] = ()  # failure modes, each with parameters of its own
    events: Events = "failures"
    interpolation: Interpolation = "midpoint"
    curves: Mapping[str, CurveName] = field(default_factory=dict)  # that forecast covariates, where chosen by hand

    def __post_init__(self) -> None:
        if self.setback in ("age_reduction", "age_setback") and self.clock == "life":
            raise _invalid(f"{self.setback} takes back part of the asset's total age. Use the clock 'asset'.")
        if self.setback == "age_setback" and self.strata.get("epsilon", "asset") != "asset":
            raise _invalid("Under age_setback all of an asset's repairs share one epsilon. Stratify it by asset.")
        if self.baseline != "log_logistic" and any(regressor.effect == "odds" for regressor in self.regressors):
            raise _invalid("A covariate can act on the odds only with the baseline 'log_logistic'.")
        if self.parts and self.events == "endings":
            raise _invalid("A preventive removal belongs to no part. With parts, count failures only.")
        if unknown := [name for name in self.strata if name not in self.parameter_names]:
            known = ", ".join(self.parameter_names)
            raise _invalid(f"There is no parameter '{unknown[0]}' to stratify. This model has {known}.")
        if unknown := [
            regressor.part for regressor in self.regressors if regressor.part and regressor.part not in self.parts
        ]:
            raise _invalid(f"A covariate acts on the part '{unknown[0]}'. List that failure mode in parts.")
        if len(set(self.parts)) < len(self.parts) or len(set(self.regressors)) < len(self.regressors):
            raise _invalid("A part or a covariate is listed twice. List it once.")

    @property
    def covariates(self) -> list[str]:
        return list(dict.fromkeys(regressor.name for regressor in self.regressors))

    @property
    def baseline_names(self) -> tuple[str, str]:
        """The names of the baseline's shape and scale parameters."""
        return ("slope", "intercept") if self.baseline == "log_linear" else ("beta", "eta")

    @property
    def parameter_names(self) -> list[str]:
        """The names of the parameters that each part has. The frailty is not one: it belongs to the whole asset."""
        effects = {regressor.effect for regressor in self.regressors}
        optional = {name: effect in effects for effect, name in COEFFICIENTS.items()} | {
            "additive_intercept": self.additive_constant or "additive" in effects,
            "tau": self.setback == "shift",
            "epsilon": self.setback in ("age_reduction", "age_setback"),
            "psi": self.time_scale,
            "trend": self.trend,
        }
        return [*self.baseline_names, *(name for name, used in optional.items() if used)]


@dataclass(frozen=True)
class _Recipe:
    parts: dict[str, Any]  # fields of Form
    effects: tuple[Effect, ...] = ("multiplicative",)  # of a covariate that does not say
    stratified: tuple[str, ...] = ()  # by failure number, beside the baseline's own two parameters
    stratified_baseline: bool = False


_RECIPES: dict[Preset, _Recipe] = {
    "stratified_hazards": _Recipe({"clock": "life"}, stratified_baseline=True),
    "proportional_intensity": _Recipe({"baseline": "log_linear"}),
    "proportional_odds": _Recipe({"baseline": "log_logistic", "clock": "life"}, ("odds",)),
    "additive": _Recipe({"additive_constant": True}, ("additive",)),
    "pwp_total_time": _Recipe({}, stratified=("gamma",), stratified_baseline=True),
    "pwp_gap_time": _Recipe({"clock": "life"}, stratified=("gamma",), stratified_baseline=True),
    "accelerated_failure_time": _Recipe({"clock": "life"}, ("acceleration",)),
    # Under a power law these two effects are one and the same.
    "extended_hazard": _Recipe({"baseline": "log_logistic", "clock": "life"}, ("multiplicative", "acceleration")),
    "age_reduction": _Recipe({"setback": "age_reduction"}),
    "age_setback": _Recipe({"setback": "age_setback"}),
    "trend_renewal": _Recipe({"clock": "life", "trend": True}),
}


def effects_of(preset: Preset | None) -> tuple[Effect, ...]:
    return _RECIPES[preset].effects if preset else ("multiplicative",)


def preset_form(preset: Preset | None, covariates: Sequence[str] = (), **given: Any) -> Form:
    """The preset's form for these covariates. Fields of Form that are `given` take the place of the preset's."""
    recipe = _RECIPES[preset] if preset else _Recipe({})
    regressors = [Regressor(name, effect) for name in covariates for effect in recipe.effects]
    fields: dict[str, Any] = {"regressors": regressors} | recipe.parts | given
    if recipe.stratified_baseline and "strata" not in given:
        plain = Form(**fields)
        names = [*plain.baseline_names, *(name for name in recipe.stratified if name in plain.parameter_names)]
        fields["strata"] = dict.fromkeys(names, "failure_number")
    return Form(**fields)


def _invalid(message: str) -> EngineError:
    return EngineError("invalid_intensity_model", message)
