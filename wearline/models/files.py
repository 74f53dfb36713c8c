"""A model of any kind as a file, to take it from a notebook to a server, or from one fleet or server to another.

The file is JSON: `format`, `version`, the `model`, and a SHA-256 `checksum` of the model with its keys sorted. The
model holds its request and result as they are stored. It holds no code.
"""

import hashlib
import json
from collections.abc import Iterator
from typing import IO, Any

import orjson
from pydantic import BaseModel, ValidationError
from sqlalchemy.orm import Session

from engine import Caveat
from engine.catalogue import warning
from wearline.access.callers import Caller
from wearline.core import limits
from wearline.core.choices import Clock
from wearline.core.errors import Conflict, Invalid, TooLarge
from wearline.core.fields import Name
from wearline.jobs.queue import find_succeeded, job_view, record_done, succeed_job
from wearline.jobs.schemas import WarningOut
from wearline.jobs.tables import Job
from wearline.jobs.work import Outcome
from wearline.kinds.registry import KINDS
from wearline.models.fitting import add_measurements
from wearline.models.freshness import newest_ids
from wearline.models.schemas import ModelOut, model_request
from wearline.models.stored import load_model
from wearline.records.fleets import lock_fleet
from wearline.records.schemas import Measurement, Measurements
from wearline.records.tables import Fleet
from wearline.records.units import is_same_unit

_FORMAT, _VERSION = "wearline-model", 1
_DAMAGED = "The model file is damaged, or was edited. Save the model again."


class SavedModel(BaseModel):
    age_unit: Name
    clock: Clock
    measurements: Measurements
    request: dict[str, Any]
    result: dict[str, Any]
    warnings: list[WarningOut]


def model_file(session: Session, caller: Caller, model_id: int) -> bytes:
    job = find_succeeded(session, caller, model_id, "model")
    fleet, stored = session.get_one(Fleet, job.fleet_id), load_model(session, model_id)
    read = stored.kind.refit_request(stored.request, stored.result).sources()
    model = {
        "age_unit": fleet.age_unit,
        "clock": fleet.clock,
        "measurements": [stated for stated in fleet.measurements if read is None or stated["name"] in read],
        "request": job.request,
        "result": job.result,
        "warnings": job.warnings,
    }
    return orjson.dumps({"format": _FORMAT, "version": _VERSION, "checksum": _checksum(model), "model": model})


def read_model_file(file: IO[bytes]) -> SavedModel:
    if len(content := file.read(limits.MODEL_FILE_BYTES + 1)) > limits.MODEL_FILE_BYTES:
        raise TooLarge("file_too_large", f"A model file is at most {limits.MODEL_FILE_BYTES // 2**20} MiB.")
    text = content.decode(json.detect_encoding(content), errors="replace")  # PowerShell saves a download as UTF-16
    if _FORMAT not in text:
        raise Invalid("not_a_model_file", "This is no model file. Make one with `model.save`, or GET a model's /file.")
    try:
        whole = orjson.loads(text)
        if whole["version"] > _VERSION:
            raise Conflict("model_too_new", "A newer Wearline saved this model. Upgrade this one to read it.")
        if whole["checksum"] == _checksum(whole["model"]):
            return SavedModel.model_validate(whole["model"])
    except (ValueError, LookupError, TypeError):
        pass
    raise Invalid("damaged_model_file", _DAMAGED)


def adopt_model_file(session: Session, caller: Caller, fleet: Fleet, saved: SavedModel) -> Job:
    """Store it as one of the fleet's models. The fleet gains the measurements that it lacks."""
    if not is_same_unit(saved.age_unit, fleet.age_unit):
        raise Conflict(
            "other_age_unit", f"The model counts age in {saved.age_unit}, and the fleet in {fleet.age_unit}."
        )
    _check_usable(saved)
    fleet = lock_fleet(session, fleet.id, whole=True)
    caveats = [Caveat(old.code, old.message) for old in saved.warnings if old.code != "fitted_elsewhere"]
    caveats += [*_match_measurements(fleet, saved.measurements), warning("fitted_elsewhere")]
    result = dict(saved.result)
    if result.get("fitted_on"):  # it falls behind with the records that come from now on
        result["fitted_on"] = result["fitted_on"] | newest_ids(session, fleet.id)
    job = record_done(session, caller.name, "model", fleet.id, saved.request)
    succeed_job(session, Job.id == job.id, Outcome(result, caveats))
    session.refresh(job)
    try:
        job_view(job, ModelOut)
    except ValidationError:
        raise Invalid("damaged_model_file", _DAMAGED) from None
    return job


def _check_usable(saved: SavedModel) -> None:
    if (kind := KINDS.get(str(saved.result.get("kind")))) is None:
        raise Invalid("unknown_kind", f"The model is of no kind that this Wearline has: {', '.join(KINDS)}.")
    try:
        kind.load_model(saved.result)
        if model_request(saved.request).kind == kind.name:
            return
    except Conflict:  # its archive is a newer one
        raise
    except Exception:  # each kind fails in its own way on what it never wrote
        pass
    raise Invalid("damaged_model_file", _DAMAGED)


def _match_measurements(fleet: Fleet, needed: list[Measurement]) -> Iterator[Caveat]:
    own = {stated["name"]: Measurement(**stated) for stated in fleet.measurements}
    for theirs in needed:
        ours = own.get(theirs.name, theirs)
        if ours.unit and theirs.unit and not is_same_unit(ours.unit, theirs.unit):
            raise Conflict("other_unit", f"The model reads {ours.name} in {theirs.unit}, and the fleet in {ours.unit}.")
        compared = ("when_new", "reset_by_service", "fails_above", "fails_below", "operating")
        if differing := [name for name in compared if getattr(ours, name) != getattr(theirs, name)]:
            fitted_with = ", ".join(f"`{name}` {orjson.dumps(getattr(theirs, name)).decode()}" for name in differing)
            yield warning("measurement_differs", settings=fitted_with, name=ours.name)
    yield from add_measurements(fleet, needed)


def _checksum(model: Any) -> str:
    return hashlib.sha256(orjson.dumps(model, option=orjson.OPT_SORT_KEYS)).hexdigest()
