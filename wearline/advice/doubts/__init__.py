"""The other ways in which an asset's records can plausibly be read.

"Don't replace" is given only if it holds under each of them. Every function in this folder finds one kind of slip,
and says what the life in service would be if it had been made. The policy then judges those lives like any other.

A post may bring only an excerpt of the records, so a doubt that looks far back needs its place in `advice/excerpts`.
"""

from wearline.advice.doubts.ages import of_future_dates, of_meters, of_placing, of_start
from wearline.advice.doubts.arrival import of_order_of_arrival
from wearline.advice.doubts.cases import Case, Doubt
from wearline.advice.doubts.parts import of_parts
from wearline.advice.doubts.ties import latest_of_each, of_repeats, of_ties


def doubts_of(case: Case) -> list[Doubt]:
    doubts = [*of_start(case), *of_future_dates(case), *of_placing(case), *of_order_of_arrival(case), *of_parts(case)]
    # An excerpt is made only of meters that raise no doubt, and its gaps might seem to.
    if case.fleet.clock == "meter" and not case.timeline.asset.is_excerpt:
        doubts += of_meters(case)
    samples = [pair for pair in case.life.inspections if case.bears(pair[1])]
    for place in latest_of_each(case, samples):
        doubts += [*of_ties(case, samples[: place + 1]), *of_repeats(case, samples[: place + 1])]
    return doubts
