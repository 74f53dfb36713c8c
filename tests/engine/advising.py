"""Advice from a policy on a proportional hazards model, for covariates given as plain arrays."""

from types import SimpleNamespace

import numpy as np

from engine.histories.moments import present
from engine.kinds.phm.covariates import covariates_at
from engine.kinds.phm.policy import hazard_policy
from engine.rules.policy import figures_of
from engine.rules.rule import until_inspection


def states_of(solution, age, covariates, seen_age):
    age = np.atleast_1d(np.asarray(age, dtype=float))
    values = np.asarray(covariates, dtype=float).reshape(len(age), len(solution.model.covariates))
    return hazard_policy(solution).predictor.states_with(
        values, age, np.broadcast_to(np.asarray(seen_age, float), age.shape), age
    )


def advise(solution, age, covariates, seen_age):
    policy, states = hazard_policy(solution), states_of(solution, age, covariates, seen_age)
    window = until_inspection(policy.inspection_interval, states.age, states.seen_age)
    wait, table = figures_of(policy, states, window)
    return SimpleNamespace(
        replace=wait <= 0,
        replace_in=np.where(wait < window, np.maximum(wait, 0.0), np.nan),
        flags=states.flags,
        **dict(zip(("failure_probability", "rul_mean", "rul_median", "rul_lower", "rul_upper"), table.T, strict=True)),
        **policy.indicators(states),
    )


def present_covariates(model, histories):
    """Each life's covariates as it now stands, and the age at its newest reading."""
    return covariates_at(model, histories, present(histories))[:2]
