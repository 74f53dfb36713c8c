"""A policy: what it costs, what it does, and how it compares with other rules."""

from collections.abc import Iterator
from functools import partial

from wearline.core.answers import Fields
from wearline.core.figures import figure, share, subject
from wearline.core.summary import Block, ChartLink, Column, Fact, Row, Summary, Table, Units, Write, text_column
from wearline.kinds.policy_request import RULE_TITLES
from wearline.summaries.studies import studies_of

AVAILABILITY = Column("availability", "Availability", partial(share, places=2))
_CHARTS = [
    ChartLink("cost_curve", "The cost of each setting of the rule"),
    ChartLink("warning_level", "The composite reading at which to replace, by age"),
]
_ALARMS = [
    text_column("measurement", "Measurement"),
    Column("above", "At or above"),
    Column("below", "At or below"),
    Column("smoothing", "Readings smoothed over"),
]
_SAVING_WORTH_NAMING = 0.01  # by a fixed age, as a fraction of the policy's cost rate


def of_policy(policy: Fields, units: Units) -> Summary:
    body: list[Block] = [Table("alarms", "Alarm limits", _ALARMS, policy.alarms or [])]
    if policy.against_run_to_failure and policy.rule != "run_to_failure":
        body.append(_against_run_to_failure(policy, units))
    if policy.rule == "joined":
        body += _joined(policy, units)
    else:
        rows = _rules(policy)
        body.append(_alternatives("alternatives", "Against the alternatives", rows, policy.rule, units))
        body.append([chart for chart in _CHARTS if policy[chart.name]])
    sentences, horizon = [" ".join(_rule_in_words(policy, units))], policy.horizon
    if horizon:
        over = "a new asset's first" if horizon.start == "new" else "the next"
        cost = "" if horizon.cost is None else f", which cost {units.money(horizon.cost)}"
        sentences.append(
            f"These figures are of {over} {units.age(horizon.length)}, by simulation. In that time the mean asset has "
            f"{figure(horizon.failures, 2)} failures and {figure(horizon.planned, 2)} planned replacements{cost}."
        )
    return Summary(
        f"Policy: {RULE_TITLES[policy.rule]}",
        sentences,
        body,
        facts=[*_facts(policy, units)],
        key_phrase=f"{over} {units.age(horizon.length)}" if horizon else "",
        sections=studies_of(policy, units),
    )


def _facts(policy: Fields, units: Units) -> Iterator[Fact]:
    if policy.cost_rate is not None:
        yield Fact(f"Cost {units.per}", units.rate(policy.cost_rate))
    if policy.cost_rate and policy.alternatives:
        saving = 1 - policy.cost_rate / policy.alternatives.run_to_failure.cost_rate
        yield Fact("Saving on running to failure", share(saving))
    if policy.availability and policy.availability < 1:
        yield Fact("Availability", share(policy.availability, 2))
    if policy.mean_cycle:
        yield Fact(f"Mean life ({units.age_unit})", figure(policy.mean_cycle))
    if policy.failure_probability is not None:
        yield Fact("Lives that end in failure", share(policy.failure_probability))


def _rule_in_words(policy: Fields, units: Units) -> Iterator[str]:
    request = policy.request
    if policy.replacement_age is not None:
        when = "every" if policy.rule == "block" else "at the age of"
        yield f"It replaces {when} {units.age(policy.replacement_age, 4)}."
    # The best age is priced from the ages alone, so it can cost less than the best of the model's own rules.
    by_age = policy.alternatives and policy.alternatives.age
    compares_costs = by_age and policy.cost_rate and request.get("objective") == "cost"
    if compares_costs and by_age.age and by_age.cost_rate < (1 - _SAVING_WORTH_NAMING) * policy.cost_rate:
        yield f"Replacing at the age of {units.age(by_age.age, 4)} may cost less: backtest both."
    if request.get("preventive_cost"):
        planned, failed = units.money(request.preventive_cost), units.money(request.failure_cost)
        yield f"A planned replacement costs {planned} and a failure {failed}."
    if policy.inspection_interval:
        yield f"Its advice looks {units.age(policy.inspection_interval)} ahead, to the next inspection."


def _against_run_to_failure(policy: Fields, units: Units) -> Table:
    own, other = _comparable(policy), _comparable(policy.alternatives.run_to_failure)
    figures: dict[str, tuple[str, Write]] = {
        "cost_rate": (f"Cost {units.per}", units.rate),
        "planned_cost_rate": ("Of which planned", units.rate),
        "failure_cost_rate": ("Of which failures", units.rate),
        "planned_probability": ("Lives that end as planned", share),
        "failure_probability": ("Lives that end in failure", share),
        "time_between_failures": (f"Work between failures ({units.age_unit})", figure),
        "mean_cycle": (f"Mean life ({units.age_unit})", figure),
    }
    rows = []
    for name in figures:
        is_cost = name.endswith("cost_rate")
        if not is_cost or None not in (own[name], other[name]):
            change = own[name] / other[name] - 1 if (is_cost or name == "mean_cycle") and other[name] else None
            rows.append({"figure": name, "this_policy": own[name], "run_to_failure": other[name], "change": change})
    columns = [
        text_column("figure", "On average", lambda name: figures[name][0]),
        Column(lambda row: figures[row["figure"]][1](row["this_policy"]), "This policy"),
        Column(lambda row: figures[row["figure"]][1](row["run_to_failure"]), "Run to failure"),
        Column("change", "Change", share),
    ]
    return Table("against_run_to_failure", "Against running to failure", columns, rows)


def _comparable(rule: Fields) -> Row:
    between = rule.mean_cycle / rule.failure_probability if rule.failure_probability else None
    return rule | {"planned_probability": 1 - rule.failure_probability, "time_between_failures": between}


def _rules(priced: Fields) -> list[Row]:
    """A row for each rule that was priced for a policy, or for a component of a joined one."""
    rules = {rule: outcome for rule, outcome in (priced.alternatives or {}).items() if outcome}
    worst = rules and rules["run_to_failure"].cost_rate
    return [
        {"rule": rule} | outcome | {"saving": 1 - outcome.cost_rate / worst if worst else None}
        for rule, outcome in rules.items()
    ]


def _alternatives(name: str, title: str, rows: list[Row], own: str, units: Units) -> Table:
    columns = [text_column("rule", "Rule", RULE_TITLES.__getitem__), Column("age", "At age"), *_long_run(rows, units)]
    columns.append(Column("saving", "Saving", share))
    return Table(name, title, columns, rows, lambda row: "this policy" * (row["rule"] == own))


def _long_run(rows: list[Row], units: Units) -> list[Column]:
    has_downtime = any(row["availability"] not in (None, 1) for row in rows)
    lives = [Column("failure_probability", "End in failure", share), Column("mean_cycle", "Mean life")]
    return [units.cost_column(), *([AVAILABILITY] if has_downtime else []), *lives]


def _joined(policy: Fields, units: Units) -> Iterator[Block]:
    components = policy.components or []
    for component in components:
        if component.alternatives:
            name = component.component
            together = next(part.together for part in policy.parts if part.component == name)
            yield _alternatives(
                "alternatives",
                f"{name}: its modes against the alternatives" if name else "The modes against the alternatives",
                [{**row, "component": name} for row in _rules(component)],
                "together" if together else "separately",
                units,
            )
            method = _pricing_method(component, units)
            yield f"{method} Given their readings, the modes are taken to fail independently."
    columns = [text_column("component", "Component"), Column("replacement_age", "At age")]
    columns += _long_run(components, units)
    yield Table("components", "Each component", columns, components, is_folded=len(components) == 1)
    columns = [
        text_column(subject, "Part or mode"),
        Column("policy", "Policy", str),
        Column("failure_share", "Share of failures", share),
        Column("failure_probability", "Lives that it ends", partial(share, places=1)),
        Column("cost_rate", f"Cost {units.per} if alone", units.rate),
    ]
    yield Table("parts", "Where the failures come from", columns, policy.parts)


def _pricing_method(component: Fields, units: Units) -> str:
    if component.method == "integration":
        return "Worked out from the modes' lives, with no simulation."
    if not component.cost_rate_error:
        return "From sample lives."
    return f"From sample lives, with a standard error of {units.money(component.cost_rate_error, 2)} {units.per}."
