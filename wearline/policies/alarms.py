"""A policy under the rule `alarm`, which can stand on any model whose lives begin alike."""

from dataclasses import replace
from typing import Any

import numpy as np

from engine import Caveat
from engine.arrays import Progress
from engine.histories import Histories
from engine.options import Options
from engine.rules.adviser import Adviser
from engine.rules.alarm import SMOOTHINGS, Alarm, AlarmAdviser, price_alarm, stated_alarms, tune_alarm
from wearline.core.errors import Invalid
from wearline.core.stored_names import StoredNames
from wearline.kinds.look_ahead import PRICING
from wearline.kinds.policy_request import STUDIES, PolicyIn

_ALARM = StoredNames(Alarm)
TUNED = Caveat("alarm_tuned", "The limit was tuned to the lives that price it, so its cost is flattered. Backtest it.")


def beneath(request: PolicyIn) -> PolicyIn:
    """What the model itself is asked for. Under an alarm it decides nothing, and only gives the remaining life."""
    if request.rule != "alarm":
        if request.alarm:
            raise Invalid(
                "invalid_policy_options", "`alarm` belongs to the rule 'alarm'. Give that rule, or leave it out."
            )
        return request
    if request.inspection_interval is None:
        raise Invalid("invalid_policy_options", "An alarm depends on inspections. Give inspection_interval.")
    if study := next((each for each in STUDIES if getattr(request, each)), None):
        raise Invalid("study_needs_renewal", f"The rule 'alarm' has no {study}. Leave it out.")
    return request.model_copy(update={"rule": "run_to_failure", "alarm": None})


def with_alarm(inner: Adviser, request: PolicyIn, histories: Histories, progress: Progress) -> AlarmAdviser:
    adviser = AlarmAdviser(inner, _alarms(request, histories, progress), _options(request))
    return adviser.adopt(price_alarm(adviser, histories))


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
    return (
        [Alarm(histories.names[0], asked.above, asked.below, asked.smoothing or 1)]
        if asked
        else stated_alarms(histories)
    )


def dump_alarms(adviser: AlarmAdviser) -> list[dict[str, Any]]:
    return [_ALARM.dump(each) for each in adviser.alarms]


def pack_alarm(adviser: AlarmAdviser, of_inner: bytes | None) -> bytes:
    return PRICING.pack({"pricing": adviser.pricing, "inner": np.frombuffer(of_inner or b"", dtype=np.uint8)})


def unpack_inner(archive: bytes | None) -> bytes | None:
    return PRICING.unpack(archive or b"")["inner"].tobytes() or None


def load_alarm(inner: Adviser, request: PolicyIn, result: dict[str, Any], archive: bytes | None) -> AlarmAdviser:
    alarms = [_ALARM.load(each) for each in result["alarms"]]
    return AlarmAdviser(inner, alarms, _options(request)).adopt(PRICING.unpack(archive or b"")["pricing"])


def _options(request: PolicyIn) -> Options:
    return replace(request.options(), between_inspections="continuous")  # that option is the model's own affair
