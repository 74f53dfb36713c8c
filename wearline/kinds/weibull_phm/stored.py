"""Between the engine's model and its parameters as they are stored."""

import math
from typing import Any

import numpy as np

from engine.model import Chain, Covariate, Model
from wearline.kinds.weibull_phm.archive import COVARIATE
from wearline.kinds.weibull_phm.parameters import CovariateParameters, Movement, Parameters


def model_of(parameters: Parameters) -> Model:
    names = [covariate.name for covariate in parameters.covariates]
    joined = {name for chain in parameters.joint for name in chain.covariates}
    chains = [
        *(_chain(chain, [names.index(name) for name in chain.covariates]) for chain in parameters.joint),
        *(_chain(each, [names.index(each.name)]) for each in parameters.covariates if each.name not in joined),
    ]
    return Model(
        parameters.beta,
        math.log(parameters.eta) if parameters.eta else parameters.log_eta or 0.0,
        tuple(map(_covariate, parameters.covariates)),
        tuple(sorted(chains, key=lambda chain: chain.covariates)),
        np.array(parameters.age_breaks, dtype=float),
        parameters.oldest,
    )


def parameters_of(model: Model) -> dict[str, Any]:
    alone = {chain.covariates[0]: _movement(chain) for chain in model.chains if len(chain.covariates) == 1}
    return {
        "beta": model.beta,
        **({"eta": math.exp(model.log_eta)} if abs(model.log_eta) < 700 else {"log_eta": model.log_eta}),
        "age_breaks": model.age_breaks.tolist(),
        "covariates": [
            COVARIATE.dump(each)
            | {"bands": each.bands.tolist(), "values": each.values.tolist()}
            | alone.get(position, {})
            for position, each in enumerate(model.covariates)
        ],
        "joint": [
            {"covariates": [model.covariates[position].name for position in chain.covariates], **_movement(chain)}
            for chain in model.chains
            if len(chain.covariates) > 1
        ],
        "oldest": model.oldest,
    }


def _covariate(given: CovariateParameters) -> Covariate:
    values = np.array(given.values, dtype=float)
    return Covariate(
        name=given.name,
        gamma=given.gamma,
        bands=(values[1:] + values[:-1]) / 2 if given.levels else np.array(given.bands, dtype=float),
        values=values,
        reset_by_service=not given.attribute and given.reset_by_service is not False,
        attribute=given.attribute,
        levels=tuple(given.levels),
        expression=given.expression,
        seen=(min(given.seen), max(given.seen)) if given.seen else None,
    )


def _chain(given: Movement, positions: list[int]) -> Chain:
    """The chain, with rows that were rounded in print made to sum exactly."""
    matrices = np.array(given.rates or given.probabilities, dtype=float)
    identity = np.eye(matrices.shape[-1])
    initial = np.array(given.initial or identity[0], dtype=float)
    initial /= initial.sum()
    if given.rates:
        moves = matrices * (1 - identity)
        return Chain(tuple(positions), initial, moves - identity * moves.sum(axis=2, keepdims=True))
    return Chain(tuple(positions), initial, None, matrices / matrices.sum(axis=2, keepdims=True), given.step)


def _movement(chain: Chain) -> dict[str, Any]:
    matrices = {
        name: each.tolist() for name in ("rates", "probabilities") if (each := getattr(chain, name)) is not None
    }
    return matrices | {"step": chain.step, "initial": chain.initial.tolist()}
