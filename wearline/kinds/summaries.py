"""The tables and charts that the summaries of several kinds of model share."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from wearline.core.answers import Fields
from wearline.core.figures import figure, heading
from wearline.core.summary import Block, ChartLink, Column, Row, Table, Units, bounds, text_column

SIGNIFICANCE = 0.05
RESIDUAL_LINKS = [
    ChartLink("residuals", "Each life's residual, with the limits"),
    ChartLink("residuals_expected", "Residuals against their expected values"),
    ChartLink("residuals_stabilised", "Transformed residuals against their expected values"),
]
SURVIVAL_LINK = ChartLink("survival", "The share surviving to each age, in the records and by the model")
_LABELS = {"beta": "Shape β", "eta": "Scale η"}
# Among a model's parameters, these describe its records or how readings move. They are not estimates.
_NOT_ESTIMATES = ("oldest", "seen", "bands", "values", "step", "when_unread", "joint", "when_new", "at_failure")
_LONGEST_EXPRESSION = 400  # in characters; a health index can run to thousands


def estimates_table(
    rows: Sequence[Row], units: Units, labels: Mapping[str, str] = {}, title: str = "Estimates", level: float = 0.95
) -> Table:
    """`labels` are shown in the place of the parameters' names. `level` is the confidence of the bounds."""

    def label(name: str) -> str:
        usual = f"γ {name.removeprefix('gamma ')}" if name.startswith("gamma ") else _LABELS.get(name, name)
        return labels.get(name, usual)

    columns = [
        text_column("parameter", "Parameter", label),
        Column("value", "Estimate", partial(figure, digits=units.digits)),
        Column("standard_error", "Standard error"),
        range_column(level),
        Column("wald_p", "Wald p", p_value),
        Column("likelihood_ratio_p", "Ratio test p", p_value),
    ]
    return Table("parameters", title, columns, rows)


def range_column(level: float) -> Column:
    return Column(bounds(partial(figure, digits=4)), f"{100 * level:g}% range")


def parameter_rows(model: Fields) -> list[Row]:
    """Every number among a model's parameters, with its standard error or its bounds where it has them."""
    errors = {row["parameter"]: row["value"] for row in _numbers(model.get("standard_errors"))}
    return [
        row | {"lower": row.get("lower"), "upper": row.get("upper"), "standard_error": errors.get(row["parameter"])}
        for row in _numbers(model.parameters)
    ]


def estimates_with_tests(
    estimates: Sequence[tuple[str, Fields, Fields | None]], units: Units, labels: Mapping[str, str] = {}
) -> list[Block]:
    """From each parameter's name, estimate and tests of significance. A footnote says why any test was not made."""
    rows, reasons = [], []
    for name, estimate, tests in estimates:
        row = {"parameter": name} | {key: estimate[key] for key in ("value", "standard_error", "lower", "upper")}
        rows.append(row | {f"{kind}_p": test.p_value for kind, test in (tests or {}).items()})
        reasons += [test.reason for test in (tests or {}).values() if test.reason]
    return [estimates_table(rows, units, labels), " ".join(dict.fromkeys(reasons))]


def tests_of(estimates: Fields, covariate: str) -> Fields | None:
    """The levels of an attribute, each named `attribute=level`, are tested together."""
    tests: Fields | None = estimates.covariates.get(covariate) or estimates.covariates.get(covariate.partition("=")[0])
    return tests


def covariate_notes(covariates: Iterable[Fields], selection: Sequence[Fields] | None) -> list[Block]:
    """The expressions of derived covariates, and the steps by which `auto` chose."""
    notes: list[Block] = [
        f"{covariate.name} = {expression[:_LONGEST_EXPRESSION]}{'…' * (len(expression) > _LONGEST_EXPRESSION)}"
        for covariate in covariates
        if (expression := covariate.get("expression"))
    ]
    columns = [text_column("action", "Step", heading), text_column("covariate", "Of"), text_column("reason", "Why")]
    return [*notes, Table("selection", "How these were chosen", columns, selection or [], is_folded=True)]


def assumptions_table(goodness_of_fit: Fields, further: Mapping[str, Fields]) -> Table:
    """The two tests of the residuals, and `further` tests by the assumption that each tries."""
    tests = {
        "Residuals follow the model (Kolmogorov-Smirnov)": goodness_of_fit.kolmogorov_smirnov,
        "Residuals follow the model (Z)": goodness_of_fit.z,
        **further,
    }
    columns = [
        text_column("assumption", "Assumption"),
        Column("p_value", "p", p_value),
        text_column(_finding, f"At the {SIGNIFICANCE:.0%} level"),
    ]
    return Table("assumptions", "", columns, [{"assumption": name} | test for name, test in tests.items()])


def p_value(value: float) -> str:
    return "under 0.001" if value < 0.001 else figure(value, 2)


def _finding(test: Row) -> str:
    if test["p_value"] is None:
        return str(test["reason"])
    return "✖ Contradicted" if test["p_value"] < SIGNIFICANCE else "✔ Not contradicted"


def _numbers(found: Any, name: str = "") -> Iterator[dict[str, Any]]:
    """Each number in nested parameters, named by its path: "beta", "gamma Iron", "ways 1 median_life"."""
    if isinstance(found, Mapping) and found.keys() == {"value", "lower", "upper"}:
        yield {"parameter": name, **found}
    elif isinstance(found, Mapping):
        for key, member in found.items():
            if key not in _NOT_ESTIMATES or name.endswith("gamma"):  # a covariate may have any name
                yield from _numbers(member, f"{name} {key}".strip())
    elif isinstance(found, list):
        for number, item in enumerate(found, 1):
            if isinstance(item, Mapping) and "gamma" in item:
                yield {"parameter": f"gamma {item['name']}", "value": item["gamma"]}
            elif isinstance(item, Mapping):
                yield from _numbers(item, f"{name} {number}")
    elif isinstance(found, int | float) and not isinstance(found, bool):
        yield {"parameter": name, "value": found}
