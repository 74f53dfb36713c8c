"""Faults in the sequence of installs and endings."""

from collections.abc import Iterator
from itertools import pairwise

from wearline.faults.findings import Finding
from wearline.records.lives import Life, Timeline
from wearline.records.rows import ENDINGS


def event_faults(timeline: Timeline) -> Iterator[Finding]:
    tag = timeline.asset.tag
    for life in timeline.lives:
        if not life.excluded:
            for code, message in _faults_of(life):
                yield Finding(code, message, tag, life.records[0])

    placed = zip(timeline.usages.events, timeline.asset.events, strict=True)
    own = ((usage, event) for usage, event in placed if event.component in (None, timeline.component))
    endings = sorted((usage, event) for usage, event in own if usage is not None and event.event in ENDINGS)
    for (usage, first), (next_usage, second) in pairwise(endings):
        if usage == next_usage and not second.excluded:
            message = f"This {second.event} is at the same working age as a {first.event} (event {first.id})."
            yield Finding("events_at_one_age", message, tag, second)


def _faults_of(life: Life) -> Iterator[tuple[str, str]]:
    empty = life.end == life.start and not life.running
    if life.start_assumed:
        yield "missing_install", "The asset's records begin without an install."
    elif life.install is None and life.ended_by is None:
        yield "install_assumed", "Records follow an ending with no install after it."
    elif life.install is None and not empty:
        yield "two_endings", f"This {life.ending} follows another ending with no install between them."
    if life.install and empty:
        follows = f"its {life.ending}" if life.ended_by else "another install"
        yield "events_at_one_age", f"This install is at the same working age as {follows}."
    elif life.install and not life.running and life.ended_by is None:
        yield "missing_ending", f"The next install comes at age {life.age:g}, with no ending before it."
    if life.entry_age:
        yield "late_entry", f"The component was already {life.entry_age:g} old when its records began."
