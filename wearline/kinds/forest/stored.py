"""A forest within its job's result: an archive of plain arrays, compressed and written as text."""

import base64
import zlib

from engine.kinds.forest.blend import Blend
from engine.kinds.forest.features import Source
from engine.kinds.forest.life import ByAge
from engine.kinds.forest.model import Forest, ForestModel, Leaves, OutOfBag, SourceSummary
from engine.kinds.forest.trees import Trees
from wearline.core.archive import ArchiveFormat
from wearline.core.stored_names import StoredNames

# The version also fixes the features and their order, to which the trees refer by number.
_ARCHIVE = ArchiveFormat(
    StoredNames(ForestModel, habits="summary", unseen="out_of_bag"),
    Forest,
    Source,
    ByAge,
    Trees,
    Leaves,
    Blend,
    StoredNames(SourceSummary, "Habits", usual_credit="usual_contribution"),
    StoredNames(OutOfBag, "Unseen"),
)


def describe(model: ForestModel) -> str:
    return base64.b64encode(zlib.compress(_ARCHIVE.pack(model))).decode()


def load_forest(stored: str) -> ForestModel:
    model: ForestModel = _ARCHIVE.unpack(zlib.decompress(base64.b64decode(stored)))
    return model
