"""Wearline tells a plant when to replace a component. Begin with `wearline.load`; docs/library.md is the guide.

The names in `__all__` are the public library. The folders below hold what the product does, a subject each, and may
change. Their functions take a session and never commit.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from wearline.core.version import VERSION as VERSION

if TYPE_CHECKING:
    from wearline.library import (
        Advice,
        Analysis,
        Backtest,
        Conflict,
        Fleet,
        Forecast,
        Invalid,
        Model,
        NotFound,
        Policy,
        Refusal,
        Result,
        TooLarge,
        load,
        load_model,
    )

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


def __getattr__(name: str) -> Any:
    """The library is imported at its first use, so that `import wearline` and `wearline --help` are quick."""
    if name not in __all__:
        raise AttributeError(f"module 'wearline' has no attribute '{name}'")
    return getattr(import_module("wearline.library"), name)


def __dir__() -> list[str]:
    return [*__all__, "VERSION"]
