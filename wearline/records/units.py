"""The age units that are spans of time."""

_DAY = 86_400.0
_SECONDS = {
    name: seconds
    for seconds, names in (
        (1.0, "s sec second"),
        (60.0, "min minute"),
        (3_600.0, "h hr hour"),
        (_DAY, "d day"),
        (7 * _DAY, "week"),
        (365.25 / 12 * _DAY, "month"),
        (365.25 * _DAY, "y yr year"),
    )
    for name in names.split()
}


def seconds_in(age_unit: str) -> float | None:
    """The seconds in one unit of age; None for kilometres, cycles, tonnes and the like."""
    unit = age_unit.lower()
    return _SECONDS.get(unit) or _SECONDS.get(unit.removesuffix("s"))
