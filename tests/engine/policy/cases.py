"""Models that the policy tests share."""

import json
import math
from pathlib import Path

import numpy as np

from engine.model import Chain, Covariate, Model

PUMP_COSTS = {"preventive_cost": 25_000, "failure_cost": 162_200, "inspection_interval": 50}
WU_RYAN_COSTS = {"preventive_cost": 5, "failure_cost": 30, "replace_at": "inspection"}


def pumps():
    given = json.loads((Path(__file__).parents[2] / "pumps_model.json").read_text())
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
