"""Storing the engine's policy, and loading it for advice.

The format is numpy's .npz of plain arrays, with one more member that lays them out: JSON, in which each dataclass is
named. A field added to one of these classes needs a default, so that older policies still load.
"""

import io
import json
import threading
from collections import OrderedDict
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np
from sqlalchemy import URL, select
from sqlalchemy.orm import Session

from engine import Caveat
from engine.model import Chain, Covariate, Model
from engine.policy import Options, Outcome, Policy
from engine.policy.results import CostCurve, Rule
from engine.remaining_life.table import AfterService, LifeTable
from wearline.errors import Conflict, NotFound
from wearline.jobs.queue import result_of
from wearline.policies.schemas import PartOut
from wearline.policies.tables import PolicyArchive

VERSION = 1
CACHED_BYTES = 256 * 2**20
_CACHED_PARTS = 10_000

_CLASSES = {
    kind.__name__: kind
    for kind in (AfterService, Caveat, Chain, CostCurve, Covariate, LifeTable, Model, Options, Outcome, Policy, Rule)
}
# Policies never change and their ids are never reused, so nothing here goes stale. The least recently used is first.
_cache: OrderedDict[tuple[URL, int], tuple[Policy, int]] = OrderedDict()
_cache_lock = threading.Lock()
_parts: dict[tuple[URL, int], list[PartOut]] = {}


def store_policy(session: Session, policy_id: int, policy: Policy) -> None:
    content = pack(policy)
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
    policy = unpack(content)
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


def pack(policy: Policy) -> bytes:
    arrays: dict[str, Any] = {}
    layout = json.dumps({"version": VERSION, "policy": _describe(policy, arrays)})
    buffer = io.BytesIO()
    np.savez(buffer, layout=np.frombuffer(layout.encode(), dtype=np.uint8), **arrays)
    return buffer.getvalue()


def unpack(content: bytes) -> Policy:
    with np.load(io.BytesIO(content), allow_pickle=False) as arrays:
        layout = json.loads(arrays["layout"].tobytes())
        if layout["version"] > VERSION:
            raise Conflict("policy_too_new", "A newer Wearline stored this policy. Upgrade, or optimise it again.")
        policy: Policy = _build(layout["policy"], arrays)
    return policy


def _describe(value: Any, arrays: dict[str, Any]) -> Any:
    if isinstance(value, np.ndarray):
        arrays[name := f"array_{len(arrays)}"] = value
        return {"array": name}
    if is_dataclass(value):
        members = {field.name: getattr(value, field.name) for field in fields(value)}
        return _describe(members, arrays) | {"class": type(value).__name__}
    if isinstance(value, dict):
        return {"members": {name: _describe(member, arrays) for name, member in value.items()}}
    if isinstance(value, tuple | list):
        return [_describe(item, arrays) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def _build(described: Any, arrays: Any) -> Any:
    if isinstance(described, list):
        return tuple(_build(item, arrays) for item in described)
    if not isinstance(described, dict):
        return described
    if "array" in described:
        return arrays[described["array"]]
    members = {name: _build(member, arrays) for name, member in described["members"].items()}
    return _CLASSES[described["class"]](**members) if "class" in described else members
