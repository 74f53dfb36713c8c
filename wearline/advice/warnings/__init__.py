"""Warnings about an asset's records: the other ways in which they can plausibly be read.

Each function in this folder looks for one kind of mistake in the records, and gives the life in service as it would be
without that mistake. The policy judges those lives like any other, and "don't replace" is given only if it holds for
all of them.

A post may read only an excerpt of the records, so `advice/excerpts` must keep any old record that a warning looks at.
"""

from wearline.advice.warnings.ages import future_date_warnings, meter_warnings, placing_warnings, start_warnings
from wearline.advice.warnings.arrival import arrival_warnings
from wearline.advice.warnings.cases import Case, RecordWarning
from wearline.advice.warnings.parts import part_warnings
from wearline.advice.warnings.ties import latest_samples, repeat_warnings, tie_warnings


def record_warnings(case: Case) -> list[RecordWarning]:
    checks = start_warnings, future_date_warnings, placing_warnings, arrival_warnings, part_warnings
    warnings = [warning for check in checks for warning in check(case)]
    # An excerpt is made only of sound meters, and the gaps in it could look like faults.
    if case.fleet.clock == "meter" and not case.timeline.asset.is_excerpt:
        warnings += meter_warnings(case)
    samples = [pair for pair in case.life.inspections if case.is_relevant(pair[1])]
    for place in latest_samples(case, samples):
        warnings += [*tie_warnings(case, samples[: place + 1]), *repeat_warnings(case, samples[: place + 1])]
    return warnings
