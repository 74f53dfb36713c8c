"""Between the engine's wear model and the job's result that holds it."""

import base64
from typing import Any

from engine.kinds.wear.attributes import Term
from engine.kinds.wear.corrections import Conditions, Corrections
from engine.kinds.wear.mechanism import Ages, Curve, Levels, Mechanism
from engine.kinds.wear.model import Part, WearModel
from engine.kinds.wear.signals import Signals
from engine.kinds.wear.spikes import Spikes
from wearline.core.archive import ArchiveFormat
from wearline.core.stored_names import StoredNames

_ARCHIVE = ArchiveFormat(
    WearModel,
    Corrections,
    Conditions,
    Spikes,
    StoredNames(Part, ways="mechanisms"),
    Signals,
    Term,
    StoredNames(Mechanism, "Way"),
    Curve,
    Ages,
    Levels,
)


def describe(model: WearModel) -> dict[str, Any]:
    """An archive holds its arrays exactly, and infinities too, which JSON cannot."""
    return {"archive": base64.b64encode(_ARCHIVE.pack(model)).decode()}


def load_wear(stored: dict[str, Any]) -> WearModel:
    model: WearModel = _ARCHIVE.unpack(base64.b64decode(stored["archive"]))
    return model
