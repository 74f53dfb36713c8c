"""Python's cycle collector, set for a process that makes millions of small rows and hardly any cycles."""

import gc


def spare_the_collector() -> None:
    """Call it once the code is loaded. By default the collector would go over all of that again and again."""
    gc.freeze()
    gc.set_threshold(500_000)
