"""Arrays, and the dataclasses that hold them, as bytes.

The format is numpy's .npz of plain arrays, never pickles. One more member, `layout`, is JSON that says where each array
belongs, and names each dataclass and its fields by their stored names.
"""

import io
import json
from typing import Any

import numpy as np

from wearline.core.errors import Conflict
from wearline.core.stored_names import StoredNames


class ArchiveFormat:
    def __init__(self, *classes: type | StoredNames[Any], version: int = 1) -> None:
        """`classes` are all that an archive may hold. One that has been renamed is given as its `StoredNames`."""
        self.version = version
        named = [entry if isinstance(entry, StoredNames) else StoredNames(entry) for entry in classes]
        self.classes = {names.name: names for names in named}

    def pack(self, value: Any) -> bytes:
        arrays: dict[str, Any] = {}
        layout = json.dumps({"version": self.version, "policy": self._describe(value, arrays)})
        buffer = io.BytesIO()
        np.savez(buffer, layout=np.frombuffer(layout.encode(), dtype=np.uint8), **arrays)
        return buffer.getvalue()

    def unpack(self, content: bytes) -> Any:
        with np.load(io.BytesIO(content), allow_pickle=False) as arrays:
            layout = json.loads(arrays["layout"].tobytes())
            if layout["version"] > self.version:
                raise Conflict("policy_too_new", "A newer Wearline stored this. Upgrade, or make it again.")
            return self._build(layout["policy"], arrays)

    def _describe(self, value: Any, arrays: dict[str, Any]) -> Any:
        if isinstance(value, np.ndarray):
            arrays[name := f"array_{len(arrays)}"] = value
            return {"array": name}
        if isinstance(value, frozenset):
            return {"set": sorted(value)}
        if isinstance(value, dict) and not all(isinstance(key, str) for key in value):  # JSON's keys are text
            return {"pairs": self._describe(list(value.items()), arrays)}
        if isinstance(value, dict):
            return {"members": {name: self._describe(member, arrays) for name, member in value.items()}}
        for name, names in self.classes.items():
            if type(value) is names.of:
                return self._describe(names.dump(value), arrays) | {"class": name}
        if isinstance(value, tuple | list):
            return [self._describe(item, arrays) for item in value]
        return value.item() if isinstance(value, np.generic) else value

    def _build(self, described: Any, arrays: Any) -> Any:
        if isinstance(described, list):
            return tuple(self._build(item, arrays) for item in described)
        if not isinstance(described, dict):
            return described
        if "array" in described:
            return arrays[described["array"]]
        if "set" in described:
            return frozenset(described["set"])
        if "pairs" in described:
            return dict(self._build(described["pairs"], arrays))
        members = {name: self._build(member, arrays) for name, member in described["members"].items()}
        return self.classes[described["class"]].load(members) if "class" in described else members
