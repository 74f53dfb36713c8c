"""How a joined policy's pricings are stored: one for each component with several modes, by its first part's id."""

from engine import Caveat
from engine.rules.modes.futures import EndingTable, Precedents
from engine.rules.modes.pricing import JointPricing
from engine.rules.modes.rule import JointRule
from wearline.core.archive import ArchiveFormat
from wearline.kinds.long_run import LONG_RUN

JOINT_PRICINGS = ArchiveFormat(JointPricing, JointRule, EndingTable, Precedents, LONG_RUN, Caveat)
