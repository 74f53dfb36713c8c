"""Simulated fleets whose lives are known. None is drawn from the wear model's own family."""

from dataclasses import replace

import numpy as np

from engine.histories import Histories
from engine.histories.histories import Limits


def fleet(lives, names, *, limits=None, operating=(), attributes=None):
    """From each life's (end, ages, readings) or (end, ages, readings, ages of services). All failed."""
    count, none = len(lives), np.zeros(len(lives))
    services = [np.asarray(life[3] if len(life) > 3 else [], dtype=float) for life in lives]
    return Histories(
        asset=np.arange(count),
        entry=none,
        end=np.array([life[0] for life in lives], dtype=float),
        failed=none == 0,
        running=none != 0,
        sound_until=none * np.nan,
        mode=np.full(count, ""),
        origin=none,
        life=np.repeat(np.arange(count), [len(life[1]) for life in lives]),
        age=np.concatenate([life[1] for life in lives]).astype(float),
        readings=np.vstack([np.reshape(life[2], (len(life[1]), len(names))) for life in lives]).astype(float),
        names=tuple(names),
        when_new=np.full(len(names), np.nan),
        reset_by_service=np.ones(len(names), dtype=bool),
        service_life=np.repeat(np.arange(count), [len(each) for each in services]),
        service_age=np.concatenate(services),
        attributes=attributes or {},
        limits=limits or {},
        operating=frozenset(operating),
    )


def inspections(random, end, every):
    """At uneven intervals."""
    ages = np.cumsum(random.uniform(0.5, 1.5, int(2 * end / every) + 2)) * every
    return ages[ages < end]


def pads(seed, count, every=40.0, noise=0.1, sudden=0.0, strength=None):
    """A thickness falls from about 12 to its limit of 2 as a gamma process, each at its own pace. About 1,000 hours."""
    random, lives, fine = np.random.default_rng(seed), [], np.arange(0.0, 12_000.0, 4.0)
    for number in range(count):
        pace = 0.01 * np.exp(0.25 * random.standard_normal()) / (1.0 if strength is None else strength[number])
        worn = np.cumsum(random.gamma(0.6, pace * 4 / 0.6, len(fine)))
        thickness = 12 + 0.3 * random.standard_normal() - worn
        end = min(np.interp(-2.0, -thickness, fine), random.exponential(1000 / sudden) if sudden else np.inf)
        ages = inspections(random, end, every)
        lives.append((end, ages, np.interp(ages, fine, thickness) + noise * random.standard_normal(len(ages))))
    return fleet(lives, ["thickness"], limits={"thickness": Limits(fails_below=2.0)})


def cracks(seed, count, every=10.0):
    """Paris' law, da/dt = C·a^1.5, from about 1 mm to the limit of 20. Readings are 2% off. About 200 cycles."""
    random, lives = np.random.default_rng(seed), []
    for _ in range(count):
        start, rate = np.exp(0.1 * random.standard_normal()) ** -0.5, 0.004 * np.exp(0.2 * random.standard_normal())
        ages = inspections(random, end := (start - 20**-0.5) / rate, every)
        lives.append((end, ages, (start - rate * ages) ** -2 * np.exp(0.02 * random.standard_normal(len(ages)))))
    return fleet(lives, ["crack"], limits={"crack": Limits(fails_above=20.0)})


def engines(seed, count, faults=1, load=None, every=3.0, junk=2):
    """Six sensors follow damage that grows as exp(a·t^b), each fault in its own direction. Others wander at random.

    `load` is None, "regimes" or "continuous". About 200 cycles.
    """
    random, lives = np.random.default_rng(seed), []
    directions = np.array([[4, 3, -3, 2, 0, 1], [-2, 4, 1, -3, 4, 0]], dtype=float)
    for number in range(count):
        end = 200 * np.exp(0.22 * random.standard_normal())
        ages = inspections(random, end, every)
        damage = np.expm1(3.5 * (ages / end) ** random.uniform(1.2, 1.6)) / np.expm1(3.5)
        health = 0.1 * random.random() * (1 - damage) + damage * (1 + 0.04 * random.standard_normal())
        sensors = 100 + np.outer(health, directions[number % faults]) + 0.5 * random.standard_normal((len(ages), 6))
        setting = random.choice([0.0, 0.4, 1.0], len(ages)) if load == "regimes" else random.random(len(ages))
        if load:
            sensors += np.outer(setting + 0.5 * setting**2, [30, -20, 10, 25, -15, 5])
        wandering = np.cumsum(random.standard_normal((len(ages), junk)), axis=0)
        lives.append((end, ages, np.column_stack([sensors, wandering, setting])))
    names = [*(f"sensor_{n}" for n in range(6)), *(f"junk_{n}" for n in range(junk)), "load"]
    return fleet(lives, names, operating=["load"])


def gearboxes(seed, count, every=100.0):
    """Iron builds up between oil changes. It is shed faster from a random age, about 1,500 hours before the failure."""
    random, lives = np.random.default_rng(seed), []
    for _ in range(count):
        onset, lead = 5000 * random.weibull(2.0), 1500 * np.exp(0.25 * random.standard_normal())
        ages = np.arange(every, onset + lead, every)
        shedding = 1 + 5 * np.clip((ages - onset) / lead, 0, None) ** 1.5
        oil_age = (np.arange(len(ages)) % 4 + 1) * every
        iron = (3 + 0.05 * oil_age * shedding) * np.exp(0.12 * random.standard_normal(len(ages)))
        lives.append((onset + lead, ages, iron, ages[3::4]))
    return fleet(lives, ["iron"])


def removed_at(lives, age):
    """With every life cut short at this age, which may differ by life."""
    cut = lives.until(np.arange(len(lives.end)), np.minimum(lives.end, age))
    return replace(cut, failed=lives.end <= age, running=lives.end > age)


def spoiled(lives, seed, blanks=0.0, spikes=0.0):
    """These shares of the readings are lost, and are off by three to six times the spread of their measurement."""
    random, readings = np.random.default_rng(seed), lives.readings
    size = random.uniform(3, 6, readings.shape) * random.choice([-1, 1], readings.shape) * readings.std(axis=0)
    readings = readings + size * (random.random(readings.shape) < spikes)
    return replace(lives, readings=np.where(random.random(readings.shape) < blanks, np.nan, readings))


def entering_at(lives, age):
    """Only the lives that outlasted this age, with no record from before it."""
    seen = lives.age >= age[lives.life]
    late = replace(lives, entry=age, life=lives.life[seen], age=lives.age[seen], readings=lives.readings[seen])
    return late.lives(lives.end > age)
