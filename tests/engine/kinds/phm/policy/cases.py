"""Models that the policy tests share."""

import itertools
import json
import math
from pathlib import Path

import numpy as np

from engine.kinds.phm.model import Chain, Covariate, Model

PUMP_COSTS = {"preventive_cost": 25_000, "failure_cost": 162_200, "inspection_interval": 50}
WU_RYAN_COSTS = {"preventive_cost": 5, "failure_cost": 30, "replace_at": "inspection"}


def pumps():
    given = json.loads((Path(__file__).parents[4] / "pumps_model.json").read_text())
    listed = given["covariates"]
    return Model(
        given["beta"],
        math.log(given["eta"]),
        tuple(Covariate(c["name"], c["gamma"], np.array(c["bands"], float), np.array(c["values"])) for c in listed),
        tuple(Chain((i,), np.eye(5)[0], np.array(c["rates"])) for i, c in enumerate(listed)),
    )


def wu_ryan(step=None):
    """Their section 7. With a `step`, the one-step matrix of their Table 3 takes the place of the rates."""
    onward = np.array([[[-1.0, 1, 0], [0, -1, 1], [0, 0, 0]]])
    chain = Chain((0,), np.eye(3)[0], -math.log(0.4) * onward)
    if step:
        chain = Chain((0,), np.eye(3)[0], probabilities=np.eye(3) + (1 - 0.4**step) * onward, step=step)
    return Model(2.0, 0.0, (Covariate("z", 2.0, np.array([0.5, 1.5]), np.arange(3.0)),), (chain,))


def random_model(random, sizes=None, beta=None):
    """Lives of the order of 100, with chains that may be joint, go backward, change with age and start anywhere."""
    sizes = random.integers(2, 5, random.integers(1, 4)) if sizes is None else sizes
    beta = beta or random.choice([0.8, 1.0, random.uniform(1.1, 2), random.uniform(2, 4)])
    breaks = np.sort(random.uniform(10, 120, random.integers(0, 3)))
    covariates = []
    for number, size in enumerate(sizes):
        values = np.cumsum(random.uniform(0.5, 1.5, size)) - 1
        gamma = random.uniform(1, 6) / size * random.choice([1, 1, 1, -0.3])
        covariates.append(Covariate(f"z{number}", gamma, (values[1:] + values[:-1]) / 2, values, random.random() < 0.7))
    order = [int(position) for position in random.permutation(len(sizes))]
    joint = 2 if len(order) > 1 and random.random() < 0.3 else 1
    chains = []
    for members in filter(None, [order[:joint], *([position] for position in order[joint:])]):
        size = math.prod(sizes[position] for position in members)
        shape = np.eye(size, k=1) + random.choice([0, 0.7]) * np.eye(size, k=-1) + 0.2 * np.eye(size, k=2)
        rates = shape * random.uniform(0.003, 0.04, (len(breaks) + 1, size, size))
        rates -= rates.sum(axis=2, keepdims=True) * np.eye(size)
        initial = random.choice([0, 0.15]) ** np.arange(size)
        chains.append(Chain(tuple(members), initial / initial.sum(), rates))
    return Model(float(beta), math.log(250), tuple(covariates), tuple(chains), breaks)


def random_options(random):
    """Every option, each with a fair chance of being set."""
    options = {
        "preventive_cost": 100.0,
        "failure_cost": random.uniform(250, 2000),
        "inspection_interval": random.uniform(8, 40),
        "between_inspections": str(random.choice(["continuous", "continuous", "held"])),
        "replace_at": str(random.choice(["any_time", "any_time", "inspection"])),
    }
    if random.random() < 0.4:
        options |= {"minimum_age": random.uniform(5, 50), "early_failure_cost": random.uniform(0, 250)}
    if random.random() < 0.4:
        options["service_interval"] = random.choice([random.uniform(25, 90), 2 * options["inspection_interval"]])
    if random.random() < 0.4:
        options |= {"preventive_downtime": 0.5, "failure_downtime": random.uniform(1, 8)}
        options |= {"preventive_downtime_cost": 80.0, "failure_downtime_cost": 120.0}
        options["objective"] = str(random.choice(["cost", "availability"]))
    return options


def band_values(model):
    """The readings of every state, the last covariate fastest."""
    return np.array(list(itertools.product(*(covariate.values for covariate in model.covariates))))
