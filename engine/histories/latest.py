"""What is known now of each life's covariates."""

from collections.abc import Sequence

import numpy as np

from engine.arrays import Floats, Ints
from engine.histories.attributes import as_numbers
from engine.histories.histories import Histories
from engine.model import Covariate


def latest_readings(histories: Histories, covariates: Sequence[Covariate]) -> tuple[Floats, Floats]:
    """The value of each covariate, and the age at which it was read: a row a life, NaN where there is none.

    It is the last reading, or else `when_new` at age 0. A later service that resets the measurement brings it back to
    `when_new`, at that age; with no `when_new` the reading stands. An attribute is as good as read at the life's end.
    """
    values = np.empty((len(histories.end), len(covariates)))
    ages = np.empty_like(values)
    for covariate, value, age in zip(covariates, values.T, ages.T, strict=True):
        if covariate.attribute:
            value[:], age[:] = _attribute(histories, covariate), histories.end
            continue
        column = histories.names.index(covariate.name)
        readings, when_new = histories.readings[:, column], histories.when_new[column]
        value[:], age[:] = when_new, 0.0
        read = (readings == readings).nonzero()[0]
        last = read[_last_of_each(histories.life[read])]
        life = histories.life[last]
        value[life], age[life] = readings[last], histories.age[last]
        if len(histories.service_life) and histories.reset_by_service[column] and when_new == when_new:
            last = _last_of_each(histories.service_life)
            last = last[histories.service_age[last] >= age[histories.service_life[last]]]
            life = histories.service_life[last]
            value[life], age[life] = when_new, histories.service_age[last]
    ages[np.isnan(values)] = np.nan
    return values, ages


def _last_of_each(life: Ints) -> Ints:
    last = np.ones(len(life), dtype=bool)
    np.not_equal(life[:-1], life[1:], out=last[:-1])
    return last.nonzero()[0]


def _attribute(histories: Histories, covariate: Covariate) -> Floats:
    if not covariate.levels:
        return as_numbers(histories, covariate.name)
    given = histories.attributes.get(covariate.name, np.full(len(histories.end), np.nan))
    effects = dict(zip(covariate.levels, covariate.values, strict=True))
    texts = (each if isinstance(each, str) else f"{each:.15g}" for each in given.tolist())
    return np.array([effects.get(text, np.nan) for text in texts])
