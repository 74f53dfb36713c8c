"""Storing the engine's policy, and loading it for advice."""

import threading
from collections import OrderedDict

from sqlalchemy import URL, select
from sqlalchemy.orm import Session

from engine.policy import Policy
from wearline.core.errors import NotFound
from wearline.jobs.queue import result_of
from wearline.kinds.weibull_phm.archive import ARCHIVE
from wearline.policies.schemas import PartOut
from wearline.policies.tables import PolicyArchive

CACHED_BYTES = 256 * 2**20
_CACHED_PARTS = 10_000

# Policies never change and their ids are never reused, so nothing here goes stale. The least recently used is first.
_cache: OrderedDict[tuple[URL, int], tuple[Policy, int]] = OrderedDict()
_cache_lock = threading.Lock()
_parts: dict[tuple[URL, int], list[PartOut]] = {}


def store_policy(session: Session, policy_id: int, policy: Policy) -> None:
    content = ARCHIVE.pack(policy)
    session.add(PolicyArchive(policy_id=policy_id, content=content))
    session.flush()


def load_policy(session: Session, policy_id: int) -> Policy:
    key = _key(session, policy_id)
    with _cache_lock:
        if key in _cache:
            _cache.move_to_end(key)
            return _cache[key][0]
    content = session.scalar(select(PolicyArchive.content).where(PolicyArchive.policy_id == policy_id))
    if content is None:
        raise NotFound("unknown_policy", f"There is no finished policy {policy_id}.")
    policy: Policy = ARCHIVE.unpack(content)
    with _cache_lock:
        _cache[key] = policy, len(content)
        while len(_cache) > 1 and sum(size for _, size in _cache.values()) > CACHED_BYTES:
            _cache.popitem(last=False)
    return policy


def parts_of(session: Session, policy_id: int) -> list[PartOut]:
    """The policies that a joined one is made of; for any other, itself."""
    key = _key(session, policy_id)
    if (parts := _parts.get(key)) is None:
        if len(_parts) >= _CACHED_PARTS:
            _parts.clear()
        parts = _parts[key] = [PartOut(**part) for part in result_of(session, policy_id)["parts"]]
    return parts


def _key(session: Session, policy_id: int) -> tuple[URL, int]:
    return session.get_bind().engine.url, policy_id
