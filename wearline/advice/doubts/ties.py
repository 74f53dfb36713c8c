"""Doubts about the latest samples: which came first, where they share a meter or a day, or soon follow another."""

from collections.abc import Iterator
from dataclasses import replace

from wearline.advice.doubts.arrival import may_be_newer
from wearline.advice.doubts.cases import INSTANT, MOST_DOUBTS, Case, Doubt, Effect, are_tied, life_until
from wearline.records.rows import EventRow, InspectionRow, order_in_time


def latest_of_each(case: Case, samples: list[tuple[float, InspectionRow]]) -> list[int]:
    """The places of the samples that hold the last reading of any measurement that the policy reads."""
    unread, places = set(case.sources), []
    for place in range(len(samples) - 1, max(len(samples) - MOST_DOUBTS, 0) - 1, -1):
        if not unread.isdisjoint(samples[place][1].readings):
            unread -= samples[place][1].readings.keys()
            places.append(place)
    return places


def of_ties(case: Case, samples: list[tuple[float, InspectionRow]]) -> Iterator[Doubt]:
    """A latest sample, and the samples and services that neither working age nor time puts before or after it."""
    life, (usage, latest) = case.life, samples[-1]
    services = {
        event.id: event
        for at, event in life.interim_events
        if event.event == "service" and life.start < usage <= at and _may_precede(case, (at, event), samples[-1])
    }
    moved = [(usage * (1 - INSTANT) if event.id in services else at, event) for at, event in life.interim_events]
    serviced_first = replace(life, interim_events=sorted(moved, key=lambda pair: pair[0]))
    for at, each in samples[-MOST_DOUBTS - 1 : -1]:
        differs = any(latest.readings.get(name, value) != value for name, value in each.readings.items())
        if differs and order_in_time(each, latest) is None and are_tied(case, (at, each), samples[-1]):
            others = [pair for pair in life.inspections if pair[1] is not each]
            after = sorted([*others, (usage, each)], key=lambda pair: pair[0])
            yield Doubt("samples_disagree", Effect.IF_WORSE, each, (replace(serviced_first, inspections=after),))
    if services:
        yield Doubt("service_order_unknown", Effect.DECIDES, services[min(services)], (serviced_first,))


def _may_precede(case: Case, service: tuple[float, EventRow], sample: tuple[float, InspectionRow]) -> bool:
    event, inspection = service[1], sample[1]
    if None not in (event.import_id, inspection.import_id) and (
        event.import_id == inspection.import_id or not inspection.date
    ):
        return False  # in files, a sample with its service is of the oil that was drained
    is_unordered = order_in_time(event, inspection) is None and are_tied(case, service, sample)
    return is_unordered or may_be_newer(case, sample, event)


def of_repeats(case: Case, samples: list[tuple[float, InspectionRow]]) -> Iterator[Doubt]:
    """A sample that soon follows another repeats it. It shows no change, which must not undo what the first found."""
    life, (usage, latest) = case.life, samples[-1]
    first = len(samples) - 1
    while first and usage - samples[first - 1][0] < case.interval / 2:
        first -= 1
    began = samples[first][0]
    if began < usage and not any(at >= began for at, each in life.interim_events if each.event == "service"):
        repeated = {each.id for _, each in samples[first:-1]}
        alone = replace(life, inspections=[pair for pair in life.inspections if pair[1].id not in repeated])
        before = replace(life_until(life, samples[-2][0]), inspections=[*samples[:first], samples[-2]])
        yield Doubt("repeat_sample", Effect.DECIDES, latest, (alone, before))
