"""One fault as found. What it does to results, and its cure, are in `engine/catalogue/faults.py`."""

from dataclasses import dataclass

from engine.catalogue import FAULTS
from wearline.records.rows import RecordRow


@dataclass(frozen=True)
class Finding:
    code: str
    message: str
    asset: str | None = None
    record: RecordRow | None = None

    @property
    def gravity(self) -> str:
        return FAULTS[self.code].gravity
