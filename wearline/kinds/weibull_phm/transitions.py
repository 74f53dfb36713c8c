"""A model's transition probabilities over one interval: equation 13 of Banjevic et al. (2001)."""

from itertools import product

import numpy as np

from engine.kinds.phm.condition.process import chain_probabilities, chain_rates, inexact_rates, is_whole_steps
from engine.kinds.phm.model import Covariate, Model
from engine.wording import band_labels
from wearline.jobs.schemas import WarningOut
from wearline.kinds.transitions import TransitionsOut, TransitionTableOut


def transition_tables(model: Model, interval: float | None) -> TransitionsOut:
    """A table for each chain and range of age. Attributes never move, and have none."""
    interval = interval or _natural_interval(model)
    ranges = list(zip([0.0, *model.age_breaks.tolist()], [*model.age_breaks.tolist(), None], strict=True))
    tables = []
    for chain, serviced in zip(model.chains, model.serviced_as_recorded().chains, strict=True):
        members = [model.covariates[position] for position in chain.covariates]
        if all(member.attribute for member in members):
            continue
        between = chain_probabilities(chain, interval)
        through = None if chain.with_services is None else chain_probabilities(serviced, interval)
        tables += [
            TransitionTableOut(
                covariates=[member.name for member in members],
                states=[list(bands) for bands in product(*map(_bands, members))],
                from_age=start,
                to_age=stop,
                probabilities=between[number].tolist(),
                with_services=None if through is None else through[number].tolist(),
            )
            for number, (start, stop) in enumerate(ranges)
        ]
    from_rates = any(chain.step and not is_whole_steps(np.array(interval / chain.step)) for chain in model.chains)
    warnings = [WarningOut(**vars(caveat)) for caveat in inexact_rates(model)] if from_rates else []
    return TransitionsOut(interval=interval, tables=tables, warnings=warnings)


def _natural_interval(model: Model) -> float:
    """Where no inspections are known: a chain's own step, or else a quarter of the shortest mean stay in a band."""
    if steps := [chain.step for chain in model.chains if chain.step]:
        return min(steps)
    fastest = max((float(np.abs(chain_rates(chain)).max()) for chain in model.chains), default=0.0)
    return float(f"{0.25 / fastest:.1g}") if fastest > 1e-15 else 1.0


def _bands(covariate: Covariate) -> list[str]:
    return list(covariate.levels) or (band_labels(covariate.bands, digits=6) if len(covariate.bands) else ["all"])
