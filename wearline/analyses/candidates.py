"""The policies that an analysis tries, from the simplest to the most elaborate."""

from dataclasses import dataclass
from typing import Literal

from engine.histories import Histories
from engine.rules.alarm import stated_alarms
from wearline.analyses.schemas import AnalysisIn
from wearline.kinds.model_request import ModelRequest
from wearline.kinds.policy_request import STUDIES, AlarmIn, PolicyIn
from wearline.kinds.registry import BY_AGE_KIND, KINDS
from wearline.models.schemas import model_request

AGE = "age"


@dataclass(frozen=True)
class Candidate:
    name: str
    title: str
    role: Literal["by_age", "rule", "model"]  # a rule has no model of its own, and borrows the best predictor's
    policy: PolicyIn
    model: ModelRequest | None = None
    unfit: str | None = None  # why it cannot be tried on these lives


def candidates_for(histories: Histories, asked: AnalysisIn) -> list[Candidate]:
    by_age = request_of(BY_AGE_KIND, asked, KINDS[BY_AGE_KIND].automatic)
    has_limit = asked.alarm is not None and (asked.alarm.above, asked.alarm.below) != (None, None)
    own, to_tune = (asked.alarm, AlarmIn()) if has_limit else (None, asked.alarm or AlarmIn())
    no_limits = None if own or stated_alarms(histories) else "The fleet's measurements have no alarm limits."
    no_readings = None if set(histories.names) - histories.operating else "There are no readings."
    found = [
        Candidate("run_to_failure", "Run to failure", "by_age", _policy(asked, "run_to_failure"), by_age),
        Candidate(AGE, "Best age", "by_age", _policy(asked, "age"), by_age),
        Candidate("plant_alarm", "The plant's alarm", "rule", _policy(asked, "alarm", own), unfit=no_limits),
        Candidate("alarm", "Tuned alarm", "rule", _policy(asked, "alarm", to_tune), unfit=no_readings),
    ]
    for kind in (kind for name, kind in KINDS.items() if name != BY_AGE_KIND):
        fields = kind.candidate(histories)
        policy = _policy(asked, asked.rule if asked.rule in kind.rules else kind.rules[0])
        if asked.mode and "mode" not in kind.request.model_fields:
            fields = "It cannot be fitted to one failure mode."
        if isinstance(fields, str):
            found.append(Candidate(kind.name, kind.title, "model", policy, unfit=fields))
        else:
            found.append(Candidate(kind.name, kind.title, "model", policy, request_of(kind.name, asked, fields)))
    return found


def request_of(kind: str, asked: AnalysisIn, fields: dict[str, object]) -> ModelRequest:
    subject = asked.model_dump(include={"mode", "component", "sample"}, exclude_none=True)
    request: ModelRequest = model_request({"kind": kind} | subject | fields)
    return request


def _policy(asked: AnalysisIn, rule: str | None, alarm: AlarmIn | None = None) -> PolicyIn:
    shared = asked.model_dump(include=PolicyIn.model_fields.keys() - {*STUDIES, "alarm"})
    return PolicyIn.model_validate(shared | {"rule": rule, "alarm": alarm})
