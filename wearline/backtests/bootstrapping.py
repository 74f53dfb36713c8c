"""A bootstrap of a policy: subjobs compute the replicates on any worker, and a last job gathers them."""

from dataclasses import replace
from typing import Any

import numpy as np
from sqlalchemy.orm import Session

from engine import Caveat, EngineError
from engine.arrays import Progress, ignore_progress, stage
from engine.histories import Histories
from engine.histories.pieces import spread
from engine.histories.sequences import first_lives, written_out
from engine.kinds.life.by_age import weibull_by_age
from wearline.access.callers import Caller
from wearline.backtests.replaying import find_single_policy, load_subject
from wearline.backtests.schemas import BootstrapIn
from wearline.core.errors import Invalid
from wearline.jobs.subjobs import enqueue_with_subjobs, results_of_subjobs
from wearline.jobs.tables import Job
from wearline.jobs.work import Outcome, Work
from wearline.kinds.policy_request import PolicyIn
from wearline.models.stored import StoredModel
from wearline.policies.optimising import against_the_ages, optimise

_MOST_SUBJOBS = 16  # more spread over more workers, but each loads the records again
_LEAST_IN_A_SUBJOB = 10  # replicates
_FEWEST_ASSETS = 5  # to resample, for a model that follows whole assets
_OF_THE_POLICY = "cost_rate", "availability", "saving_on_run_to_failure", "saving_on_age"


def start_bootstrap(session: Session, caller: Caller, policy_id: int, request: BootstrapIn) -> Job:
    policy, model = find_single_policy(session, caller, policy_id)
    if model.is_made_elsewhere:
        raise Invalid("cannot_resample", "A bootstrap needs a model that was fitted to the fleet's records.")
    if not model.kind.renews and model.result["fitted_on"]["assets"] < _FEWEST_ASSETS:
        message = (
            f"This model follows each asset, so whole assets are drawn again. That takes {_FEWEST_ASSETS} or more."
        )
        raise Invalid("cannot_resample", message)
    _with_horizon(model, PolicyIn(**policy.request))  # refuses what has none
    count = min(request.replicates // _LEAST_IN_A_SUBJOB, _MOST_SUBJOBS)
    subjobs = [{"policy": policy_id, "seeds": [*range(first, request.replicates, count)]} for first in range(count)]
    return enqueue_with_subjobs(session, caller, "bootstrap", policy.fleet_id, request.model_dump(), policy_id, subjobs)


def run_replicates(work: Work) -> Outcome:
    """For each seed, resamples lives or assets, fits and optimises. Gives the figures, or the reason for none."""
    policy, _, stored, histories, _ = load_subject(work, work.request["policy"])
    policy, seeds = _with_horizon(stored, policy), work.request["seeds"]
    # Covariates are not selected again: lives that are drawn twice would mislead the selection.
    request = stored.kind.refit_request(stored.request, stored.result)
    found: list[dict[str, float] | str] = []
    for done, seed in enumerate(seeds):
        lives = (_resampled if stored.kind.renews else _resampled_assets)(histories, np.random.default_rng(seed))
        try:
            model = stored.kind.fit(lives, request, ignore_progress).model
            progress = stage(work.progress, done / len(seeds), (done + 1) / len(seeds))
            found.append(_figures(stored, model, policy, lives, progress))
        except EngineError as error:
            found.append(str(error))
    return Outcome({"replicates": found})


def _resampled(histories: Histories, random: np.random.Generator) -> Histories:
    lives = histories.total()
    if histories.count is None:
        return histories.lives(np.sort(random.integers(lives, size=lives)))
    drawn = random.multinomial(lives, histories.count / lives)
    return replace(histories, count=drawn.astype(float)).lives(drawn > 0)


def _resampled_assets(histories: Histories, random: np.random.Generator) -> Histories:
    """Each draw is an asset of its own, with all its lives."""
    histories = written_out(histories)
    first = np.flatnonzero(first_lives(histories.asset))
    drawn = random.integers(len(first), size=len(first))
    asset, within = spread(np.diff(first, append=len(histories.end))[drawn])
    return replace(histories.lives(first[drawn][asset] + within), asset=asset, tags={})


def _with_horizon(stored: StoredModel, policy: PolicyIn) -> PolicyIn:
    """Every replicate is priced over the horizon of the policy's own model."""
    return policy.model_copy(update={"horizon": stored.kind.horizon(stored.model, policy.options())})


def gather_replicates(work: Work) -> Outcome:
    assert work.parent_id is not None
    with work.database.read() as session:
        replicates = [
            replicate for subjob in results_of_subjobs(session, work.job_id) for replicate in subjob["replicates"]
        ]
    policy, _, stored, histories, caveats = load_subject(work, work.parent_id)
    policy = _with_horizon(stored, policy)
    estimates = _figures(stored, stored.model, policy, histories, work.progress)
    made = [replicate for replicate in replicates if isinstance(replicate, dict)]
    refusals = [replicate for replicate in replicates if isinstance(replicate, str)]
    if refusals:
        message = f"{len(refusals)} of {len(replicates)} replicates gave no policy. The first cause: {refusals[0]}"
        if len(refusals) > len(made):
            raise Invalid("too_few_replicates", message)
        caveats.append(
            Caveat("replicates_left_out", f"{message} The intervals leave those out, and may be too narrow.")
        )
    level = work.request["level"]
    intervals = {name: _interval(value, [row.get(name) for row in made], level) for name, value in estimates.items()}
    result = {"policy": work.parent_id, "replicates": len(made), "horizon": policy.horizon}
    parameters = {name: interval for name, interval in intervals.items() if name not in _OF_THE_POLICY}
    return Outcome(result | intervals | {"parameters": parameters}, caveats)


def _interval(estimate: float, replicates: list[float | None], level: float) -> dict[str, float]:
    """A percentile interval, over the replicates that have the figure: one can lack a stratum or a level."""
    known = [value for value in replicates if value is not None and np.isfinite(value)]
    lower, upper = np.quantile(known, [(1 - level) / 2, (1 + level) / 2]).tolist() if known else (np.nan, np.nan)
    return {"estimate": estimate, "lower": lower, "upper": upper}


def _figures(
    stored: StoredModel, model: Any, policy: PolicyIn, lives: Histories, progress: Progress
) -> dict[str, float]:
    """A saving is the fraction of the loss that is avoided: of the cost, or of the downtime."""
    options, parameters = policy.options(), dict[str, float]()
    if policy.rule == "alarm":
        rules = optimise(stored.kind, model, policy, lives, progress).rule.alternatives
    else:
        rules, parameters = stored.kind.long_run(model, options, progress)
    rules = against_the_ages(rules, stored.by_age and weibull_by_age(lives), options)
    loss = {
        rule: long_run.cost_rate or 0.0 if options.objective == "cost" else 1 - long_run.availability
        for rule, long_run in rules.items()
    }
    own = rules[options.rule]
    return parameters | {
        "cost_rate": np.nan if own.cost_rate is None else own.cost_rate,
        "availability": own.availability,
        "saving_on_run_to_failure": 1 - loss[options.rule] / (loss["run_to_failure"] or np.nan),
        "saving_on_age": 1 - loss[options.rule] / (loss["age"] or np.nan),
    }
