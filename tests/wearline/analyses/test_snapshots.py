"""An analysis is a function of one snapshot. The test runs each job itself, and so chooses what comes between them."""

import pickle
from dataclasses import fields, replace

import numpy as np
import pytest
from sqlalchemy import func, select

from tests.wearline.plant import Plant
from wearline.access.callers import OPERATOR
from wearline.analyses.analysis import analyse
from wearline.analyses.plan import plan_analysis
from wearline.analyses.reading import read_snapshot
from wearline.analyses.schemas import AnalysisIn
from wearline.analyses.starting import start_analysis
from wearline.analyses.stored import load_plan
from wearline.core import limits
from wearline.jobs.inline import run_inline
from wearline.jobs.queue import cancel_job, enqueue
from wearline.jobs.run import run_job
from wearline.jobs.sweeper import sweep
from wearline.jobs.tables import Job, JobFilePart
from wearline.kinds.registry import KINDS
from wearline.records import histories

REQUEST = AnalysisIn(preventive_cost=1, failure_cost=10, inspection_interval=30)

on_sqlite = pytest.mark.parametrize("database", ["sqlite"], indirect=True)


@pytest.fixture
def plant(database, monkeypatch):
    """Twelve pumps have failed. The last runs far longer, so the model's warnings name its latest record."""
    for name in KINDS.keys() - {"life"}:
        monkeypatch.setattr(KINDS[name], "candidate", lambda _: "Left out, to save time.")
    plant = Plant(database, assets=13)
    for number in range(12):
        plant.event(f"P{number}", "failure", 330 + 15 * number)
    plant.post("P12", 5_000)
    plant.finish(plant.activate(plant.policy(rule="age")))
    return plant


def start(plant):
    with plant.database.write() as session:
        return start_analysis(session, OPERATOR, plant.fleet_id, REQUEST).id


def snapshot_of(plant):
    with plant.reading() as (session, fleet):
        return read_snapshot(session, fleet.id, REQUEST)


def findings(job):
    assert job.status == "succeeded", job.error
    return {name: job.result[name] for name in ("chosen", "summary", "candidates", "active", "proposed")}


def stored_parts(plant):
    with plant.database.read() as session:
        return session.scalar(select(func.count()).select_from(JobFilePart))


@on_sqlite
@pytest.mark.slow
def test_posts_between_two_folds_change_nothing(plant):
    expected = analyse(snapshot_of(plant), REQUEST)
    run_job(plant.database, job_id := start(plant))
    for fold, subjob_id in enumerate(plant.subjobs(job_id)):
        run_job(plant.database, subjob_id)
        plant.event(f"new {fold}", "install", 0)
        plant.event(f"new {fold}", "failure", 50)
        plant.post("P12", 5_001 + fold)
    sweep(plant.database)
    job = plant.finish(job_id)
    assert findings(job).items() <= expected.result.items()
    model = plant.job(job.result["model"])
    assert model.result["fitted_on"] == expected.model.result["fitted_on"]
    assert any("Asset P12, inspection 14 at meter 5000:" in warning["message"] for warning in model.warnings)
    assert findings(plant.finish(start(plant))) != findings(job)


@on_sqlite
@pytest.mark.parametrize("inline", [False, True])
@pytest.mark.slow
def test_the_records_are_read_once(plant, monkeypatch, inline):
    assets_read, read_records = [], histories.read_records

    def counting(session, assets):
        assets_read.extend(asset.id for asset in assets)
        return read_records(session, assets)

    monkeypatch.setattr(histories, "read_records", counting)
    job_id = start(plant)
    run_inline(plant.database, job_id) if inline else plant.finish(job_id)
    assert plant.job(job_id).status == "succeeded"
    assert len(assets_read) == len(set(assets_read)) == 13


@on_sqlite
@pytest.mark.slow
def test_folds_can_be_tried_in_any_order_and_in_other_processes(plant):
    def backward(try_fold, folds):
        tried = {fold: pickle.loads(pickle.dumps(try_fold))(fold) for fold in reversed(folds)}
        return [tried[fold] for fold in folds]

    snapshot = snapshot_of(plant)
    assert analyse(snapshot, REQUEST, map_folds=backward).result == analyse(snapshot, REQUEST).result


@on_sqlite
def test_workers_get_the_plan_as_it_was_made(plant):
    made = plan_analysis(snapshot_of(plant), REQUEST)
    run_job(plant.database, job_id := start(plant))
    with plant.database.read() as session:
        loaded = load_plan(session, job_id)
    assert (loaded.request, loaded.candidates) == (made.request, made.candidates)
    assert replace(loaded.snapshot, records=None) == replace(made.snapshot, records=None)
    for field in fields(made.histories):
        np.testing.assert_equal(getattr(loaded.histories, field.name), getattr(made.histories, field.name))


@pytest.mark.parametrize("ending", ["succeeded", "cancelled", "failed"])
@pytest.mark.slow
def test_the_snapshot_is_dropped_however_the_job_ends(plant, ending):
    run_job(plant.database, job_id := start(plant))
    assert stored_parts(plant) == 1
    if ending != "succeeded":  # a job fails if one of its folds is cancelled
        with plant.database.write() as session:
            cancel_job(session, OPERATOR, job_id if ending == "cancelled" else plant.subjobs(job_id)[2])
    assert (plant.finish(job_id).status, stored_parts(plant)) == (ending, 0)


@on_sqlite
@pytest.mark.slow
def test_an_analysis_that_was_accepted_can_queue_its_folds(plant, monkeypatch):
    monkeypatch.setattr(limits, "WAITING_JOBS", 1)
    assert plant.finish(start(plant)).status == "succeeded"


@on_sqlite
@pytest.mark.parametrize("folds_done", [0, 2, 5])
@pytest.mark.slow
def test_an_analysis_left_unfinished_by_release_0_2_0_finishes(plant, folds_done):
    """That release queued the folds together with the job, and stored no snapshot."""
    job_id = start(plant)
    with plant.database.write() as session:
        job = session.get_one(Job, job_id)
        job.status, job.due = "running", 1e18
        for fold in range(5):
            request = {"analysis": job.request, "fold": fold}
            subjob = enqueue(session, OPERATOR, "analysis_share", plant.fleet_id, request, job_id)
            if fold < folds_done:
                subjob.status, subjob.result = "succeeded", {"trials": "of other records"}
    plant.finish(job_id)  # it finds no snapshot, and queues new folds
    assert findings(plant.finish(job_id)).items() <= analyse(snapshot_of(plant), REQUEST).result.items()
