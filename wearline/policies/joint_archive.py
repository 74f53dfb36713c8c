"""How a joined policy's pricings are stored: one for each component with several modes, by its first part's id."""

from engine import Caveat
from engine.rules.control_limit import ControlLimit
from engine.rules.pricing.joined import JoinedPricing
from engine.rules.renewals import EndingTable, SampleFutures
from wearline.core.archive import ArchiveFormat
from wearline.core.stored_names import StoredNames
from wearline.kinds.long_run import LONG_RUN

JOINT_PRICINGS = ArchiveFormat(
    StoredNames(JoinedPricing, "JointPricing", precedents="futures"),
    StoredNames(ControlLimit, "JointRule"),
    StoredNames(SampleFutures, "Precedents"),
    EndingTable,
    LONG_RUN,
    Caveat,
)
