"""What a policy on an intensity model makes of each life in service."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from sqlalchemy import select
from sqlalchemy.orm import Session

from engine.fitting import Term
from engine.policy import Options
from engine.repairable.model import IntensityModel
from engine.repairable.residual import beyond_data, composite_now, intensity_now, residual_life
from engine.repairable.rule import judge
from engine.repairable.state import AssetState, AssetStates
from wearline.advice.opinions import Opinion, rounded
from wearline.advice.schemas import ReliabilityOut
from wearline.jobs.queue import result_of
from wearline.jobs.tables import Job
from wearline.kinds.intensity.stored import STATE, load_intensity
from wearline.kinds.weibull_phm.stored import sources_of
from wearline.policies.requests import PolicyIn
from wearline.policies.schemas import PartOut
from wearline.records.fleets import measurement_names
from wearline.records.histories import as_columns
from wearline.records.lives import Life, Timeline
from wearline.records.tables import Fleet


def intensity_opinions(
    session: Session, fleet: Fleet, part: PartOut, lives: Sequence[tuple[Timeline, Life]]
) -> list[Opinion]:
    model = load_intensity(session, part.model)
    request = PolicyIn.model_validate(session.scalar(select(Job.request).where(Job.id == part.policy)))
    repair = result_of(session, part.policy).get("minimal_repair") if request.minimal_repair else None
    worn_out = repair["by_age"]["mean_cycle"] if repair and repair["by_age"] else np.inf
    options = request.options()
    names = [name for name in intensity_sources(model) if name in measurement_names(fleet)]

    # As in a fit, an excluded life is no part of its asset's past.
    pasts = [
        [(timeline, each) for each in timeline.lives if each is life or not each.excluded] for timeline, life in lives
    ]
    situations = AssetStates(model, as_columns(fleet, [life for past in pasts for life in past], names))
    current = np.cumsum([len(past) for past in pasts]) - 1
    opinions = []
    for row, (_, life) in zip(current.tolist(), lives, strict=True):
        situation = situations.at(row, life.age)
        replace, figures, flags = _judged(model, options, situation)
        opinions.append(
            Opinion(
                replace=replace,
                rule=options.rule,
                inspection_interval=options.inspection_interval or np.inf,
                measurements=names,
                driver=None if situation.lacks else _driver(model, situation),
                figures=figures,
                condition={"model": part.model, "situation": STATE.dump(situation)},
                flags=flags + ["past_economic_life"] * (situation.origin + situation.age >= worn_out),
            )
        )
    return opinions


def intensity_sources(model: IntensityModel) -> list[str]:
    return sources_of(Term(name, expression=model.form.expressions.get(name)) for name in model.form.covariates)


def intensity_reliability(session: Session, condition: dict[str, Any]) -> ReliabilityOut:
    life = residual_life(load_intensity(session, condition["model"]), STATE.load(condition["situation"]))
    ahead, reliability = life.curve()
    return ReliabilityOut(ahead=ahead.tolist(), reliability=reliability.tolist())


def _judged(model: IntensityModel, options: Options, situation: AssetState) -> tuple[bool, dict[str, Any], list[str]]:
    if situation.lacks:
        return False, {"failure_probability": None}, situation.lacks
    verdict = judge(model, options, situation)
    life, level = verdict.life, options.rul_level
    now = [composite_now(model, situation), intensity_now(model, situation), verdict.failure_probability]
    composite, hazard, chance, *rul = rounded(np.array([[*now, life.mean, life.quantile(0.5), *life.bounds(level)]]))[0]
    figures = {
        "replace_in": 0.0 if verdict.replace else None,
        "composite": composite,
        "warning_level": None,
        "hazard": hazard,
        "failure_probability": chance,
        "rul": dict(zip(("mean", "median", "lower", "upper"), rul, strict=True), level=level),
    }
    return verdict.replace, figures, verdict.flags + beyond_data(model, situation)


def _driver(model: IntensityModel, situation: AssetState) -> str | None:
    """The measurement whose lowest_risk_values value would lower the intensity most, if by a fifth or more."""
    drift = model.drift
    eased = {
        name: min(intensity_now(model, situation, {name: value}) for value in ends)
        for name, *ends in zip(drift.names, drift.lowest, drift.highest, strict=True)
    }
    driver = min(eased, key=eased.__getitem__, default=None)
    return driver if driver and eased[driver] < 0.8 * intensity_now(model, situation) else None
