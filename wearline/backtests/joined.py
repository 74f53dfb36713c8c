"""The backtest of a joined policy: each component is replayed under all its modes, each failure at its own cost."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from engine import Caveat
from engine.arrays import Ints, Progress, stage
from engine.catalogue import warning
from engine.evaluation.joined_accounts import account_by_mode, blended, of_the_asset
from engine.evaluation.replay import Replay, held_out, replay
from engine.histories import Histories
from engine.histories.usable import one_mode, with_failures
from engine.kinds.life.by_age import best_age
from engine.prediction.non_values import ranges_of
from engine.rules.joined import JoinedPolicy, join
from engine.rules.policy import Policy
from engine.rules.pricing.joined import price_modes
from engine.rules.pricing.joined_trial import mode_of
from wearline.backtests.schemas import ReplayOut
from wearline.core.errors import Invalid
from wearline.core.stored_names import as_answered
from wearline.jobs.tables import Job
from wearline.jobs.work import Work
from wearline.kinds.policy_request import PolicyIn
from wearline.models.stored import StoredModel, histories_for, load_model
from wearline.policies.caveats import caveats_of
from wearline.policies.modes import name_of
from wearline.policies.optimising import optimise
from wearline.policies.schemas import PartOut
from wearline.policies.stored import components_of, load_joined


class _Source(NamedTuple):
    """What one mode's policy was made from."""

    part: PartOut
    stored: StoredModel
    request: PolicyIn


class _Replayed(NamedTuple):
    replay: Replay
    mode: Ints  # of each life that failed, by its place among the component's parts


def backtest_joined(work: Work, policy_id: int) -> tuple[dict[str, Any], list[Caveat]]:
    with work.database.read() as session:
        caveats, components = list(caveats_of(session, policy_id)), components_of(session, policy_id)
    policies, found = [], []
    for number, (component, parts) in enumerate(components.items()):
        with work.database.read() as session:
            policies.append(load_joined(session, policy_id, component))
            sources = [
                _Source(part, load_model(session, part.model), PolicyIn(**session.get_one(Job, part.policy).request))
                for part in parts
            ]
            of_all_modes = sources[0].stored.request.model_copy(update={"mode": None})
            histories, of_records = histories_for(session, work.fleet_id, of_all_modes, every=True)
        if not len(histories.end):
            raise Invalid("no_histories", "The fleet has no histories to replay. Import its records first.")
        progress = stage(work.progress, number / len(components), (number + 1) / len(components))
        caveats += of_records
        histories = _covered(histories, parts, caveats)
        found.append(_replay_component(policies[-1], sources, histories, work.request["folds"], caveats, progress))

    result: dict[str, Any] = {"policy": policy_id, "components": [{"component": component} for component in components]}
    for name, replayed in zip(("in_sample", "held_out"), zip(*found, strict=True), strict=True):
        accounts = []
        for outcome, policy, parts, entry in zip(
            replayed, policies, components.values(), result["components"], strict=True
        ):
            if outcome:
                account, left = account_by_mode(
                    outcome.replay, outcome.mode, policy.rule.terms, policy.options.rul_level
                )
                modes = [
                    {"mode": part.mode, "component": part.component, "failures": round(count)}
                    for part, count in zip(parts, left, strict=True)
                ]
                entry[name] = as_answered(ReplayOut, account) | {"modes": modes}
                accounts.append(account)
        if len(accounts) == len(components):
            whole = of_the_asset(accounts, [outcome.replay for outcome in replayed])
            modes = [mode for entry in result["components"] for mode in entry[name]["modes"]]
            result[name] = as_answered(ReplayOut, whole) | {"modes": modes}
    return result, list(dict.fromkeys(caveats))


def _covered(histories: Histories, parts: Sequence[PartOut], caveats: list[Caveat]) -> Histories:
    """A failure that no part covers has no cost, and is a suspension, as it was in each part's fit."""
    if parts[0].mode is None:
        return histories
    covered = histories.failed & np.isin(histories.mode, [part.mode or "" for part in parts])
    if count := histories.total(histories.failed & ~covered):
        caveats.append(warning("failures_as_removals", count=count))
    return with_failures(histories, covered)


def _replay_component(
    joined: JoinedPolicy,
    sources: Sequence[_Source],
    histories: Histories,
    folds: int,
    caveats: list[Caveat],
    progress: Progress,
) -> tuple[_Replayed, _Replayed | None]:
    """The component's replay in sample, and its replay on held-out folds."""

    def modes_of(lives: Histories) -> Ints:
        return np.asarray(np.argmax([lives.mode == source.part.mode for source in sources], axis=0))

    def replay_under(policy: JoinedPolicy, seen: Histories, lives: Histories, progress: Progress) -> Replay:
        failed = seen.failed
        options = blended(policy.rule.terms, modes_of(seen)[failed], seen.end[failed], seen.weights[failed])
        return replay(policy, lives, best_age(seen, options), progress)

    def replay_unseen(seen: Histories, unseen: Histories, progress: Progress) -> Replay:
        found = replay_under(
            _refitted(joined, sources, seen, stage(progress, 0.0, 0.9)), seen, unseen, stage(progress, 0.9, 1.0)
        )
        unseen_modes.append(modes_of(unseen))
        return found

    own = _Replayed(replay_under(joined, histories, histories, stage(progress, 0.0, 0.1)), modes_of(histories))
    if all(source.stored.is_made_elsewhere for source in sources):
        caveats.append(Caveat("nothing_held_out", "The models were made elsewhere, so nothing can be fitted again."))
        return own, None
    unseen_modes: list[Ints] = []
    unseen, of_folds = held_out(histories, folds, replay_unseen, stage(progress, 0.1, 1.0))
    caveats += of_folds
    return own, _Replayed(unseen, np.concatenate(unseen_modes)) if unseen else None


def _refitted(policy: JoinedPolicy, sources: Sequence[_Source], seen: Histories, progress: Progress) -> JoinedPolicy:
    """The joined policy fitted and optimised again on the `seen` lives alone. An imported model is not refitted."""
    policies: list[Policy] = []
    modes = []
    for number, ((part, stored, request), own) in enumerate(zip(sources, policy.predictor.modes, strict=True)):
        step = stage(progress, 0.8 * number / len(sources), 0.8 * (number + 1) / len(sources))
        if stored.is_made_elsewhere:
            lives = replace(seen, failed=seen.failed & (seen.mode == part.mode))
        else:
            lives = one_mode(seen, part.mode, []) if part.mode else seen
            model = stored.kind.fit(lives, stored.request, stage(step, 0.0, 0.5)).model
            own = optimise(stored.kind, model, request, lives, stage(step, 0.5, 1.0))
            own.predictor.ranges = ranges_of(seen)
        policies.append(own)
        if policy.rule.limit:
            modes.append(mode_of(own, name_of(part), lives))
    return join(policies, price_modes(modes, True, stage(progress, 0.8, 1.0)) if policy.rule.limit else None)
