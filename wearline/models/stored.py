"""A stored model, and the records that it is fitted to."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sqlalchemy.orm import Session

from engine import Caveat
from engine.catalogue import warning
from engine.histories import Histories
from engine.histories.failing_at_limits import ended_at_limits
from engine.histories.usable import one_mode
from engine.kinds.life.by_age import Weibull
from engine.prediction.non_values import ranges_of, without_non_values
from wearline.jobs.tables import Job
from wearline.kinds.interface import Kind, Result
from wearline.kinds.model_request import ModelRequest
from wearline.kinds.registry import KINDS
from wearline.models.schemas import model_request
from wearline.records.histories import load_histories


@dataclass(frozen=True)
class StoredModel:
    id: int
    kind: Kind[Any, Any]
    request: ModelRequest
    result: Result
    warnings: list[Caveat]

    @property
    def model(self) -> Any:
        return self.kind.load_model(self.result)

    @property
    def by_age(self) -> Weibull | None:
        """The Weibull fit to the same lives' ages alone, where they begin alike and have the failures for one."""
        fit = self.kind.renews and self.result.get("by_age")
        return Weibull(fit["beta"], fit["log_eta"]) if fit else None

    @property
    def is_made_elsewhere(self) -> bool:
        """Whether the request gave its parameters, so that it was not fitted to the fleet's records."""
        return self.request.given_measurements() is not None


def load_model(session: Session, model_id: int) -> StoredModel:
    job = session.get_one(Job, model_id)
    request = model_request(job.request)
    warnings = [Caveat(stored["code"], stored["message"]) for stored in job.warnings]
    return StoredModel(model_id, KINDS[request.kind], request, job.result or {}, warnings)


def histories_for(
    session: Session, fleet_id: int, request: ModelRequest, *, every: bool = False
) -> tuple[Histories, list[Caveat]]:
    """The fleet's histories as a model sees them: its component, its mode, and its measurements or `every` one."""
    names = None if every else request.sources()
    histories, caveats = load_histories(session, fleet_id, names, request.component, sample=request.sample)
    return cleaned(histories, request.failure_mode(), caveats), caveats


def cleaned(recorded: Histories, mode: str | None, caveats: list[Caveat]) -> Histories:
    """Blank the codes for "no reading", end lives at stated limits, and keep the failures of one `mode`, if given.

    What that changes is added to `caveats`.
    """
    histories = without_non_values(recorded, ranges_of(recorded))
    if count := int(np.isnan(histories.readings).sum() - np.isnan(recorded.readings).sum()):
        caveats.append(warning("non_values", count=count))
    histories = ended_at_limits(histories, caveats)
    return one_mode(histories, mode, caveats) if mode else histories
