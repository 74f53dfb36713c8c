"""What an analysis's jobs hand to each other: its plan, as the job's file, and each fold's trials, as a result."""

import base64
from dataclasses import replace
from io import BytesIO
from typing import Any

from pydantic import TypeAdapter
from sqlalchemy.orm import Session

from engine import Caveat
from engine.evaluation.replay import Predictions, Replay
from engine.histories.histories import Histories, Limits
from wearline.analyses.candidates import Candidate
from wearline.analyses.plan import ActivePolicy, Plan, Snapshot
from wearline.analyses.schemas import AnalysisIn
from wearline.analyses.trials import Trials
from wearline.core.archive import ArchiveFormat
from wearline.jobs.files import fetch_file, store_file
from wearline.models.naming import RecordIndex
from wearline.models.records import FleetRecords
from wearline.policies.stored import load_policy

_PLAN = ArchiveFormat(Snapshot, FleetRecords, RecordIndex, Histories, Limits, Caveat)
_TRIALS = ArchiveFormat(Replay, Predictions)
_CANDIDATES = TypeAdapter(dict[str, Candidate])


def store_plan(session: Session, job_id: int, plan: Plan) -> None:
    snapshot, active = plan.snapshot, plan.snapshot.active
    content = {
        "snapshot": replace(snapshot, active=None),
        "active": active and (active.id, active.is_behind),  # a policy never changes, so its id is enough
        "request": plan.request.model_dump_json(),
        "candidates": _CANDIDATES.dump_json(plan.candidates).decode(),
    }
    store_file(session, job_id, BytesIO(_PLAN.pack(content)))


def load_plan(session: Session, job_id: int) -> Plan | None:
    fetch_file(session, job_id, file := BytesIO())
    if not (packed := file.getvalue()):
        return None
    content = _PLAN.unpack(packed)
    snapshot, request = content["snapshot"], AnalysisIn.model_validate_json(content["request"])
    if content["active"]:
        policy_id, is_behind = content["active"]
        snapshot = replace(snapshot, active=ActivePolicy(policy_id, load_policy(session, policy_id), is_behind))
    histories, _ = snapshot.records.for_model(None, request.mode)
    return Plan(snapshot, request, histories, _CANDIDATES.validate_json(content["candidates"]))


def dump_trials(trials: Trials) -> dict[str, Any]:
    return {"trials": base64.b64encode(_TRIALS.pack(trials)).decode()}


def load_trials(result: dict[str, Any]) -> Trials:
    trials: Trials = _TRIALS.unpack(base64.b64decode(result["trials"]))
    return trials
