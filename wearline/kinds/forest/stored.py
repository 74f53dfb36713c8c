"""A forest within its job's result: an archive of plain arrays, compressed and written as text."""

import base64
import zlib

from engine.kinds.forest.blend import Blend
from engine.kinds.forest.features import Source
from engine.kinds.forest.life import ByAge
from engine.kinds.forest.model import Forest, ForestModel, Habits, Leaves, Unseen
from engine.kinds.forest.trees import Trees
from wearline.core.archive import ArchiveFormat
from wearline.core.stored_names import StoredNames

# The version also fixes the features and their order, to which the trees refer by number.
_ARCHIVE = ArchiveFormat(
    version=1,
    classes={
        "ForestModel": StoredNames(ForestModel, "forest habits unseen"),
        "Forest": StoredNames(Forest, "sources by_age oldest gap edges trees log_risk leaves blend"),
        "Source": StoredNames(Source, "name is_attribute levels is_serviced limits"),
        "ByAge": StoredNames(ByAge, "beta eta"),
        "Trees": StoredNames(Trees, "roots feature threshold children"),
        "Leaves": StoredNames(Leaves, "size outcomes"),
        "Blend": StoredNames(Blend, "trust mean corrections"),
        "Habits": StoredNames(Habits, "importance usual_credit may_lack may_lapse lowest highest failures_per_hazard"),
        "Unseen": StoredNames(Unseen, "entry end sound_until failed weights life age codes"),
    },
)


def describe(model: ForestModel) -> str:
    return base64.b64encode(zlib.compress(_ARCHIVE.pack(model))).decode()


def load_forest(stored: str) -> ForestModel:
    model: ForestModel = _ARCHIVE.unpack(zlib.decompress(base64.b64decode(stored)))
    return model
