"""The comparison of Vlok's thesis (2001, tables 5.19 and 5.20), made again on the pumps."""

from dataclasses import dataclass, replace
from functools import partial

from engine.arrays import Progress, ignore_progress
from engine.evaluation.accounts import Backtest, account
from engine.evaluation.replay import Replay, held_out, replay
from engine.histories import Histories
from engine.kinds.intensity.comparison import Candidate, compare
from engine.kinds.intensity.fit import fit_intensity
from engine.kinds.intensity.form import Form, preset_form
from engine.kinds.intensity.policy import bound_policy
from engine.options import Options
from wearline import demo
from wearline.backtests.replaying import replay_unseen
from wearline.kinds.policy_request import PolicyIn
from wearline.models.schemas import model_request

FOLDS = 8  # one pump is held out at a time
LEVEL = 0.9  # the thesis's "95%" bounds are the 5% and 95% points

_READINGS = ["RF53H", "RF54H"]
_SETBACKS = Form("log_linear", setback="shift", strata={"tau": "life_number"}, last_stratum=5)
_ADDITIVE = preset_form("additive", _READINGS, baseline="log_linear", strata={"alpha": "life_number"})
_MULTIPLICATIVE = preset_form("proportional_intensity", _READINGS, strata={"gamma": "life_number"})

# In the order of section 5.4.4. A letter marks a change that makes up for what the pumps cannot settle.
MODELS = {
    "1 log-linear": Form("log_linear"),
    "2 setback by life": _SETBACKS,
    "2a lives 4+ pooled": replace(_SETBACKS, last_stratum=4),
    "3 additive": _ADDITIVE,
    "3a with 'prior'": replace(_ADDITIVE, interpolation="prior"),
    "4 multiplicative": _MULTIPLICATIVE,
    "4a with 'prior'": replace(_MULTIPLICATIVE, interpolation="prior"),
    "5 additive, setback": replace(_ADDITIVE, setback="shift"),
}


@dataclass(frozen=True)
class RuleRecord:
    in_sample: Backtest
    held_out: Backtest | None  # of the pumps for which the others could carry a fit


def compare_models(pumps: Histories) -> dict[str, Candidate]:
    return dict(zip(MODELS, compare(pumps, list(MODELS.values()), LEVEL, FOLDS), strict=True))


def compare_rules(pumps: Histories, models: list[str]) -> dict[str, RuleRecord]:
    """The control limit, and the residual-life rule on the same Weibull model and on each of these."""
    limit, by_bound = (
        PolicyIn.model_validate(demo.COSTS | each) for each in ({}, {"rule": "rul_bound", "rul_level": LEVEL})
    )
    bound = by_bound.options()
    hazard = model_request(demo.MODEL)
    replays = {
        "Control limit, Weibull": partial(replay_unseen, hazard, limit),
        "Residual life, Weibull": partial(replay_unseen, hazard, by_bound),
    } | {f"Residual life, {name.split()[0]}": partial(_replay_intensity, MODELS[name], bound) for name in models}
    records = {}
    for name, replayed in replays.items():
        own, unseen = replayed(pumps, pumps, ignore_progress), held_out(pumps, FOLDS, replayed)[0]
        records[name] = RuleRecord(account(own, bound), account(unseen, bound) if unseen else None)
    return records


def _replay_intensity(form: Form, options: Options, seen: Histories, unseen: Histories, progress: Progress) -> Replay:
    return replay(bound_policy(fit_intensity(seen, form).model, options), unseen, None, progress)
