"""What the requests for every kind of model have in common."""

from typing import Annotated

from pydantic import AfterValidator, Field, StringConstraints, model_validator

from engine.histories.derived import names_in
from engine.histories.derived.language import LONGEST
from wearline.core.fields import Input, Name


def _readable(expression: str) -> str:
    names_in(expression)
    return expression


Expression = Annotated[
    str,
    StringConstraints(strip_whitespace=True, min_length=1, max_length=LONGEST),
    AfterValidator(_readable),
    Field(examples=["log(1 + RF53H)"]),
]
Sample = Annotated[
    float | None,
    Field(
        gt=0, lt=1, description="Only this fraction of the assets, spread evenly over a fleet too large to read whole."
    ),
]


class CovariateRequest(Input):
    name: Name = Field(description="A measurement or an attribute; with an `expression`, any name.")
    expression: Expression | None = None

    @model_validator(mode="before")
    @classmethod
    def _a_name_is_enough(cls, given: object) -> object:
        return {"name": given} if isinstance(given, str) else given


class ModelRequest(Input):
    kind: str
    component: Name | None = Field(default=None, description="The lives of this part of the assets.")
    sample: Sample = None

    def sources(self) -> list[str] | None:
        """The measurements and attributes that the model reads; None if it chooses among them all."""
        return []

    def given_measurements(self) -> list[str] | None:
        """The measurements that a model made elsewhere reads; None for a model that is fitted here."""
        return None

    def failure_mode(self) -> str | None:
        return None


class RenewalRequest(ModelRequest):
    """Where every life begins alike, one failure mode can be modelled apart from the others."""

    mode: Name | None = Field(default=None, description="Only this failure mode; the others count as suspensions.")

    def failure_mode(self) -> str | None:
        return self.mode
