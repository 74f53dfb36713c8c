"""Advice from a policy on a proportional hazards model, for covariates given as plain arrays."""

from types import SimpleNamespace

import numpy as np

from engine.histories.moments import present
from engine.kinds.phm.policy import HazardAdviser
from engine.kinds.phm.policy.covariates import covariates_at
from engine.rules.adviser import figures_of, until_inspection


def states_of(policy, age, covariates, seen_age):
    age = np.atleast_1d(np.asarray(age, dtype=float))
    values = np.asarray(covariates, dtype=float).reshape(len(age), len(policy.model.covariates))
    return HazardAdviser(policy).states_with(values, age, np.broadcast_to(np.asarray(seen_age, float), age.shape), age)


def advise(policy, age, covariates, seen_age):
    adviser, states = HazardAdviser(policy), states_of(policy, age, covariates, seen_age)
    window = until_inspection(adviser.inspection_interval, states.age, states.seen_age)
    wait, table = figures_of(adviser, states, window)
    return SimpleNamespace(
        replace=wait <= 0,
        replace_in=np.where(wait < window, np.maximum(wait, 0.0), np.nan),
        flags=states.flags,
        **dict(zip(("failure_probability", "rul_mean", "rul_median", "rul_lower", "rul_upper"), table.T, strict=True)),
        **adviser.indicators(states),
    )


def present_covariates(model, histories):
    """Each life's covariates as it now stands, and the age at its newest reading."""
    return covariates_at(model, histories, present(histories))[:2]
