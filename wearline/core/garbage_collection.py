"""Python's garbage collector, tuned for a process that makes millions of small rows and hardly any cycles."""

import gc


def tune_garbage_collector() -> None:
    """Collect less often, and exempt all objects that exist now. Call it once the code is loaded."""
    gc.freeze()
    gc.set_threshold(500_000)
