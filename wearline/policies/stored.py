"""Loading a stored policy for advice."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Mapping, Sequence
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np
from sqlalchemy import URL, select
from sqlalchemy.orm import Session

from engine.prediction.calibration import Calibration
from engine.prediction.predictor import States
from engine.rules.joined import JoinedPolicy, join
from engine.rules.policy import Policy
from wearline.jobs.queue import result_of
from wearline.jobs.tables import Job
from wearline.kinds.policy_request import PolicyIn
from wearline.models.stored import StoredModel, load_model
from wearline.policies.alarms import load_alarm
from wearline.policies.joint_archive import JOINT_PRICINGS
from wearline.policies.schemas import PartOut
from wearline.policies.tables import PolicyArchive
from wearline.records.rows import part_key

T = TypeVar("T")
CACHED_BYTES = 256 * 2**20
_BYTES_BESIDE_ARCHIVE = 2**16  # an allowance for what a cached policy holds besides its archive
_CACHED_POLICIES = 10_000  # entries kept by each `cached` function

# Policies never change and their ids are never reused, so nothing here goes stale. The least recently used is first.
_cache: OrderedDict[tuple[URL, int, object], tuple[object, int]] = OrderedDict()
_cache_lock = threading.Lock()


def load_policy(session: Session, policy_id: int) -> Policy:
    return _loaded(session, policy_id, _single)


def load_joined(session: Session, policy_id: int, component: str | None) -> JoinedPolicy:
    """All the modes of one of a joined policy's components."""
    return _loaded(session, policy_id, _joints)[part_key(component)]


def deciding_policy(session: Session, policy_id: int, part: PartOut) -> Policy:
    """The policy that decides for a part: its own, or the one rule for all its component's modes."""
    return load_joined(session, policy_id, part.component) if part.together else load_policy(session, part.policy)


def _loaded(session: Session, policy_id: int, load: Callable[[Session, int, bytes | None], T]) -> T:
    key = *_key(session, policy_id), load
    with _cache_lock:
        if key in _cache:
            _cache.move_to_end(key)
            return cast(T, _cache[key][0])
    archive = session.scalar(select(PolicyArchive.content).where(PolicyArchive.policy_id == policy_id))
    found = load(session, policy_id, archive)
    with _cache_lock:
        _cache[key] = found, len(archive or b"") + _BYTES_BESIDE_ARCHIVE
        while len(_cache) > 1 and sum(size for _, size in _cache.values()) > CACHED_BYTES:
            _cache.popitem(last=False)
    return found


def _joints(session: Session, policy_id: int, archive: bytes | None) -> dict[str | None, JoinedPolicy]:
    pricings = JOINT_PRICINGS.unpack(archive) if archive else {}
    return {
        part_key(component): join(
            [load_policy(session, part.policy) for part in parts], pricings.get(str(parts[0].policy))
        )
        for component, parts in components_of(session, policy_id).items()
    }


def _single(session: Session, policy_id: int, archive: bytes | None) -> Policy:
    job = session.get_one(Job, policy_id)
    stored = load_model(session, parts_of(session, policy_id)[0].model)
    return policy_from(stored, PolicyIn(**job.request), job.result or {}, archive)


def policy_from(stored: StoredModel, request: PolicyIn, result: dict[str, Any], archive: bytes | None) -> Policy:
    """A single policy, from what its job stores."""
    if request.rule == "alarm":
        policy = load_alarm(stored, request, result, archive)
    else:
        policy = stored.kind.load_policy(stored.model, request.options(), result, archive)
    predictor = policy.predictor
    predictor.ranges = stored.result.get("reading_ranges", predictor.ranges)
    if calibration := result.get("calibration"):
        predictor.calibration = Calibration(np.array(calibration["stated"]), np.array(calibration["found"]))
    return policy


def cached(find: Callable[[Session, int], T]) -> Callable[[Session, int], T]:
    """Caches a small value that is read from a policy, by database and policy id."""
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
    return by_component(parts_of(session, policy_id))


def by_component(parts: Sequence[PartOut]) -> dict[str | None, list[PartOut]]:
    found: dict[str | None, list[PartOut]] = {}
    for part in parts:
        found.setdefault(part_key(part.component), []).append(part)
    return {modes[0].component: modes for modes in found.values()}


def by_rule(parts: Sequence[PartOut]) -> list[list[PartOut]]:
    """The parts grouped by the rule that decides for them: alone, or with their component's other modes."""
    together = by_component([part for part in parts if part.together])
    return [*([part] for part in parts if not part.together), *together.values()]


def states_of(policy: Policy, part_ids: Sequence[str], conditions: Sequence[Mapping[str, Any]]) -> States:
    """The states from the conditions stored with advice, for a single policy's part or a joined policy's parts."""
    if len(part_ids) > 1:
        return policy.load([{"modes": [condition[part] for part in part_ids]} for condition in conditions])
    return policy.load([condition[part_ids[0]] for condition in conditions])


@cached
def _parts(session: Session, policy_id: int) -> list[PartOut]:
    return [PartOut(**part) for part in result_of(session, policy_id)["parts"]]


def _key(session: Session, policy_id: int) -> tuple[URL, int]:
    return session.get_bind().engine.url, policy_id
