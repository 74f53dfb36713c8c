"""A kind of model that gives only a predictor, and gets the standard rules with their pricing and storage."""

from abc import abstractmethod

from engine import Caveat
from engine.arrays import Progress
from engine.catalogue import warning
from engine.options import Options
from engine.prediction.predictor import Predictor
from engine.rules.cost_curve import CostCurve
from engine.rules.policy import Policy
from engine.rules.pricing.single import Pricing, check_options, price
from engine.rules.renewals import Cycles
from engine.rules.standard import RULES, optimise, standard_policy
from wearline.core.archive import ArchiveFormat
from wearline.jobs.work import Outcome
from wearline.kinds.interface import Kind, Model, Request, Result
from wearline.kinds.long_run import LONG_RUN, cost_points
from wearline.kinds.policy_request import PolicyIn

PRICING = ArchiveFormat(Pricing, Cycles, LONG_RUN, CostCurve, Caveat)


class StandardKind(Kind[Request, Model]):
    """A subclass implements `fit`, `load_model` and `predictor`."""

    rules = RULES

    @abstractmethod
    def predictor(self, model: Model) -> Predictor: ...

    def optimise(self, model: Model, options: Options, progress: Progress) -> Policy:
        return optimise(self.predictor(model), options, progress)

    def optimise_quickly(self, model: Model, options: Options, progress: Progress) -> Policy:
        predictor = self.predictor(model)
        return standard_policy(predictor, options, price(predictor, options, progress, with_curve=False))

    def check_policy(self, model: Model, request: PolicyIn) -> None:
        check_options(request.options())
        # A rule that goes by age needs no interval: pricing gives it one.
        super().check_policy(model, request.model_copy(update={"inspection_interval": 1.0}))

    def report_policy(self, model: Model, policy: Policy, request: PolicyIn, progress: Progress) -> Outcome:
        pricing, options = policy.rule.pricing, policy.options
        looks_ahead = options.rule in ("control_limit", "optimal")
        limit = (options.losses.failure - options.losses.preventive) * pricing.break_even
        caveats = list(pricing.caveats)
        if options.service_interval:
            caveats.append(warning("service_interval_unused"))
        result = {
            "method": "look_ahead" if looks_ahead else "fixed_rule" if options.watches_condition else "search",
            "control_limit": limit if looks_ahead and 0 < limit < float("inf") else None,
            "cost_curve": cost_points(pricing.cost_curve, options),
        }
        return Outcome(result, caveats)

    def pack_policy(self, policy: Policy) -> bytes:
        return PRICING.pack(policy.rule.pricing)

    def load_policy(self, model: Model, options: Options, result: Result, archive: bytes | None) -> Policy:
        return standard_policy(self.predictor(model), options, PRICING.unpack(archive or b""))
