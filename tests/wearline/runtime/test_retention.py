from datetime import timedelta

import numpy as np
import pytest

from tests.wearline.plant import Plant
from wearline.access.callers import OPERATOR
from wearline.advice.feed import read_feed
from wearline.advice.recommendations import list_current
from wearline.core.fields import utc_now
from wearline.core.paging import Paging
from wearline.planning.track_records.compiling import start_track_record
from wearline.runtime import retention
from wearline.runtime.retention import AdvicePruner

ALL = Paging(limit=1_000)


def standing(plant):
    """The track record, the current advice and the whole feed."""
    with plant.writing() as (session, fleet):
        job = start_track_record(session, OPERATOR, fleet)
        current, feed = list_current(session, fleet, ALL).items, read_feed(session, fleet.id, ALL).items
    return plant.finish(job.id).result, current, feed


@pytest.mark.slow
def test_old_advice_goes_and_nothing_that_rests_on_it_changes(database, monkeypatch):
    plant, random = Plant(database, assets=6), np.random.default_rng(0)
    plant.finish(plant.activate(plant.policy()))
    for tag in (f"P{number}" for number in range(6)):
        for meter in range(300, 1_000, 35):
            if random.random() < 0.2:
                plant.event(tag, random.choice(["failure", "preventive"]), meter - 5)
                plant.event(tag, "install", meter - 5)
            plant.post(tag, meter, 30 if random.random() < 0.2 else 1)
    plant.event("P0", "failure", 1_000)
    record, current, feed = standing(plant)
    assert min(record["advice"]["given"], record["failures"]["without_warning"]) > 0

    pruner = AdvicePruner(database, days=30)
    pruner.prune()
    assert standing(plant)[2] == feed
    monkeypatch.setattr(retention, "utc_now", lambda: utc_now() + timedelta(31))
    monkeypatch.setattr(retention, "_BATCH", 50)
    pruner.prune()
    *after, left = standing(plant)
    assert after == [record, current]
    assert len(left) < 0.8 * len(feed)
    assert {each.asset: each for each in left} == {each.asset: each for each in feed}
