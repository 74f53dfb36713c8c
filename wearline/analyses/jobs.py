"""An analysis as a job: the steps of `analyse`, with each fold a subjob that any worker can take."""

from dataclasses import replace

from sqlalchemy import update

from wearline.analyses.analysis import analyse
from wearline.analyses.concluding import Conclusion, conclude
from wearline.analyses.plan import plan_analysis
from wearline.analyses.reading import read_snapshot
from wearline.analyses.schemas import AnalysisIn
from wearline.analyses.stored import dump_trials, load_plan, load_trials, store_plan
from wearline.analyses.trials import FOLDS, try_fold
from wearline.jobs.queue import record_done, succeed_job
from wearline.jobs.subjobs import results_of_subjobs
from wearline.jobs.tables import Job
from wearline.jobs.work import Outcome, Split, Work
from wearline.policies.optimising import store_policy


def run_analysis(work: Work) -> Outcome | Split:
    """With workers it runs twice: to read the snapshot and queue the folds, and to conclude once they have ended."""
    with work.database.read() as session:
        plan = load_plan(session, work.job_id)
        # Any earlier subjobs were queued by release 0.2.0, whose folds each read the fleet for themselves.
        results = results_of_subjobs(session, work.job_id, last=FOLDS) if plan else []
    if plan is None:
        return _begin(work)
    conclusion = conclude(plan, [load_trials(result) for result in results], work.progress)
    work.session.execute(update(Job).where(Job.parent_id == work.job_id).values(result=None))  # they are bulky
    return _store(work, conclusion)


def _begin(work: Work) -> Outcome | Split:
    request = AnalysisIn.model_validate(work.request)
    with work.database.read() as session:
        snapshot = read_snapshot(session, work.fleet_id, request)
    if work.inline:
        return _store(work, analyse(snapshot, request, work.progress, fold_seconds=work.database.settings.job_seconds))
    store_plan(work.session, work.job_id, plan_analysis(snapshot, request))
    return Split([{"fold": fold} for fold in range(FOLDS)])


def run_fold(work: Work) -> Outcome:
    assert work.parent_id is not None
    with work.database.read() as session:
        plan = load_plan(session, work.parent_id)
    if plan is None:  # release 0.2.0 queued it. Its parent will find no plan either, and begin again
        return Outcome({})
    return Outcome(dump_trials(try_fold(plan, work.request["fold"], work.database.settings.job_seconds, work.progress)))


def _store(work: Work, conclusion: Conclusion) -> Outcome:
    """Store the model and the policy, each as a job that has succeeded, and give the analysis's result their ids."""
    session, by, fleet_id, model = work.session, work.created_by, work.fleet_id, conclusion.model
    model_id = record_done(session, by, "model", fleet_id, model.request.model_dump(mode="json")).id
    succeed_job(session, Job.id == model_id, Outcome(model.result, model.warnings))

    request = conclusion.policy_request.model_dump(mode="json")
    policy_id = record_done(session, by, "policy", fleet_id, request, model_id).id
    policy = store_policy(session, policy_id, replace(model, id=model_id), conclusion.policy, conclusion.archive)
    succeed_job(session, Job.id == policy_id, Outcome(policy.result | {"analysis": work.job_id}, policy.warnings))
    return Outcome(conclusion.result | {"model": model_id, "policy": policy_id}, conclusion.warnings)
