"""From histories to the rows of an intensity's likelihood, and the parameters that those rows call for."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Bools, Floats, Ints
from engine.catalogue import warning
from engine.errors import Caveat, EngineError
from engine.histories import Histories
from engine.histories.sequences import Sequences, Stratifier, counting, first_lives, sequences_of, written_out
from engine.kinds.intensity.form import COEFFICIENTS, Form
from engine.kinds.intensity.model import Parameter, parts_of
from engine.kinds.phm.regression import Design, Specification, Term, design_of

MOST_PARAMETERS = 200
PLACE = "\0place"  # an attribute that numbers the lives, so that they are known again after some are left out

_PREDICTORS = {
    "beta": "shape",
    "slope": "shape",
    "eta": "pace",
    "psi": "pace",
    "omega": "pace",
    "intercept": "factor",
    "gamma": "factor",
    "additive_intercept": "additive",
    "alpha": "additive",
    "log_odds": "odds",
}


@dataclass(frozen=True, eq=False)
class Sample:
    """The rows of an intensity's likelihood: one an interval or a failure, with ages in `unit`."""

    form: Form
    design: Design
    sequences: Sequences
    unit: float
    life: Ints  # in `sequences`
    start: Floats
    stop: Floats
    failed: Bools
    part_failed: dict[str, Bools]
    covariates: dict[str, Floats]
    strata: dict[Stratifier, Ints]
    caveats: list[Caveat]

    def failures_of(self, part: str | None) -> Bools:
        return self.failed if part is None else self.part_failed[part]

    def thinned(self, every: int) -> "Sample":
        """The sample with only the rows of one asset in `every`."""
        rows = np.flatnonzero(np.cumsum(first_lives(self.sequences.asset))[self.life] % every == 0)
        columns = {name: getattr(self, name)[rows] for name in ("life", "start", "stop", "failed")}
        for name in ("part_failed", "covariates", "strata"):
            columns[name] = {key: column[rows] for key, column in getattr(self, name).items()}
        return replace(self, **columns)

    def on_clock(self, age: Floats) -> Floats:
        return age + self.sequences.origin[self.life] if self.form.clock == "asset" else age


def sample_of(histories: Histories, form: Form) -> Sample:
    histories = counting(written_out(histories), form.events)
    sequences = sequences_of(histories)
    histories, caveats = with_exact_failures(histories, sequences, form)
    terms = [Term(name, expression=form.expressions.get(name)) for name in form.covariates]
    design = design_of(numbered(histories), Specification(terms, form.interpolation))
    if fixed := [name for name in form.curves if name not in design.histories.names]:
        raise EngineError("invalid_intensity_model", f"{fixed[0]} never changes in a life. Leave its `curve` out.")
    rows = design.intervals
    if not rows.failed.any():
        raise EngineError("no_failures", "There are no failures to learn from. Add histories that ended in failure.")
    if not (rows.stop > rows.start).any():
        raise EngineError("no_finite_estimate", "Nothing is known to have run for any time. Add lives that did.")
    modes = set(design.histories.mode[design.histories.failed].tolist())
    if form.parts and (unlisted := sorted(modes - set(form.parts))):
        what = f"of mode '{unlisted[0]}' belong to no part" if unlisted[0] else "have no mode"
        raise EngineError(
            "failures_without_part",
            f"Some failures {what}, so the asset's risk would be understated. Give each failure a mode, and list "
            "every mode in parts.",
        )
    life = design.histories.attributes[PLACE].astype(np.int64)[design.life]
    unit = float((rows.stop + sequences.origin[life] if form.clock == "asset" else rows.stop).mean())
    return Sample(
        form,
        design,
        sequences.in_units_of(unit),
        unit,
        life,
        rows.start / unit,
        rows.stop / unit,
        rows.failed,
        {part: rows.failed & (design.histories.mode == part)[design.life] for part in form.parts},
        {name: np.ascontiguousarray(column) for name, column in zip(design.names, rows.covariates.T, strict=True)},
        {by: sequences.stratum(by, form.last_stratum)[life] for by in sorted(set(form.strata.values()))},
        caveats + design.caveats,
    )


def numbered(histories: Histories) -> Histories:
    """The histories with each life's position as the attribute PLACE."""
    return replace(histories, attributes={**histories.attributes, PLACE: np.arange(len(histories.end), dtype=float)})


def with_exact_failures(histories: Histories, sequences: Sequences, form: Form) -> tuple[Histories, list[Caveat]]:
    caveats = []
    if count := int((histories.failed & (histories.sound_until < histories.end)).sum()):
        caveats.append(warning("failures_placed_when_found", count=count))
    end = histories.end
    if form.clock == "asset" and form.setback is None:
        # A second failure at one total age is a life of no length, which only a life's own clock cannot hold.
        end = np.where(histories.failed & (end == 0), 1e-12 * np.maximum(sequences.origin, 0.0), end)
    return replace(histories, end=end, sound_until=np.full(len(end), np.nan)), caveats


def parameters_of(sample: Sample) -> list[Parameter]:
    form = sample.form
    levels = {by: np.unique(stratum).tolist() for by, stratum in sample.strata.items()}
    scales = {column: _centre_and_spread(column, values) for column, values in sample.covariates.items()}
    parameters = []
    for part in parts_of(form):
        for name in form.parameter_names:
            by = form.strata.get(name)
            strata = levels[by] if by else [None]
            # A setback or an acceleration is measured against the first stratum.
            if by and (name in ("tau", "psi") or (name == "epsilon" and by != "asset")):
                strata = strata[1:]
            for column in _columns(sample, name, part):
                centre, spread = scales[column] if column else (0.0, 1.0)
                centre = centre if absorber_of(form, name) else 0.0
                predictor = _PREDICTORS.get(name, name)
                parameters += [
                    Parameter(name, predictor, part, by, stratum, column, centre, spread) for stratum in strata
                ]
    if len(parameters) > MOST_PARAMETERS:
        raise EngineError(
            "too_many_parameters",
            f"This model has {len(parameters)} parameters, and the limit is {MOST_PARAMETERS}. Use fewer strata; "
            "a frailty tells many assets apart with one parameter.",
        )
    return [*parameters, Parameter("frailty_variance", "frailty")] if form.frailty else parameters


def absorber_of(form: Form, name: str) -> str | None:
    """The parameter that takes up a shift in the covariates of `name`. Without one, centring would change the model."""
    if name == "alpha":
        absorber, involved = "additive_intercept", [name]
    elif form.baseline == "log_linear":
        absorber, involved = "intercept", [name] if name == "gamma" else []
    elif name == "gamma" and form.baseline == "log_logistic":
        return None
    else:
        absorber, involved = "eta", [name] if name == "omega" else [name, "beta"]
    fine_enough = all(form.strata.get(other) in (None, form.strata.get(absorber)) for other in involved)
    return absorber if involved and fine_enough else None


def _columns(sample: Sample, name: str, part: str | None) -> Iterator[str | None]:
    if name not in COEFFICIENTS.values():
        yield None
    for regressor in sample.form.regressors:
        if COEFFICIENTS[regressor.effect] == name and regressor.part in (None, part):
            yield from (sample.design.names[column] for column in sample.design.columns[regressor.name])


def _centre_and_spread(name: str, values: Floats) -> tuple[float, float]:
    centre, spread = float(values.mean()), float(values.std())
    if not spread > 1e-13 * abs(centre):
        raise EngineError(
            "constant_covariate", f"{name} has one value throughout, so its effect cannot be estimated. Leave it out."
        )
    return centre, spread
