"""What a kind of model must be able to do. The floors above use a kind only through this.

Most kinds subclass `StandardKind`, which prices and stores their policies. The methods that are not abstract have
defaults, or are capabilities that say when they are missing.

A kind's folder may hold templates too, for what needs a form: `transitions.html` for its model's page,
and `covariates.html` and `jobs.html` for the page of a fleet's models.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np
from pydantic import BaseModel

from engine import Caveat
from engine.arrays import Progress
from engine.evidence.outliers import Outlier
from engine.histories import Histories
from engine.histories.sequences import first_lives
from engine.options import LongRun, Options
from engine.rules.policy import Policy
from wearline.core.answers import Fields
from wearline.core.charts import Chart
from wearline.core.errors import Conflict, Invalid
from wearline.core.summary import Summary, Units
from wearline.jobs.schemas import JobOut
from wearline.jobs.work import Outcome
from wearline.kinds.model_request import ModelRequest
from wearline.kinds.policy_request import STUDIES, PolicyIn
from wearline.kinds.summaries import estimates_table, parameter_rows
from wearline.kinds.transitions import TransitionsOut

Request = TypeVar("Request", bound=ModelRequest)
Model = TypeVar("Model")
Result = dict[str, Any]  # of a job, as it is stored


@dataclass(frozen=True)
class Fit(Generic[Model]):
    model: Model
    # Given the caveats on the records, makes the job's result, which `load_model` reads. A backtest never calls it.
    report: Callable[[list[Caveat], Progress], Outcome]
    # Finds the single records that are influential in the fit. By default, those of a Weibull fit to the ages.
    influential: Callable[[], list[Outlier]] | None = None


@dataclass(frozen=True)
class FleetJob:
    """Work on a fleet that one kind offers beside its fit. It is served under its name in the catalogue of jobs."""

    name: str
    operation: str  # the name of the route that starts it
    description: str
    request: type[BaseModel]
    answer: type[JobOut]
    # The request that its form on the page makes, from the presets and the covariates that were picked.
    from_picks: Callable[[list[str], list[Any] | str], BaseModel]


class Kind(ABC, Generic[Request, Model]):
    name: ClassVar[str]
    title: ClassVar[str]  # on the pages
    request: type[Request]
    result: ClassVar[type[BaseModel]]  # the fields that it adds to a model's answer, each with a default
    renews: ClassVar[bool] = True  # every life begins alike; if not, costs are over a `horizon`, and assets are whole
    rules: ClassVar[tuple[str, ...]] = ("control_limit", "age", "block", "run_to_failure")  # the usual one first
    studies: ClassVar[tuple[str, ...]] = ()  # among STUDIES
    charts: ClassVar[tuple[str, ...]] = ()  # of a model
    has_bands: ClassVar[bool] = False  # and so `transitions`
    automatic: ClassVar[dict[str, Any]] = {}  # the fields of a request that leaves every choice to the kind
    presets: ClassVar[dict[str, dict[str, str]]] = {}  # the fields of requests that the pages offer by name
    jobs: ClassVar[tuple[FleetJob, ...]] = ()

    @abstractmethod
    def fit(self, histories: Histories, request: Request, progress: Progress) -> Fit[Model]: ...

    @abstractmethod
    def load_model(self, result: Result) -> Model: ...

    @abstractmethod
    def optimise(self, model: Model, options: Options, progress: Progress) -> Policy: ...

    @abstractmethod
    def pack_policy(self, policy: Policy) -> bytes | None:
        """The archive that `load_policy` needs."""

    @abstractmethod
    def load_policy(self, model: Model, options: Options, result: Result, archive: bytes | None) -> Policy: ...

    def candidate(self, histories: Histories) -> dict[str, Any] | str:
        """The fields of the request that an analysis tries, or why it cannot on these lives."""
        return dict(self.automatic) if histories.names or histories.attributes else "There are no readings."

    def check_policy(self, model: Model, request: PolicyIn) -> None:
        """Refuses, before a job is queued, a request that no policy on this model could meet."""
        if request.rule not in self.rules:
            raise Invalid("unknown_rule", f"A model of kind {self.name} takes the rules {', '.join(self.rules)}.")
        if request.inspection_interval is None:
            raise Invalid("invalid_policy_options", "Advice looks one inspection ahead. Give inspection_interval.")
        for study in STUDIES:
            if getattr(request, study) and study not in self.studies:
                raise Invalid("study_needs_renewal", f"A model of kind {self.name} has no {study}. Leave it out.")

    def horizon(self, model: Model, options: Options) -> float | None:
        """The working age over which a policy's costs are counted; None for the long run."""
        return None

    def optimise_quickly(self, model: Model, options: Options, progress: Progress) -> Policy:
        """For a fold or a bootstrap's replicate: the same rule, without the work that only a stored policy reports."""
        return self.optimise(model, options, progress)

    def report_policy(self, model: Model, policy: Policy, request: PolicyIn, progress: Progress) -> Outcome:
        """What it adds to the figures that every policy has."""
        return Outcome({})

    def refit_request(self, request: Request, result: Result) -> Request:
        """The request that fits this model again, with whatever was chosen for it held fixed."""
        return request

    def long_run(
        self, model: Model, options: Options, progress: Progress
    ) -> tuple[Mapping[str, LongRun], dict[str, float]]:
        """For a bootstrap: how each rule does, and the parameters that get an interval."""
        return self.optimise_quickly(model, options, progress).rule.alternatives, {}

    def count_failures(self, histories: Histories, request: Request, model: Model) -> tuple[int, float] | None:
        """How many failures these histories hold and how many the model expects, if it can tell."""
        return None

    def transitions(self, result: Result, interval: float | None) -> TransitionsOut:
        """The chances of moving between bands over `interval`, or else over the usual time between inspections."""
        raise Conflict("no_bands", f"A model of kind {self.name} has no bands for its readings to move between.")

    def summarise(self, model: Fields, units: Units) -> Summary:
        """The estimates and the evidence to show, from the model's answer. A title is put after the kind's own."""
        return Summary("", body=[estimates_table(parameter_rows(model), units)])

    def chart(self, result: Result, name: str, covariate: str | None, unit: str) -> Chart:
        raise Conflict("no_chart", f"A model of kind {self.name} has no chart '{name}'.")


AnyKind = Kind[Any, Any]


def counts_of(used: Histories, expected_failures: float) -> dict[str, Any]:
    """A result's `fitted_on`."""
    first = np.flatnonzero(first_lives(used.asset))
    return {
        "assets": round(np.maximum.reduceat(used.weights, first).sum()),
        "lives": used.total(),
        "failures": used.total(used.failed),
        "inspections": used.total(used.life[(~np.isnan(used.readings)).any(axis=1)]),
        "oldest": float(used.end.max(initial=0.0)),
        "expected_failures": expected_failures,
    }
