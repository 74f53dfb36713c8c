"""Between the engine's wear model and the job's result that holds it."""

import base64
from typing import Any

from engine.kinds.wear.attributes import Term
from engine.kinds.wear.corrections import Conditions, Corrections
from engine.kinds.wear.model import Part, WearModel
from engine.kinds.wear.signals import Signals
from engine.kinds.wear.spikes import Spikes
from engine.kinds.wear.way import Ages, Curve, Levels, Way
from wearline.core.archive import ArchiveFormat
from wearline.core.stored_names import StoredNames

_ARCHIVE = ArchiveFormat(
    version=1,
    classes={
        "WearModel": StoredNames(WearModel, "corrections spikes parts by_age trust age_share"),
        "Corrections": StoredNames(Corrections, "names conditions knee effects centre gains needs_conditions"),
        "Conditions": StoredNames(Conditions, "names usual spread lowest highest lasting regimes oil_age"),
        "Spikes": StoredNames(Spikes, "height jump gap"),
        "Part": StoredNames(Part, "signals limit typical_life ways terms offsets unseen"),
        "Signals": StoredNames(Signals, "columns centre weights mean covariance noise"),
        "Term": StoredNames(Term, "attribute level mean spread"),
        "Way": StoredNames(Way, "curve ages levels mixing effects starts_late share"),
        "Curve": StoredNames(Curve, "steepness log_power steepness_by_lead log_lead lead_by_life log_lead_spread"),
        "Ages": StoredNames(Ages, "log_life log_spread log_sudden log_sudden_shape"),
        "Levels": StoredNames(
            Levels,
            "start end bend drift start_by_life end_by_lead carried log_start_spread log_end_spread log_bend_spread "
            "log_noise log_wander log_memory real_wander",
        ),
    },
)


def describe(model: WearModel) -> dict[str, Any]:
    """An archive holds its arrays exactly, and infinities too, which JSON cannot."""
    return {"archive": base64.b64encode(_ARCHIVE.pack(model)).decode()}


def load_wear(stored: dict[str, Any]) -> WearModel:
    model: WearModel = _ARCHIVE.unpack(base64.b64decode(stored["archive"]))
    return model
