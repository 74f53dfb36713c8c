"""A policy under the rule `alarm`, which can stand on any model whose lives begin alike."""

from dataclasses import replace
from typing import Any

import numpy as np

from engine.arrays import Progress
from engine.histories import Histories
from engine.options import Options
from engine.rules.alarm import SMOOTHINGS, Alarm, stated_alarms, tune_alarm
from engine.rules.policy import Policy
from engine.rules.pricing.single import price_alarms
from engine.rules.rule import Rule
from engine.rules.standard import AlarmRule
from wearline.core.errors import Invalid
from wearline.core.stored_names import StoredNames
from wearline.kinds.policy_request import STUDIES, PolicyIn
from wearline.kinds.standard import PRICING
from wearline.models.stored import StoredModel

_ALARM = StoredNames(Alarm)


def for_model(request: PolicyIn) -> PolicyIn:
    """The request for the model's own policy. Under an alarm the model only gives the remaining life."""
    if request.rule != "alarm":
        if request.alarm:
            raise Invalid(
                "invalid_policy_options", "`alarm` belongs to the rule 'alarm'. Give that rule, or leave it out."
            )
        return request
    if request.inspection_interval is None:
        raise Invalid("invalid_policy_options", "An alarm depends on inspections. Give inspection_interval.")
    if study := next((name for name in STUDIES if getattr(request, name)), None):
        raise Invalid("study_needs_renewal", f"The rule 'alarm' has no {study}. Leave it out.")
    return request.model_copy(update={"rule": "run_to_failure", "alarm": None})


def with_alarm(of_model: Policy, request: PolicyIn, histories: Histories, progress: Progress) -> Policy:
    """The predictor of a model's own policy, under the alarms that are asked for."""
    alarms, options = _alarms(request, histories, progress), _options(request)
    return Policy(of_model.predictor, AlarmRule(options, price_alarms(of_model, alarms, options, histories), alarms))


def is_tuned(request: PolicyIn, histories: Histories) -> bool:
    asked = request.alarm
    return not stated_alarms(histories) if asked is None else (asked.above, asked.below) == (None, None)


def _alarms(request: PolicyIn, histories: Histories, progress: Progress) -> list[Alarm]:
    asked = request.alarm
    if asked and asked.measurement:
        if asked.measurement not in histories.names:
            raise Invalid(
                "unknown_measurement", f"The fleet has no measurement '{asked.measurement}' to set an alarm on."
            )
        histories = histories.measurements([asked.measurement])
    if is_tuned(request, histories):
        smoothings = [asked.smoothing] if asked and asked.smoothing else SMOOTHINGS
        return [tune_alarm(histories, request.options(), smoothings, progress)]
    if asked:
        return [Alarm(histories.names[0], asked.above, asked.below, asked.smoothing or 1)]
    return stated_alarms(histories)


def store_alarm(rule: Rule, of_model: bytes | None) -> tuple[list[dict[str, Any]], bytes]:
    """The result's `alarms`, and an archive that holds the model's own."""
    archive = PRICING.pack({"pricing": rule.pricing, "inner": np.frombuffer(of_model or b"", dtype=np.uint8)})
    return [_ALARM.dump(alarm) for alarm in rule.alarms], archive


def load_alarm(stored: StoredModel, request: PolicyIn, result: dict[str, Any], archive: bytes | None) -> Policy:
    content, options = PRICING.unpack(archive or b""), for_model(request).options()
    of_model = stored.kind.load_policy(stored.model, options, result, content["inner"].tobytes() or None)
    alarms = [_ALARM.load(alarm) for alarm in result["alarms"]]
    return Policy(of_model.predictor, AlarmRule(_options(request), content["pricing"], alarms))


def _options(request: PolicyIn) -> Options:
    return replace(request.options(), between_inspections="continuous")  # that option is for the model alone
