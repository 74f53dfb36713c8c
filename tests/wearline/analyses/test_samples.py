"""A huge fleet is read in part."""

import pytest

from tests.wearline.analyses.test_analyses import COSTS, wearing_fleet
from tests.wearline.plant import Plant
from wearline.analyses import reading
from wearline.analyses.plan import plan_analysis
from wearline.analyses.schemas import AnalysisIn


def test_a_model_on_a_sample_says_so(api):
    fleet = wearing_fleet(api, 200)
    model = api.model(fleet, {"covariates": [], "sample": 0.25})
    assert model["fitted_on"]["assets"] == pytest.approx(50, abs=2)
    assert [each["message"] for each in model["warnings"] if each["code"] == "sample_of_assets"] == [
        "It rests on a sample of 25% of the fleet's assets."
    ]


@pytest.mark.parametrize(("failures", "sample"), [(2, 0.25), (7, 0.5), (9, None)])
@pytest.mark.slow
def test_an_analysis_reads_enough_records_and_enough_failures(database, monkeypatch, failures, sample):
    plant = Plant(database, assets=32)
    for number in range(16):
        plant.event(f"P{number}", "failure", 400)
    monkeypatch.setattr(reading, "_FEWEST_RECORDS_READ", 10)
    monkeypatch.setattr(reading, "_FEWEST_FAILURES_READ", failures)
    with plant.reading() as (session, fleet):
        plan = plan_analysis(reading.read_snapshot(session, fleet.id, AnalysisIn(**COSTS)), AnalysisIn(**COSTS))
    assert len(plan.histories.end) == pytest.approx(32 * (sample or 1), abs=1)
    assert {candidate.model.sample for candidate in plan.candidates.values() if candidate.model} == {sample}
