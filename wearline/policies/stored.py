"""Loading a stored policy for advice."""

import threading
from collections import OrderedDict
from collections.abc import Callable
from functools import wraps
from typing import TypeVar

import numpy as np
from sqlalchemy import URL, select
from sqlalchemy.orm import Session

from engine.advice.adviser import Adviser
from engine.advice.calibration import Calibration
from wearline.jobs.queue import result_of
from wearline.jobs.tables import Job
from wearline.kinds.policy_request import PolicyIn
from wearline.models.stored import load_model
from wearline.policies.alarms import beneath, load_alarm, unpack_inner
from wearline.policies.schemas import PartOut
from wearline.policies.tables import PolicyArchive
from wearline.records.rows import part_key

T = TypeVar("T")
CACHED_BYTES = 256 * 2**20
_BYTES_BESIDE_ARCHIVE = 2**16
_CACHED_POLICIES = 10_000

# Policies never change and their ids are never reused, so nothing here goes stale. The least recently used is first.
_cache: OrderedDict[tuple[URL, int], tuple[Adviser, int]] = OrderedDict()
_cache_lock = threading.Lock()


def load_adviser(session: Session, policy_id: int) -> Adviser:
    key = _key(session, policy_id)
    with _cache_lock:
        if key in _cache:
            _cache.move_to_end(key)
            return _cache[key][0]
    job = session.get_one(Job, policy_id)
    archive = session.scalar(select(PolicyArchive.content).where(PolicyArchive.policy_id == policy_id))
    stored, request = load_model(session, parts_of(session, policy_id)[0].model), PolicyIn(**job.request)
    result, is_alarm = job.result or {}, request.rule == "alarm"
    own = unpack_inner(archive) if is_alarm else archive
    adviser: Adviser = stored.kind.load_policy(stored.model, beneath(request).options(), result, own)
    if is_alarm:
        adviser = load_alarm(adviser, request, result, archive)
    adviser.ranges = stored.result.get("reading_ranges", adviser.ranges)
    if calibration := result.get("calibration"):
        adviser.calibration = Calibration(np.array(calibration["stated"]), np.array(calibration["found"]))
    with _cache_lock:
        _cache[key] = adviser, len(archive or b"") + _BYTES_BESIDE_ARCHIVE
        while len(_cache) > 1 and sum(size for _, size in _cache.values()) > CACHED_BYTES:
            _cache.popitem(last=False)
    return adviser


def cached(find: Callable[[Session, int], T]) -> Callable[[Session, int], T]:
    """For something small that is read from a policy."""
    known: dict[tuple[URL, int], T] = {}

    @wraps(find)
    def look_up(session: Session, policy_id: int) -> T:
        if (found := known.get(key := _key(session, policy_id))) is None:
            if len(known) >= _CACHED_POLICIES:
                known.clear()
            found = known[key] = find(session, policy_id)
        return found

    return look_up


def parts_of(session: Session, policy_id: int | None) -> list[PartOut]:
    """The policies that a joined one is made of; for any other, itself."""
    return [] if policy_id is None else _parts(session, policy_id)


def components_of(session: Session, policy_id: int) -> dict[str | None, list[PartOut]]:
    """Its parts by the component that they are for, which has several where its failure modes are told apart."""
    found: dict[str | None, list[PartOut]] = {}
    for part in parts_of(session, policy_id):
        found.setdefault(part_key(part.component), []).append(part)
    return {parts[0].component: parts for parts in found.values()}


@cached
def _parts(session: Session, policy_id: int) -> list[PartOut]:
    return [PartOut(**part) for part in result_of(session, policy_id)["parts"]]


def _key(session: Session, policy_id: int) -> tuple[URL, int]:
    return session.get_bind().engine.url, policy_id
