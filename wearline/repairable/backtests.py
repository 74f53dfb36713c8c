"""A policy on an intensity model, made ready for a backtest."""

from functools import partial

from engine import Caveat, EngineError
from engine.arrays import Progress, stage
from engine.backtest import Judgements
from engine.histories import Histories
from engine.repairable.fit import fit_intensity
from engine.repairable.replay import judge_lives
from wearline.backtests.trial import Trial
from wearline.jobs.tables import Job
from wearline.jobs.work import Work
from wearline.kinds.intensity.requests import IntensityIn
from wearline.kinds.intensity.stored import is_intensity, load_intensity
from wearline.policies.requests import PolicyIn
from wearline.repairable.fitting import histories_for_forms


def intensity_trial(work: Work) -> Trial | None:
    """None if the policy rests on another kind of model."""
    with work.database.read() as session:
        policy = session.get_one(Job, work.parent_id)
        if policy.parent_id is None or not is_intensity(session, policy.parent_id):
            return None
        options, model = PolicyIn.model_validate(policy.request).options(), load_intensity(session, policy.parent_id)
        asked = IntensityIn.model_validate(session.get_one(Job, policy.parent_id).request)
        histories, caveats = histories_for_forms(session, work.fleet_id, [asked], asked.component)

    def judge_unseen(seen: Histories, unseen: Histories, progress: Progress) -> Judgements:
        if "asset" in model.strata:
            raise EngineError("asset_not_in_model", "A model with strata by asset knows nothing of an asset held out.")
        refitted = fit_intensity(seen, model.form, progress=stage(progress, 0.0, 0.3)).model
        return judge_lives(refitted, options, seen, unseen, stage(progress, 0.3, 1.0))

    message = (
        "Each life is replayed with the past that its asset really had, and ends where the rule replaces it. The "
        "further replacements that the rule would call for in an old asset are not counted, which flatters it."
    )
    caveats.append(Caveat("past_as_recorded", message))
    return Trial(options, histories, caveats, partial(judge_lives, model, options, histories, histories), judge_unseen)
