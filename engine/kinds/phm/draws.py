"""The random steps of a simulation under a proportional hazards model: a chain's next state, and the next failure.

A forecast (`policy/simulator.py`) and the sample lives (`samples.py`) take the same steps. They differ in their random
numbers, since two failure modes' sample lives must meet the same course of a reading.
"""

import numpy as np

from engine.arrays import Floats, Ints
from engine.kinds.phm.condition.process import chain_rates, joint_bands, reset_matrix
from engine.kinds.phm.model import Chain, Model


class ChainSteps:
    def __init__(self, model: Model, chain: Chain) -> None:
        self.rates, self.resets, self.initial = chain_rates(chain), reset_matrix(model, chain), chain.initial
        self.positions = list(chain.covariates)  # among the model's covariates
        self.covariates = [model.covariates[position] for position in self.positions]
        # A row a state, and a column a covariate.
        self.bands = joint_bands(model, self.positions)
        self.values = np.column_stack(
            [one.values[band] for one, band in zip(self.covariates, self.bands.T, strict=True)]
        )

    def stay(self, age_range: Ints, state: Ints, exponential: Floats) -> Floats:
        """How long each stays in its state, from draws of the unit exponential."""
        with np.errstate(divide="ignore", over="ignore"):
            return np.asarray(exponential / np.abs(self.rates[age_range, state, state]))

    def moves(self, age_range: Ints, state: Ints) -> Floats:
        """The weight of each state that it may leave for."""
        return np.asarray(np.maximum(self.rates[age_range, state], 0.0))


def draw_state(weights: Floats, uniform: Floats) -> Ints:
    """A state for each row, with chances in proportion to its weights."""
    cumulative = np.cumsum(weights, axis=1)
    return np.asarray((cumulative[:, :-1] <= uniform[:, None] * cumulative[:, -1:]).sum(axis=1))


def failure_age(model: Model, age: Floats, composite: Floats, exponential: Floats) -> Floats:
    """The age by which the cumulative hazard from `age` reaches these draws, if the readings stay as they are."""
    with np.errstate(divide="ignore", over="ignore"):
        reached = np.logaddexp(model.beta * (np.log(age) - model.log_eta), np.log(exponential) - composite)
        return np.asarray(np.maximum(np.exp(reached / model.beta + model.log_eta), np.nextafter(age, np.inf)))
