"""Warnings about a latest sample that shares its meter or day with another record, or soon follows another sample."""

from collections.abc import Iterator
from dataclasses import replace

from wearline.advice.warnings.arrival import may_be_newer
from wearline.advice.warnings.cases import (
    INSTANT,
    MOST_EXAMINED,
    Case,
    Effect,
    RecordWarning,
    life_until,
    without_inspections,
)
from wearline.records.rows import EventRow, InspectionRow, order_in_time


def latest_samples(case: Case, samples: list[tuple[float, InspectionRow]]) -> list[int]:
    """The places of the samples that hold the last reading of any measurement that the policy reads."""
    unread, places = set(case.sources), []
    for place in range(len(samples) - 1, max(len(samples) - MOST_EXAMINED, 0) - 1, -1):
        if not unread.isdisjoint(samples[place][1].readings):
            unread -= samples[place][1].readings.keys()
            places.append(place)
    return places


def tie_warnings(case: Case, samples: list[tuple[float, InspectionRow]]) -> Iterator[RecordWarning]:
    """Tries the other order of the latest sample and any sample or service that neither age nor time orders."""
    life, (usage, latest) = case.life, samples[-1]
    services = {
        event.id: event
        for at, event in life.interim_events
        if event.event == "service" and life.start < usage <= at and _may_precede(case, (at, event), samples[-1])
    }
    moved = [(usage * (1 - INSTANT) if event.id in services else at, event) for at, event in life.interim_events]
    serviced_first = replace(life, interim_events=sorted(moved, key=lambda pair: pair[0]))
    for at, tied in samples[-MOST_EXAMINED - 1 : -1]:
        differs = any(latest.readings.get(name, value) != value for name, value in tied.readings.items())
        if differs and order_in_time(tied, latest) is None and case.are_tied((at, tied), samples[-1]):
            others = [pair for pair in life.inspections if pair[1] is not tied]
            tied_last = replace(serviced_first, inspections=sorted([*others, (usage, tied)], key=lambda pair: pair[0]))
            yield RecordWarning("samples_disagree", Effect.IF_WORSE, tied, (tied_last,))
    if services:
        yield RecordWarning("service_order_unknown", Effect.DECIDES, services[min(services)], (serviced_first,))


def _may_precede(case: Case, service: tuple[float, EventRow], sample: tuple[float, InspectionRow]) -> bool:
    event, inspection = service[1], sample[1]
    if None not in (event.import_id, inspection.import_id) and (
        event.import_id == inspection.import_id or not inspection.date
    ):
        return False  # in files, a sample with its service is of the oil that was drained
    is_unordered = order_in_time(event, inspection) is None and case.are_tied(service, sample)
    return is_unordered or may_be_newer(case, sample, event)


def repeat_warnings(case: Case, samples: list[tuple[float, InspectionRow]]) -> Iterator[RecordWarning]:
    """A sample within half an interval of another is a repeat. That it shows no change must not undo a "replace"."""
    life, (usage, latest) = case.life, samples[-1]
    first = len(samples) - 1
    while first and usage - samples[first - 1][0] < case.interval / 2:
        first -= 1
    began = samples[first][0]
    if began < usage and not any(at >= began for at, event in life.interim_events if event.event == "service"):
        alone = without_inspections(life, {sample.id for _, sample in samples[first:-1]})
        before = replace(life_until(life, samples[-2][0]), inspections=[*samples[:first], samples[-2]])
        yield RecordWarning("repeat_sample", Effect.DECIDES, latest, (alone, before))
