"""The policies that an analysis tries, from the simplest to the most elaborate."""

from dataclasses import dataclass
from typing import Literal

from engine.histories import Histories
from engine.rules.alarm import stated_alarms
from wearline.analyses.schemas import AnalysisIn
from wearline.kinds.model_request import ModelRequest
from wearline.kinds.policy_request import STUDIES, AlarmIn, PolicyIn
from wearline.kinds.registry import BY_AGE_KIND, KINDS
from wearline.models.schemas import AnyModelIn, model_request

RUN_TO_FAILURE, AGE = "run_to_failure", "age"


@dataclass(frozen=True)
class Candidate:
    name: str
    title: str
    role: Literal["by_age", "rule", "model"]  # a rule has no model of its own, and uses the best predictor's
    policy: PolicyIn
    model: AnyModelIn | None = None
    unfit: str | None = None  # why it cannot be tried on these lives, if so


def candidates_for(histories: Histories, request: AnalysisIn) -> dict[str, Candidate]:
    by_age = request_of(BY_AGE_KIND, request, KINDS[BY_AGE_KIND].automatic)
    has_limit = request.alarm is not None and (request.alarm.above, request.alarm.below) != (None, None)
    own, to_tune = (request.alarm, AlarmIn()) if has_limit else (None, request.alarm or AlarmIn())
    no_limits = None if own or stated_alarms(histories) else "The fleet's measurements have no alarm limits."
    no_readings = None if set(histories.names) - histories.operating else "There are no readings."
    found = [
        Candidate(RUN_TO_FAILURE, "Run to failure", "by_age", _policy(request, "run_to_failure"), by_age),
        Candidate(AGE, "Best age", "by_age", _policy(request, "age"), by_age),
        Candidate("plant_alarm", "The plant's alarm", "rule", _policy(request, "alarm", own), unfit=no_limits),
        Candidate("alarm", "Tuned alarm", "rule", _policy(request, "alarm", to_tune), unfit=no_readings),
    ]
    for kind in (kind for name, kind in KINDS.items() if name != BY_AGE_KIND):
        policy = _policy(request, request.rule if request.rule in kind.rules else kind.rules[0])
        takes_mode = not request.mode or "mode" in kind.request.model_fields
        fields = kind.candidate(histories) if takes_mode else "It cannot be fitted to one failure mode."
        if isinstance(fields, str):
            found.append(Candidate(kind.name, kind.title, "model", policy, unfit=fields))
        else:
            found.append(Candidate(kind.name, kind.title, "model", policy, request_of(kind.name, request, fields)))
    return {candidate.name: candidate for candidate in found}


def request_of(kind: str, request: AnalysisIn, fields: dict[str, object]) -> ModelRequest:
    subject = request.model_dump(include={"mode", "component", "sample"}, exclude_none=True)
    model: ModelRequest = model_request({"kind": kind} | subject | fields)
    return model


def _policy(request: AnalysisIn, rule: str | None, alarm: AlarmIn | None = None) -> PolicyIn:
    shared = request.model_dump(include=PolicyIn.model_fields.keys() - {*STUDIES, "alarm"})
    return PolicyIn.model_validate(shared | {"rule": rule, "alarm": alarm})
