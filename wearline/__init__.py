"""Wearline tells a plant when to replace a component. Begin with `wearline.load`; docs/library.md is the guide.

The names in `__all__` are the public library. The folders below hold what the product does, a subject each, and may
change. Their functions take a session and never commit.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from wearline.core.version import VERSION as VERSION

if TYPE_CHECKING:
    from wearline.core.errors import Conflict, Invalid, NotFound, Refusal, TooLarge
    from wearline.library.fleets import Fleet, load, load_model
    from wearline.library.models import Analysis, Model, Policy
    from wearline.library.results import Advice, Backtest, Forecast, Result

__version__ = VERSION
__all__ = [
    "Advice",
    "Analysis",
    "Backtest",
    "Conflict",
    "Fleet",
    "Forecast",
    "Invalid",
    "Model",
    "NotFound",
    "Policy",
    "Refusal",
    "Result",
    "TooLarge",
    "load",
    "load_model",
]
_MODULES = "core.errors", "library.results", "library.models", "library.fleets"  # which define those names


def __getattr__(name: str) -> Any:
    """The library is imported at its first use, so that `import wearline` and `wearline --help` are quick."""
    if name not in __all__:
        raise AttributeError(f"module 'wearline' has no attribute '{name}'")
    modules = (import_module(f"wearline.{module}") for module in _MODULES)
    return next(getattr(module, name) for module in modules if hasattr(module, name))


def __dir__() -> list[str]:
    return [*__all__, "VERSION"]
