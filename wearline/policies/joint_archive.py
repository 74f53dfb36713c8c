"""How a joined policy's pricings are stored: one for each component with several modes, by its first part's id."""

from engine import Caveat
from engine.rules.modes.futures import EndingTable, Precedents
from engine.rules.modes.pricing import JointPricing
from engine.rules.modes.rule import JointRule
from wearline.core.archive import ArchiveFormat
from wearline.core.stored_names import StoredNames
from wearline.kinds.long_run import LONG_RUN

JOINT_PRICINGS = ArchiveFormat(
    version=1,
    classes={
        "JointPricing": StoredNames(
            JointPricing, "rule alternatives failing watches is_exact error endings precedents caveats"
        ),
        "JointRule": StoredNames(JointRule, "age limit looks_far"),
        "EndingTable": StoredNames(EndingTable, "ages modes cumulative"),
        "Precedents": StoredNames(Precedents, "ages risks left modes mean_cycle"),
        "Outcome": LONG_RUN,
        "Caveat": StoredNames(Caveat, "code message"),
    },
)
