"""A rule's long-run figures and its cost curve, as every kind of model stores and reports them."""

from typing import Any

from engine.options import LongRun, Options
from engine.rules.cost_curve import CostCurve
from wearline.core.stored_names import StoredNames, as_answered
from wearline.kinds.studies import OutcomeOut

LONG_RUN = StoredNames(LongRun, "Outcome")


def cost_points(curve: CostCurve | None, options: Options) -> list[dict[str, Any]] | None:
    """A policy's `cost_curve`."""
    if curve is None or curve.results is None:
        return None
    return [
        as_answered(OutcomeOut, options.long_run(result)) | {"age" if curve.by_age else "control_limit": setting}
        for setting, result in zip(curve.settings.tolist(), curve.results, strict=True)
    ]
