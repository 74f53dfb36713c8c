"""A toy kind of model, and Wearline's commands with it: python -m tests.wearline.kinds.constant_hazard serve"""

from typing import Literal

import numpy as np
from pydantic import BaseModel

from engine.prediction.predictor import Predictor
from engine.prediction.remaining_life import TabulatedLife
from wearline.jobs.work import Outcome
from wearline.kinds.interface import Fit, counts_of
from wearline.kinds.model_request import RenewalRequest
from wearline.kinds.registry import register
from wearline.kinds.standard import StandardKind


class ConstantIn(RenewalRequest):
    kind: Literal["constant"]


class Rate(BaseModel):
    rate: float


class ConstantResult(BaseModel):
    parameters: Rate | None = None


class ConstantPredictor(Predictor):
    def __init__(self, rate):
        self.rate = rate

    def remaining_life(self, states):
        hazard = np.tile(np.append(0.0, np.geomspace(1e-6, 30, 20)), (len(states.age), 1))
        return TabulatedLife(hazard / self.rate, np.exp(-hazard))


class ConstantHazard(StandardKind):
    name, title, request, result = "constant", "Constant hazard", ConstantIn, ConstantResult

    def fit(self, histories, request, progress):
        failures = float(histories.failed.sum())
        rate = failures / (histories.end - histories.entry).sum()
        return Fit(
            rate, lambda *_: Outcome({"parameters": {"rate": rate}, "fitted_on": counts_of(histories, failures)})
        )

    def load_model(self, result):
        return result["parameters"]["rate"]

    def predictor(self, model):
        return ConstantPredictor(model)


register(ConstantHazard())

if __name__ == "__main__":
    from cli import main

    main()
