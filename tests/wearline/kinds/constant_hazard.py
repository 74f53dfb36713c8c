"""A toy kind of model, and Wearline's commands with it: python -m tests.wearline.kinds.constant_hazard serve"""

from typing import Literal

import numpy as np
from pydantic import BaseModel

from engine.options import LongRun
from engine.prediction.remaining_life import TabulatedLife
from engine.rules.adviser import Adviser, ReplacementPlan
from wearline.jobs.work import Outcome
from wearline.kinds.interface import Fit, Kind, counts_of
from wearline.kinds.model_request import RenewalRequest
from wearline.kinds.registry import register


class ConstantIn(RenewalRequest):
    kind: Literal["constant"]


class Rate(BaseModel):
    rate: float


class ConstantResult(BaseModel):
    parameters: Rate | None = None


class RunToFailure(Adviser):
    """Nothing ages, so the best of every rule is never to replace."""

    def __init__(self, rate, options):
        long_run = LongRun(options.failure_cost * rate, 1.0, 1 / rate, 1.0, 0.0)
        super().__init__(options, dict.fromkeys(ConstantHazard.rules, long_run), options.inspection_interval)
        self.rate = rate

    def decide(self, states):
        hazard = np.tile(np.append(0.0, np.geomspace(1e-6, 30, 20)), (len(states.age), 1))
        return ReplacementPlan(np.full(len(hazard), np.inf), TabulatedLife(hazard / self.rate, np.exp(-hazard)))


class ConstantHazard(Kind):
    name, title, request, result = "constant", "Constant hazard", ConstantIn, ConstantResult

    def fit(self, histories, request, progress):
        failures = float(histories.failed.sum())
        rate = failures / (histories.end - histories.entry).sum()
        return Fit(
            rate, lambda *_: Outcome({"parameters": {"rate": rate}, "fitted_on": counts_of(histories, failures)})
        )

    def load_model(self, result):
        return result["parameters"]["rate"]

    def optimise(self, model, options, progress):
        return RunToFailure(model, options)


register(ConstantHazard())

if __name__ == "__main__":
    from cli import main

    main()
