"""Survival by a stiff solver on the joint matrix, which the engine never builds."""

import itertools

import numpy as np
from scipy.integrate import solve_ivp


def joint_states(model):
    return np.array(list(itertools.product(*(range(len(covariate.values)) for covariate in model.covariates))))


def alive_at(model, chances, start, ages, service_interval=None):
    """The chance of being alive in each state at each of `ages` (age × state), the last covariate fastest."""
    states = joint_states(model)
    psi = np.exp(sum(each.gamma * each.values[states[:, column]] for column, each in enumerate(model.covariates)))
    same = states[:, None] == states[None]
    generators, new = 0, 1
    for chain in model.chains:
        own = np.ravel_multi_index(states[:, chain.covariates].T, states[:, chain.covariates].max(axis=0) + 1)
        others = np.delete(same, chain.covariates, axis=2).all(axis=2)
        generators, new = generators + chain.rates[:, own[:, None], own] * others, new * chain.initial[own]
    resets = np.array([covariate.reset_by_service for covariate in model.covariates])
    service = same[..., ~resets].all(axis=2) * (same[..., resets].all(axis=2) @ new)

    services = np.arange(service_interval, ages[-1], service_interval) if service_interval else []
    cuts = sorted({start, ages[-1], *(age for age in (*services, *model.age_breaks) if start < age < ages[-1])})
    found = np.empty((len(ages), len(states)))
    for left, right in itertools.pairwise(cuts):
        generator = generators[np.sum(model.age_breaks <= left)]

        def jacobian(age, _, generator=generator):
            baseline = model.beta * max(age, 1e-12) ** (model.beta - 1) * np.exp(-model.beta * model.log_eta)
            return generator.T - np.diag(baseline * psi)

        solved = solve_ivp(
            lambda age, now: jacobian(age, now) @ now,
            (left, right),
            chances,
            "LSODA",
            jac=jacobian,
            rtol=1e-9,
            atol=1e-14,
            dense_output=True,
        )
        inside = (ages >= left) & (ages <= right)
        if inside.any():
            found[inside] = solved.sol(ages[inside]).T
        chances = solved.y[:, -1] @ service if right in services else solved.y[:, -1]
    return found


def life_left(model, state, seen_age, age, reach, service_interval=None):
    """Times ahead of `age`, and the chance of surviving each, for one that was in `state` at `seen_age`."""
    ahead = np.append(0.0, reach * np.geomspace(1e-7, 1, 4000))
    start = np.eye(len(joint_states(model)))[state]
    survival = alive_at(model, start, seen_age, age + ahead, service_interval).sum(axis=1)
    return ahead, survival / survival[0]
