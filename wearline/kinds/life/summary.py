"""What is shown of a life distribution."""

from engine.kinds.life.families import TITLES
from wearline.core.answers import Fields
from wearline.core.figures import tenths
from wearline.core.summary import Block, ChartLink, Column, Summary, Table, Units, text_column
from wearline.kinds.summaries import SIGNIFICANCE, SURVIVAL_LINK, estimates_table, p_value, range_column

_LABELS = {
    **{name: name.capitalize() for name in ("threshold", "scale", "shape", "rate")},
    "mu": "μ of ln(age)",
    "sigma": "σ of ln(age)",
    "eta_1": "Scale η, first",
    "beta_1": "Shape β, first",
    "eta_2": "Scale η, second",
    "beta_2": "Shape β, second",
    "share": "Share of the first",
}
_CHARTS = [
    ChartLink("probability", "The share failed by each age, on probability paper, with its bounds"),
    SURVIVAL_LINK,
    ChartLink("hazard", "The failure rate at each age"),
]


def summarise(model: Fields, units: Units) -> Summary:
    rows = [{"parameter": name} | estimate for name, estimate in model.evidence.estimates.items()]
    labels = _LABELS | ({"beta": "Shape β (fixed)"} if model.request.shape else {})
    title, interval = f"Estimates: {TITLES[model.distribution]}, in {units.age_unit}", range_column(model.confidence)
    b_lives = [text_column("percent", "", "B{:g} life".format), Column("age", f"Age ({units.age_unit})"), interval]
    at_age = text_column("age", "", lambda age: f"Reliability at {units.age(age, 6)}")
    body: list[Block] = [
        estimates_table(rows, units, labels, title, model.confidence),
        Table("b_lives", "B-lives", b_lives, model.b_lives),
        Table("reliabilities", "", [at_age, Column("reliability", "Estimate"), interval], model.reliabilities),
    ]
    said = f"The mean life is {units.age(model.mean_life, 4) if model.mean_life else 'infinite'}."
    sections = [_fit(model.evidence.goodness_of_fit), *([_ranking(model)] if model.ranking else [])]
    return Summary(model.distribution, [said], body, sections=sections)


def _fit(test: Fields) -> Summary:
    if test.p_value is None:
        return Summary("Does it fit?", [f"It could not be tested. {test.reason}"], [_CHARTS])
    fall = "do not fall" if test.p_value < SIGNIFICANCE else "fall"
    said = f"The failures {fall} at the ages where they are expected (p: {p_value(test.p_value)})."
    return Summary("Does it fit?", [said], [_CHARTS])


def _ranking(model: Fields) -> Summary:
    columns = [
        text_column("distribution", "Distribution", TITLES.__getitem__),
        Column("bic", "BIC", tenths),
        Column("aic", "AIC", tenths),
        Column("log_likelihood", "Log-likelihood", tenths),
        text_column("reason", "Why it is not ranked"),
    ]
    own = None if model.request.shape else model.distribution
    table = Table("ranking", "", columns, model.ranking, lambda row: "this model" * (row["distribution"] == own))
    note = "A lower BIC is better. A difference under 2 means little, and one over 6 is clear."
    return Summary("The distributions, ranked", body=[table, note])
