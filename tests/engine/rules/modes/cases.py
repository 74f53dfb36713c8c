"""Modes with given parameters, and a simulation of them that shares no code with the engine."""

import math

import numpy as np
from scipy.linalg import expm

from engine.arrays import ignore_progress
from engine.options import Options
from engine.rules.joined import join
from engine.rules.pricing.joined import price_modes
from engine.rules.pricing.joined_trial import mode_of
from wearline.kinds.registry import KINDS

KIND = KINDS["weibull_phm"]
PLANNED_COST, INTERVAL = 1000, 25
RATES = np.array([[-0.006, 0.006, 0], [0.001, -0.011, 0.01], [0, 0, 0]])


def mode(beta, eta, failure_cost, reading=None, gamma=0.0, rates=RATES, **options):
    """The parameters and the options of one mode, whose reading is 0, 1 or 2."""
    covariate = {"name": reading, "gamma": gamma, "bands": [0.5, 1.5], "values": [0, 1, 2], "rates": [rates.tolist()]}
    given = {"preventive_cost": PLANNED_COST, "failure_cost": failure_cost, "inspection_interval": INTERVAL} | options
    return {"beta": beta, "eta": eta, "covariates": [covariate] if reading else []}, Options(**given)


def modes_of(cases):
    modes = []
    for number, (parameters, options) in enumerate(cases):
        model = KIND.load_model({"parameters": parameters})
        modes.append(mode_of(KIND.optimise(model, options, ignore_progress), str(number)))
    return modes


def joined(modes, together):
    return join([each.policy for each in modes], price_modes(modes, together))


def states_of(policy, cases, age, seen_age, readings):
    """`readings` has an array for each name."""
    count = len(next(iter(readings.values())))
    rows = [
        [[readings[each["name"]][row] for each in parameters["covariates"]] for parameters, _ in cases]
        for row in range(count)
    ]
    known = {"age": age, "seen_age": seen_age, "meter": age}
    return policy.load([{"modes": [known | {"covariates": own} for own in row]} for row in rows])


def simulate(policy, cases, count, age=0.0, start=0, step=0.5):
    """The age and mode (−1 if planned) at which lives end that were inspected at `age`, in small steps of age."""
    random = np.random.default_rng(5)
    names = sorted({each["name"] for parameters, _ in cases for each in parameters["covariates"]})
    every = dict(zip(names, np.indices([3] * len(names)).reshape(len(names), -1), strict=True))
    moves = np.cumsum(expm(RATES * step), axis=1)[:, :-1]
    end, ending, alive = np.zeros(count), np.full(count, -1), np.arange(count)
    readings = np.full((len(names), count), start)
    while len(alive):
        if math.isclose(age / INTERVAL, round(age / INTERVAL)):
            waits = policy.decide(states_of(policy, cases, age, age, every)).wait
            stop = age + np.maximum(waits, 0)[np.ravel_multi_index(readings, [3] * len(names))]
        until, after = np.minimum(stop, age + step), (random.random((*readings.shape, 1)) > moves[readings]).sum(axis=2)
        hazards = []
        for parameters, _ in cases:
            factor = 1.0
            for each in parameters["covariates"]:
                row = names.index(each["name"])
                factor = (np.exp(each["gamma"] * readings[row]) + np.exp(each["gamma"] * after[row])) / 2
            beta, eta = parameters["beta"], parameters["eta"]
            hazards.append(factor * ((until / eta) ** beta - (age / eta) ** beta))
        hazards = np.cumsum(hazards, axis=0)
        failed = random.exponential(size=len(alive)) < hazards[-1]
        ending[alive[failed]] = (random.random(failed.sum()) * hazards[-1, failed] > hazards[:, failed]).sum(axis=0)
        end[alive] = np.where(failed, (age + until) / 2, until)
        going = ~failed & (stop > age + step)
        alive, readings, stop, age = alive[going], after[:, going], stop[going], age + step
    return end, ending
