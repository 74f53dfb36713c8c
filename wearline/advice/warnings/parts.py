"""Readings that a policy does not see, because an import put their part's name in front: "DE Vib" for "Vib"."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

from wearline.advice.warnings.cases import MOST_EXAMINED, Case, Effect, RecordWarning
from wearline.records.fleets import measurement_names
from wearline.records.rows import InspectionRow


def part_warnings(case: Case) -> Iterator[RecordWarning]:
    """Any part that was read since the policy's own last readings may be the one that the policy is about."""
    parts = names_by_part(case)
    if not parts:
        return
    life = case.life
    seen_at = max((usage for usage, sample in life.inspections if case.is_relevant(sample)), default=None)
    later = [sample for usage, sample in life.inspections if seen_at is None or usage > seen_at]
    unseen = [(sample, part) for sample in later for part, names in parts.items() if names.keys() & sample.readings]
    read = list(dict.fromkeys(part for _, part in reversed(unseen)))
    # One other part beside the plain names is a compartment that was sampled on its own day.
    if len(read) > (0 if seen_at is None else 1):
        lives = tuple(
            replace(life, inspections=[(usage, _as_plain(row, parts[part])) for usage, row in life.inspections])
            for part in read[:MOST_EXAMINED]
        )
        yield RecordWarning("readings_of_parts", Effect.NOTED, unseen[-1][0], lives)


def _as_plain(inspection: InspectionRow, names: dict[str, str]) -> InspectionRow:
    readings = inspection.readings
    return inspection._replace(readings={names[name]: readings[name] for name in names if name in readings} | readings)


def names_by_part(case: Case) -> dict[str, dict[str, str]]:
    """As {"DE": {"DE Vib": "Vib"}}, for the measurements that are not among the sources themselves."""
    return _names_by_part(tuple(measurement_names(case.fleet)), tuple(case.sources))


@lru_cache(64)
def _names_by_part(measurements: tuple[str, ...], sources: tuple[str, ...]) -> dict[str, dict[str, str]]:
    parts: dict[str, dict[str, str]] = {}
    for name in (name for name in measurements if name not in sources):
        for source in (source for source in sources if name.endswith(f" {source}")):
            parts.setdefault(name.removesuffix(f" {source}"), {})[name] = source
    return parts
