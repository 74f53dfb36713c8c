from dataclasses import replace

import numpy as np
import pytest

from engine.histories.derived import derive
from engine.histories.derived.language import parse
from engine.prediction.memory import ages_remembered
from tests.engine.kinds.phm.hazard.cases import histories

INSPECTIONS = 600


def long_life(random):
    """With blanks, a second sensor that may be fitted late, and services both at inspections and between them."""
    ages = 10.0 * np.arange(1, INSPECTIONS + 1)
    readings = random.uniform(1, 9, (INSPECTIONS, 2))
    readings[random.random(readings.shape) < random.choice([0, 0.3, 0.9], 2)] = np.nan
    readings[: random.choice([0, 200]), 1] = np.nan
    serviced = ages[random.random(INSPECTIONS) < random.choice([0.02, 0.4])] - random.choice([0, 5])
    rows = [(0, age, *read) for age, read in zip(ages, readings, strict=True)]
    return histories([ages[-1]], [False], rows, ("Fe", "Cu"), [(0, age) for age in serviced], when_new=[0, 0])


def only_at(life, ages):
    read, serviced = np.isin(life.age, ages), np.isin(life.service_age, ages)
    inspections = {name: getattr(life, name)[read] for name in ("life", "age", "readings")}
    services = {name: getattr(life, name)[serviced] for name in ("service_life", "service_age")}
    return replace(life, **inspections, **services)


def latest(life, expression):
    values = derive(life, {"z": expression}).readings[:, -1]
    return values[~np.isnan(values)][-1]


@pytest.mark.parametrize(
    "expression",
    [
        "rate(Fe) / early(rate(Fe))",
        "early(diff(Fe + Cu), 8)",
        "early(average(Cu, 3)) * Fe",
        "trend(rate(Fe) + lag(Cu, 2), 6)",
        "smooth(Fe, 2) - early(Fe * Cu)",
    ],
)
def test_the_remembered_records_give_an_expression_the_value_that_all_do(expression):
    random, memory = np.random.default_rng(0), int(parse(expression).memory)
    for _ in range(20):
        life = long_life(random)
        kept = only_at(life, ages_remembered(memory, {}, life, life.service_age, life.age[-1], spare=1))
        assert len(kept.age) < INSPECTIONS
        assert latest(kept, expression) == pytest.approx(latest(life, expression), rel=1e-9)
