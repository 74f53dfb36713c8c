"""What the ages alone say: the yardstick for any model that reads condition."""

from dataclasses import replace

from engine.errors import EngineError
from engine.histories import Histories
from engine.kinds.phm.fitting import Specification, fit_model
from engine.kinds.phm.model import Model
from engine.kinds.phm.policy import solve
from engine.options import LongRun, Options


def model_by_age(histories: Histories) -> Model | None:
    """A plain Weibull fit; None where the lives settle none."""
    try:
        return fit_model(histories, Specification()).model
    except EngineError:
        return None


def rules_by_age(model: Model | None, options: Options) -> dict[str, LongRun]:
    """How the best age, the best block and running to failure do under that fit; nothing without one."""
    try:
        return solve(model, replace(options, rule="age", service_interval=None)).alternatives if model else {}
    except EngineError:
        return {}


def best_age(histories: Histories, options: Options) -> float | None:
    """None where it is best to run to failure, or the lives cannot tell."""
    rules = rules_by_age(model_by_age(histories), options)
    return rules["age"].age if rules else None
