"""The stored form of a policy, with the tables that make its advice a look-up."""

from engine import Caveat
from engine.kinds.phm.model import Chain, Covariate, Model
from engine.kinds.phm.policy import Policy
from engine.kinds.phm.policy.results import Rule
from engine.kinds.phm.remaining_life.table import AfterService, LifeTable
from engine.options import Options
from wearline.core.archive import ArchiveFormat
from wearline.core.stored_names import StoredNames
from wearline.kinds.long_run import COST_CURVE, LONG_RUN

COVARIATE = StoredNames(
    Covariate, "name gamma bands values reset_by_service attribute levels expression seen when_unread"
)
ARCHIVE = ArchiveFormat(
    version=1,
    classes={
        "Policy": StoredNames(
            Policy,
            "model options rule cost_rate availability mean_cycle failure_probability control_limit delta method "
            "gap_to_optimal cost_curve alternatives replacement_ages caveats life",
        ),
        "Model": StoredNames(Model, "beta log_eta covariates chains age_breaks oldest"),
        "Covariate": COVARIATE,
        "Chain": StoredNames(Chain, "covariates initial rates probabilities step with_services"),
        "Options": StoredNames(
            Options,
            "preventive_cost failure_cost inspection_interval rule between_inspections replace_at minimum_age "
            "early_failure_cost service_interval objective preventive_downtime failure_downtime "
            "preventive_downtime_cost failure_downtime_cost rul_level horizon horizon_from",
        ),
        "Rule": StoredNames(Rule, "inspection_interval earliest log_limit age margins margin_ages"),
        "Outcome": LONG_RUN,
        "CostCurve": COST_CURVE,
        "Caveat": StoredNames(Caveat, "code message"),
        "LifeTable": StoredNames(LifeTable, "ages aheads drift after_service"),
        "AfterService": StoredNames(AfterService, "interval starts ages drift"),
    },
)
