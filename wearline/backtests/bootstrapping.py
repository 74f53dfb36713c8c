"""A bootstrap: shares of its replicates run as jobs of their own, on any worker, and a last job gathers them."""

import numpy as np
from sqlalchemy.orm import Session

from engine import Caveat
from engine.backtest.bootstrap import figures_of, resample
from wearline.access.callers import Caller
from wearline.backtests.schemas import BootstrapIn
from wearline.backtests.subjects import find_single_policy, load_subject
from wearline.core.errors import Invalid
from wearline.jobs.subjobs import enqueue_in_shares, results_of_shares
from wearline.jobs.tables import Job
from wearline.jobs.work import Outcome, Work
from wearline.kinds.weibull_phm.stored import specification_of
from wearline.policies.stored import load_policy

_MOST_SHARES = 16
_LEAST_IN_A_SHARE = 10


def start_bootstrap(session: Session, caller: Caller, policy_id: int, request: BootstrapIn) -> Job:
    policy, model = find_single_policy(session, caller, policy_id)
    if model.request["kind"] != "weibull_phm" or model.request["parameters"]:
        raise Invalid(
            "cannot_resample", "A bootstrap needs a weibull_phm model that was fitted to the fleet's records."
        )
    count = min(request.replicates // _LEAST_IN_A_SHARE, _MOST_SHARES)
    shares = [{"policy": policy_id, "seeds": [*range(first, request.replicates, count)]} for first in range(count)]
    return enqueue_in_shares(session, caller, "bootstrap", policy.fleet_id, request.model_dump(), policy_id, shares)


def run_replicates(work: Work) -> Outcome:
    subject = load_subject(work, work.request["policy"])
    # The covariates and their bands stay as they were chosen: lives drawn twice would mislead a new selection.
    with work.database.read() as session:
        specification = specification_of(session, subject.model_id)
    found = resample(subject.histories, specification, subject.policy.options, work.request["seeds"], work.progress)
    return Outcome({"replicates": found})


def gather_replicates(work: Work) -> Outcome:
    assert work.parent_id is not None
    with work.database.read() as session:
        replicates = [each for share in results_of_shares(session, work.job_id) for each in share["replicates"]]
        estimates = figures_of(load_policy(session, work.parent_id))
    made = [each for each in replicates if isinstance(each, dict)]
    refusals = [each for each in replicates if isinstance(each, str)]
    caveats = []
    if refusals:
        message = f"{len(refusals)} of {len(replicates)} replicates gave no policy. The first cause: {refusals[0]}"
        if len(refusals) > len(made):
            raise Invalid("too_few_replicates", message)
        caveats.append(
            Caveat("replicates_left_out", f"{message} The intervals leave those out, and may be too narrow.")
        )
    level = work.request["level"]
    bounds = np.quantile(
        np.array([[each[name] for name in estimates] for each in made], dtype=float),
        [(1 - level) / 2, (1 + level) / 2],
        axis=0,
    )
    intervals = {
        name: {"estimate": estimate, "lower": lower, "upper": upper}
        for (name, estimate), (lower, upper) in zip(estimates.items(), bounds.T.tolist(), strict=True)
    }
    return Outcome({"policy": work.parent_id, "replicates": len(made)} | intervals, caveats)
