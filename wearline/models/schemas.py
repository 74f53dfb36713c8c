"""Models as they are asked for and answered, built from the registered kinds."""

from collections import defaultdict
from functools import reduce
from operator import or_
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import BaseModel, Field, WrapValidator, create_model, model_validator

from engine.evidence.verdict import Grade
from wearline.jobs.schemas import JobOut
from wearline.kinds.model_request import ModelRequest
from wearline.kinds.registry import DEFAULT_KIND, KINDS


def model_request(given: Any) -> Any:
    """Validates as the one kind that is asked for, so that an error lists only that kind's fields."""
    name = given.get("kind", DEFAULT_KIND) if isinstance(given, dict) else getattr(given, "kind", DEFAULT_KIND)
    if not isinstance(name, str) or name not in KINDS:
        raise ValueError(f"kind must be {' or '.join(map(repr, KINDS))}")
    return KINDS[name].request.model_validate(given)


if TYPE_CHECKING:
    AnyModelIn = ModelRequest
else:
    AnyModelIn = Annotated[
        reduce(or_, (kind.request for kind in KINDS.values())), WrapValidator(lambda given, _: model_request(given))
    ]


class FittedOn(BaseModel):
    assets: int
    lives: int
    failures: int
    inspections: int
    expected_failures: float = Field(description="By the model, over the same time in service.")
    mean_life: float | None = Field(default=None, description="By a Weibull fit to age alone.")
    oldest: float | None = Field(default=None, description="The greatest age on record.")
    last_event: int = Field(description="The id of the newest event that the fleet then had.")
    last_inspection: int
    last_correction: int


class _AnyModelOut(JobOut):
    request: AnyModelIn
    kind: str | None = Field(default=None, examples=[DEFAULT_KIND])
    log_likelihood: float | None = Field(default=None, description="Null for a model made elsewhere, like the rest.")
    aic: float | None = Field(default=None, description="Lower is better, among models of the same lives.")
    verdict: Grade | None = Field(default=None, description="The grade in `evidence.verdict`.")
    fitted_on: FittedOn | None = None

    @model_validator(mode="before")
    @classmethod
    def _as_its_own_kind(cls, given: Any) -> Any:
        """Left to itself, a union could read one kind's fields as another's."""
        if not isinstance(given, dict) or given.get("kind") is None:
            return given
        own = KINDS[given["kind"]].result.model_validate(
            {name: given[name] for name in cls.model_fields if name in given}
        )
        return given | dict(own)


def _with_fields_of_kinds(name: str, only: str | None = None) -> Any:
    """One answer has the fields of every kind, which are null in a model of another."""
    shared = defaultdict(list)
    for kind in KINDS.values():
        for field, info in kind.result.model_fields.items():
            if only in (None, field):
                shared[field].append(info)
    fields: dict[str, Any] = {
        field: (reduce(or_, (info.annotation for info in infos)), Field(None, description=infos[0].description))
        for field, infos in shared.items()
    }
    return create_model(name, __base__=_AnyModelOut, **fields)


if TYPE_CHECKING:
    ModelSummaryOut = _AnyModelOut
    ModelOut = _AnyModelOut
else:
    ModelSummaryOut = _with_fields_of_kinds("ModelSummaryOut", only="standard_errors")
    ModelOut = _with_fields_of_kinds("ModelOut")


class FreshnessOut(BaseModel):
    """What the fleet has recorded since the model was fitted."""

    new_failures: int
    new_inspections: int
    corrections: int
    behind: bool = Field(description="Whether that is enough to fit it again.")
    message: str
