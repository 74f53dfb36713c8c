"""The argument and the return value of a job's function."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy.orm import Session

from engine import Caveat
from engine.arrays import Progress
from wearline.db.database import Database


@dataclass(frozen=True)
class Work:
    job_id: int
    fleet_id: int
    parent_id: int | None
    request: dict[str, Any]
    created_by: str
    # Read with `database.read()` and leave that block before computing.
    database: Database
    # Write here, as late as possible. It commits together with the result, or not at all.
    session: Session
    # Call it often: it raises once the job is cancelled.
    progress: Progress
    # It runs in its caller's thread, where subjobs would only run one after another.
    inline: bool = False


@dataclass(frozen=True)
class Outcome:
    result: dict[str, Any]
    warnings: Sequence[Caveat] = ()


@dataclass(frozen=True)
class Split:
    """In place of an outcome: commit what the job wrote, queue these subjobs, and run it again once they have ended."""

    subjobs: Sequence[dict[str, Any]]
