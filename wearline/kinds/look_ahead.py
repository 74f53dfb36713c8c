"""The policies of any kind whose adviser is a `LookAheadAdviser`: their rules, their pricing and their storage."""

from abc import abstractmethod
from typing import TypeVar

from engine import Caveat
from engine.arrays import Progress
from engine.catalogue import warning
from engine.options import Options
from engine.prediction.remaining_life import LifeDistribution
from engine.rules.cost_curve import CostCurve
from engine.rules.cycles import Cycles
from engine.rules.look_ahead import RULES, LookAheadAdviser, Pricing, check_options
from engine.rules.modes.trial import Mode
from engine.rules.pricing import Samples, price
from wearline.core.archive import ArchiveFormat
from wearline.jobs.work import Outcome
from wearline.kinds.interface import Kind, Model, Request, Result
from wearline.kinds.long_run import LONG_RUN, cost_points
from wearline.kinds.policy_request import PolicyIn

AnAdviser = TypeVar("AnAdviser", bound=LookAheadAdviser)
PRICING = ArchiveFormat(Pricing, Cycles, LONG_RUN, CostCurve, Caveat)


class LookAheadKind(Kind[Request, Model, AnAdviser]):
    """A kind writes `fit`, `load_model`, `adviser` and `new_life`; and `samples`, if it reads condition."""

    rules = RULES

    @abstractmethod
    def adviser(self, model: Model, options: Options) -> AnAdviser:
        """Not yet priced."""

    @abstractmethod
    def new_life(self, model: Model) -> LifeDistribution:
        """Of one new component left alone."""

    def samples(self, model: Model, adviser: AnAdviser) -> Samples | None:
        """The lives on which a rule that watches condition is priced."""
        return None

    def optimise(self, model: Model, options: Options, progress: Progress) -> AnAdviser:
        adviser = self.adviser(model, options)
        samples = self.samples(model, adviser) if options.watches_condition else None
        return adviser.adopt(price(adviser, self.new_life(model), samples, progress))

    def as_mode(self, model: Model, adviser: AnAdviser, seed: int) -> Mode:
        return Mode(adviser, self.new_life(model), self.samples(model, adviser))

    def check_policy(self, model: Model, request: PolicyIn) -> None:
        check_options(request.options())
        # A rule that goes by age needs no interval: pricing gives it one.
        super().check_policy(model, request.model_copy(update={"inspection_interval": 1.0}))

    def report_policy(self, adviser: AnAdviser, request: PolicyIn, progress: Progress) -> Outcome:
        pricing, options = adviser.pricing, adviser.options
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

    def pack_policy(self, adviser: AnAdviser) -> bytes:
        return PRICING.pack(adviser.pricing)

    def load_policy(self, model: Model, options: Options, result: Result, archive: bytes | None) -> AnAdviser:
        return self.adviser(model, options).adopt(PRICING.unpack(archive or b""))
