"""Why an intensity model has no estimate, in the names of its parameters."""

from collections.abc import Mapping

import numpy as np

from engine.arrays import Floats
from engine.errors import EngineError
from engine.kinds.intensity.estimates import listed
from engine.kinds.intensity.likelihood import Likelihood, row_gradients
from engine.numerics.newton import scaled_spectrum


def require_failures_everywhere(likelihood: Likelihood, tags: Mapping[int, str]) -> None:
    informed = {
        int(position) for block in likelihood.failures for link in block.links.values() for position in link.positions
    }
    uninformed = [
        parameter
        for position, parameter in enumerate(likelihood.parameters)
        if position not in informed and parameter.predictor != "frailty"
    ]
    if uninformed:
        raise EngineError(
            "no_failures_in_stratum",
            f"No failure bears on {listed(uninformed, likelihood.form, tags)}. Pool the later strata with a lower "
            "last_stratum, use a frailty in place of strata by asset, or leave out a part that never failed.",
        )
    if likelihood.form.frailty and len(likelihood.asset_failures) < 2:
        raise EngineError(
            "not_identifiable", "frailty_variance is the spread between assets, and there is only one. Leave it out."
        )


def require_identifiable(likelihood: Likelihood, theta: Floats, tags: Mapping[int, str]) -> None:
    """Parameters cannot be told apart if, at an ordinary θ, some joint change of them leaves every intensity alone."""
    size = len(theta) - 1 if likelihood.form.frailty else len(theta)
    products = np.zeros((size, size))
    for block in likelihood.survived + likelihood.failures:
        # An interval's end can be the same age in every life, and its middle tells the shape from the scale.
        for age in (block.stop, (block.start + block.stop) / 2):
            with np.errstate(all="ignore"):
                positions, rows = row_gradients(block, likelihood.log_intensity(block, theta, age))
            rows = np.nan_to_num(rows, posinf=0.0, neginf=0.0)
            products[np.ix_(positions, positions)] += rows @ rows.T
    values, vectors, _ = scaled_spectrum(products, least=1e-200)
    involved = np.flatnonzero(np.linalg.norm(vectors[:, values < 1e-12], axis=1) > 1e-4)
    if len(involved):
        names = listed([likelihood.parameters[position] for position in involved.tolist()], likelihood.form, tags)
        if len(involved) == 1:
            raise EngineError("not_identifiable", f"{names} has no effect on any of these histories. Leave it out.")
        raise EngineError(
            "not_identifiable",
            f"{names} cannot be told apart: a change in one is undone exactly by the others. Leave one of them out, "
            "or choose another baseline.",
        )


def no_maximum(likelihood: Likelihood, direction: Floats, tags: Mapping[int, str]) -> EngineError:
    hint = " A reading taken at a failure can cause this: try the interpolation 'prior'."
    reads_at_failures = likelihood.sample.design.histories.names and likelihood.form.interpolation != "prior"
    return EngineError(
        "no_finite_estimate",
        f"No finite estimate exists: these {likelihood.failure_count} failures do not settle "
        f"{diverging(likelihood, direction, tags)}, which can run off without end and fit no worse. Leave that part "
        f"of the model out, use fewer strata, or add histories.{hint if reads_at_failures else ''}",
    )


def diverging(likelihood: Likelihood, direction: Floats, tags: Mapping[int, str]) -> str:
    leading = np.flatnonzero(np.abs(direction) >= 0.1 * np.abs(direction).max())
    return listed([likelihood.parameters[position] for position in leading.tolist()], likelihood.form, tags)
