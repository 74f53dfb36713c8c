"""A fitted wear model in the plant's own units."""

from collections.abc import Iterable, Iterator

import numpy as np

from engine.arrays import Floats, evenly
from engine.evidence.verdict import Verdict
from engine.kinds.wear.corrections import in_own_units
from engine.kinds.wear.evidence import WearEvidence
from engine.kinds.wear.fitting import WearFit
from engine.kinds.wear.mechanism import Mechanism, mean_signals
from engine.kinds.wear.model import Part, WearModel
from wearline.kinds.evidence import VerdictOut
from wearline.kinds.wear.schemas import (
    LinesOut,
    RangeOut,
    WayOut,
    WearEvidenceOut,
    WearParametersOut,
    WearPathsOut,
    WearReadingOut,
)

_MOST_CHARTED, _MOST_LINES, _POINTS = 3, 40, 30  # measurements, lives and points a life in the charts


def parameters_view(fit: WearFit, evidence: WearEvidence) -> WearParametersOut:
    model, corrections = fit.model, fit.model.corrections
    readings = [
        WearReadingOut(
            name=name,
            scale="logarithmic" if knee else "linear",
            follows_conditions=bool(effects[:-2].any()),
            follows_oil_age=bool(effects[-2:].any()),
        )
        for name, knee, effects in zip(corrections.names, corrections.knee, corrections.effects.T, strict=True)
    ]
    mechanisms = [
        _mechanism_view(model, part, mechanism, draws)
        for part, plausible in zip(model.parts, fit.plausible, strict=True)
        for mechanism, draws in zip(part.mechanisms, plausible, strict=True)
    ]
    return WearParametersOut(
        covariates=readings,
        operating=list(corrections.conditions.names),
        regimes=len(corrections.conditions.regimes),
        ways=mechanisms,
        mean_life=evidence.mean_life,
        trust=model.trust,
        age_share=model.age_share,
    )


def evidence_view(fit: WearFit, evidence: WearEvidence, verdict: Verdict) -> WearEvidenceOut:
    made = evidence.predictions
    shown = np.flatnonzero(made.failed)[evenly(int(made.failed.sum()), 200)]
    return WearEvidenceOut(
        verdict=VerdictOut.model_validate(verdict, from_attributes=True),
        coverage=evidence.coverage,
        gain=evidence.gain,
        misfits=evidence.misfits,
        without_warning=evidence.sudden,
        furthest=evidence.furthest,
        predicted=_lines([(made.left[shown], made.mean[shown])]),
        paths={name: _paths(fit, name) for name in fit.model.wear_measurements[:_MOST_CHARTED]},
    )


def _mechanism_view(model: WearModel, part: Part, mechanism: Mechanism, draws: list[Mechanism]) -> WayOut:
    def range_of(values: Iterable[float], unit: float | None = None) -> RangeOut:
        """With a unit, the values are logarithms in it."""
        found = np.quantile(list(values), [0.5, 0.025, 0.975])
        value, lower, upper = (found if unit is None else unit * np.exp(found)).tolist()
        return RangeOut(value=value, lower=lower, upper=upper)

    curves = _typical(model, part, mechanism)[1]
    leads = (draw.curve.log_lead + draw.curve.lead_by_life * draw.ages.log_life for draw in draws)
    return WayOut(
        measurement=None if part.limit is None else next(iter(curves)),
        limit=part.limit,
        share=mechanism.share,
        median_life=range_of((draw.ages.log_life for draw in draws), part.typical_life),
        life_spread=range_of((draw.ages.log_spread for draw in draws), 1.0),
        steepness=range_of(draw.curve.steepness for draw in draws),
        power=range_of((draw.curve.log_power for draw in draws), 1.0),
        lead=range_of(leads, part.typical_life) if mechanism.starts_late else None,
        when_new={name: curve[0] for name, curve in curves.items()},
        at_failure={name: curve[-1] for name, curve in curves.items()},
        attributes=dict(_attribute_factors(part, mechanism)),
    )


def _attribute_factors(part: Part, mechanism: Mechanism) -> Iterator[tuple[str, float]]:
    for term, effect in zip(part.terms, mechanism.effects, strict=True):
        if term.level is None:
            yield term.attribute, float(np.exp(effect))
        else:
            pairs = zip(part.terms, mechanism.effects, strict=True)
            average = sum(other * sibling.mean for sibling, other in pairs if sibling.attribute == term.attribute)
            yield f"{term.attribute}={term.level}", float(np.exp((effect - average) / term.spread))


def _typical(model: WearModel, part: Part, mechanism: Mechanism) -> tuple[Floats, dict[str, Floats]]:
    """Ages through a life of median length, and each measurement's mean curve."""
    life = float(np.exp(mechanism.ages.log_life))
    ages, (base, loadings) = life * np.linspace(0.0, 1.0, 2 * _POINTS), part.signals.inverse()
    values, corrections = base + mean_signals(mechanism, ages, life).T @ loadings, model.corrections
    return ages * part.typical_life, {
        corrections.names[column]: in_own_units(curve, corrections.knee[column])
        for column, curve in zip(part.signals.columns, values.T, strict=True)
    }


def _paths(fit: WearFit, name: str) -> WearPathsOut:
    model, read = fit.model, np.unique(fit.lives.life)
    lives, column = fit.lives.lives(read[evenly(len(read), _MOST_LINES)]), model.corrections.names.index(name)
    values = in_own_units(model.corrections.apply(lives)[:, column], model.corrections.knee[column])
    lines: dict[bool, list[tuple[Floats, Floats]]] = {True: [], False: []}
    for life, failed in enumerate(lives.failed.tolist()):
        rows = np.flatnonzero((lives.life == life) & ~np.isnan(values))
        rows = rows[evenly(len(rows), _POINTS)]
        lines[failed].append((lives.age[rows], values[rows]))
    parts = [part for part in model.parts if column in part.signals.columns]
    typical = (_typical(model, part, mechanism) for part in parts for mechanism in part.mechanisms)
    return WearPathsOut(
        failed=_lines(lines[True]),
        others=_lines(lines[False]),
        typical=_lines((ages, curves[name]) for ages, curves in typical),
        limits=[part.limit for part in parts if part.limit is not None],
    )


def _lines(lines: Iterable[tuple[Floats, Floats]]) -> LinesOut:
    found = LinesOut(x=[], y=[])
    for x, y in lines:
        if len(x):
            found.x += [*(float(f"{value:.5g}") for value in x), None]
            found.y += [*(float(f"{value:.6g}") for value in y), None]
    return found
