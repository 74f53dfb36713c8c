"""One candidate's trouble is reported, and the rest go on."""

from dataclasses import replace

import pytest

from engine.arrays import ignore_progress
from engine.evaluation.replay import Replay
from tests.engine.evaluation.test_choice import lengths, trial
from tests.engine.kinds.forest.fleets import fleet
from wearline.analyses.candidates import request_of
from wearline.analyses.concluding import choice_among, gather
from wearline.analyses.plan import Snapshot, plan_analysis
from wearline.analyses.schemas import AnalysisIn
from wearline.analyses.trials import try_fold
from wearline.kinds.registry import KINDS
from wearline.models.records import FleetRecords

LIVES = fleet(20)
ASKED = AnalysisIn(preventive_cost=1, failure_cost=10, inspection_interval=10)
PLAN = plan_analysis(Snapshot(FleetRecords(LIVES), "days"), ASKED)


def test_an_alarm_that_wins_does_not_borrow_a_model_of_a_repairable_system():
    candidates = dict(PLAN.candidates)
    candidates["intensity"] = replace(candidates["intensity"], model=request_of("intensity", ASKED, {}))
    ends = lengths(200)
    trials = {"age": trial(ends, 0.5), "intensity": trial(ends, 0.6, 1.0), "alarm": trial(ends, 0.9)}
    choice = choice_among({name: candidates[name] for name in trials}, trials, LIVES)
    assert (choice.name, choice.model) == ("alarm", "age")


def never_ends(histories, request, progress):
    while True:
        progress(0.5)


@pytest.mark.parametrize(("fit", "reason"), [(never_ends, "ran out of its 3 s"), (lambda *_: 1 / 0, "a fault")])
@pytest.mark.slow
def test_a_candidate_that_fails_in_one_fold_is_left_out_of_all(monkeypatch, fit, reason):
    plan = replace(PLAN, candidates={name: PLAN.candidates[name] for name in ("age", "alarm", "forest")})
    sound = try_fold(plan, 0, 600, ignore_progress)
    monkeypatch.setattr(KINDS["forest"], "fit", fit)
    trials = gather([sound, try_fold(plan, 1, 12, ignore_progress)], plan.candidates)
    assert isinstance(sound["forest"], Replay)
    assert reason in trials["forest"]
    assert len(trials["age"].end) == len(trials["alarm"].end) == 8
