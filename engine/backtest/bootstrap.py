"""How much the cost and the saving would differ if the plant had seen other lives."""

from collections.abc import Sequence

import numpy as np

from engine.arrays import Progress, stage
from engine.errors import EngineError
from engine.fitting import Specification, fit_model
from engine.histories import Histories
from engine.policy import Options, Solution, solve


def figures_of(solution: Solution) -> dict[str, float]:
    """A saving is the share of the loss that is avoided: of the cost, or of the downtime."""
    options = solution.options
    loss = {
        rule: outcome.cost_rate or 0.0 if options.objective == "cost" else 1 - outcome.availability
        for rule, outcome in solution.alternatives.items()
    }
    savings = {
        f"saving_on_{rule}": 1 - loss[options.rule] / (loss[rule] or np.nan) for rule in ("run_to_failure", "age")
    }
    cost_rate = np.nan if solution.cost_rate is None else solution.cost_rate
    return {"cost_rate": cost_rate, "availability": solution.availability, "beta": solution.model.beta} | savings


def resample(
    histories: Histories, specification: Specification, options: Options, seeds: Sequence[int], progress: Progress
) -> list[dict[str, float] | str]:
    """For each seed: draw as many lives again with replacement, fit and optimise. Its figures, or why it has none."""
    found: list[dict[str, float] | str] = []
    for done, seed in enumerate(seeds):
        lives = np.sort(np.random.default_rng(seed).integers(len(histories.end), size=len(histories.end)))
        try:
            model = fit_model(histories.lives(lives), specification).model
            found.append(figures_of(solve(model, options, stage(progress, done / len(seeds), (done + 1) / len(seeds)))))
        except EngineError as error:
            found.append(str(error))
    return found
