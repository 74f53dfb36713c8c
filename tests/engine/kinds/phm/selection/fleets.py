"""Simulated fleets whose true covariates are known."""

import numpy as np

from engine.histories.derived import names_in
from engine.kinds.phm.fitting import Specification
from engine.kinds.phm.selection import select
from tests.engine.kinds.phm.hazard.cases import histories

AGES = np.arange(0.0, 600.0, 10.0)


def picked(fleet, **settings):
    """The measurements and attributes that selection makes use of, in whatever form."""
    return set.union(*proved_and_guessed(fleet, **settings))


def proved_and_guessed(fleet, **settings):
    selection = select(fleet, Specification(**settings))
    terms = selection.specification.covariates
    names = {name for term in terms for name in (names_in(term.expression) if term.expression else [term.name])}
    return (set(), names) if any(each.code == "unproven_covariate" for each in selection.caveats) else (names, set())


def wandering(seed, lives, effects, noises, removed_by=600.0, attributes=None, extra_risk=0.0):
    """Weibull lives (shape 2) whose hazard is exp(effect · reading) for each of true0, true1…, which wander about 0
    with a spread of 1. So do noise0, noise1…, which have no effect; every other one is lognormal."""
    random = np.random.default_rng(seed)
    values = random.normal(size=(lives, len(AGES), len(effects) + noises))
    for step in range(1, len(AGES)):
        values[:, step] = 0.9 * values[:, step - 1] + np.sqrt(0.19) * values[:, step]
    risk = np.exp(values[..., : len(effects)] @ np.array(effects, float) + np.reshape(extra_risk, (-1, 1)))
    hazards = np.pad(np.cumsum(risk * np.diff((np.append(AGES, 600.0) / 150) ** 2), axis=1), ((0, 0), (1, 0)))
    squares = [np.interp(random.exponential(), each, np.append(AGES, 600.0) ** 2) for each in hazards]
    failure, removal = np.sqrt(squares), random.uniform(0.2, 1, lives) * removed_by
    end = np.minimum(failure, removal)
    values[..., len(effects) + 1 :: 2] = np.exp(values[..., len(effects) + 1 :: 2])
    life, step = np.nonzero(end[:, None] > AGES)
    names = [f"true{n}" for n in range(len(effects))] + [f"noise{n}" for n in range(noises)]
    rows = np.column_stack([life, AGES[step], values[life, step]])
    return histories(end, failure < removal, rows, names, attributes=attributes or {})


def wearing(seed, lives, sensors=8, noises=2, removed_by=np.inf, power=3.0):
    """Hidden wear grows as a power of age from each life's own start, and the life ends when it reaches 1.

    Each sensor reads it with its own gain, offset and noise. Also returns the ages at which the lives would fail."""
    random = np.random.default_rng(seed)
    failure = 400 * random.lognormal(0, 0.25, lives)
    end = np.minimum(failure, random.uniform(0.3, 1, lives) * removed_by)
    life, step = np.nonzero(np.arange(5.0, 2000.0, 5.0) < end[:, None])
    age, start = 5.0 * (step + 1), random.uniform(0, 0.25, lives)[life]
    wear = start + (1 - start) * (age / failure[life]) ** power
    gains = np.append((-2.0) ** np.arange(sensors), np.zeros(noises))
    readings = 1000 + wear[:, None] * gains + random.normal(size=(len(age), len(gains))) * (0.12 * abs(gains) + 0.01)
    names = [f"sensor {n}" for n in range(sensors)] + [f"noise{n}" for n in range(noises)]
    return histories(end, failure <= end, np.column_stack([life, age, readings]), names), failure


def upload(api, fleet):
    """The path of a new fleet in the service, with an asset for each of these lives."""
    path = api.new_fleet(age_unit="cycles", measurements=[{"name": name} for name in fleet.names])
    events = ["asset,meter,event"]
    for life, (end, failed) in enumerate(zip(fleet.end, fleet.failed, strict=True)):
        events += [f"A{life},0,install", f"A{life},{end},{'failure' if failed else 'running'}"]
    rows = zip(fleet.life, fleet.age, fleet.readings, strict=True)
    inspections = [",".join(map(str, [f"A{life}", age, *readings])) for life, age, readings in rows]
    api.load(path, "events", "\n".join(events))
    api.load(path, "inspections", "\n".join([",".join(["asset", "meter", *fleet.names]), *inspections]))
    return path
