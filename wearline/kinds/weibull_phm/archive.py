"""The stored form of a policy, with the tables that make its advice a look-up."""

from engine import Caveat
from engine.kinds.phm.model import Chain, Covariate, Model
from engine.kinds.phm.policy import TabulatedSolution
from engine.kinds.phm.policy.results import RuleSetting
from engine.kinds.phm.remaining_life.table import AfterService, LifeTable
from engine.options import Options
from engine.rules.cost_curve import CostCurve
from wearline.core.archive import ArchiveFormat
from wearline.core.stored_names import StoredNames
from wearline.kinds.long_run import LONG_RUN

COVARIATE = StoredNames(Covariate)
ARCHIVE = ArchiveFormat(
    StoredNames(TabulatedSolution, "Policy"),
    StoredNames(RuleSetting, "Rule"),
    Model,
    COVARIATE,
    Chain,
    Options,
    LONG_RUN,
    CostCurve,
    Caveat,
    LifeTable,
    AfterService,
)
