"""Phrases that several messages are built from."""

from engine.arrays import Floats


def in_words(names: list[str], most: int = 6) -> str:
    """A list such as "a, b and c", or with over `most` names "a, b and 3 more"."""
    *first, last = names if len(names) <= most else [*names[:most], f"{len(names) - most} more"]
    return f"{', '.join(first)} and {last}" if first else last


def band_labels(edges: Floats, digits: int) -> list[str]:
    written = [f"{edge:.{digits}g}" for edge in edges]
    return [f"up to {written[0]}", *map("{} to {}".format, written, written[1:]), f"above {written[-1]}"]
