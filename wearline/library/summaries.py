"""What is said of each result. These read the API's answers, so they hold for every kind of model."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from wearline.advice.reasons import percent
from wearline.core.figures import figure, money, share
from wearline.core.money import cost_rate_label
from wearline.kinds.policy_request import RULE_TITLES
from wearline.kinds.registry import KINDS
from wearline.library.showing import Column, Row, Summary, Table
from wearline.records.schemas import FleetOut

Answer = Mapping[str, Any]

_DECISIONS = {"replace": "REPLACE", "dont_replace": "don't replace", "no_advice": "no advice"}
_AVAILABILITY = Column("availability", "Availability", partial(share, places=2))
# Among a model's parameters, these describe its records or how readings move, and would bury the estimates.
_NOT_ESTIMATES = ("oldest", "seen", "bands", "values", "step", "when_unread", "joint", "when_new", "at_failure")


def of_fleet(fleet: FleetOut, totals: Mapping[str, int], imports: Sequence[Row], warnings: Sequence[Answer]) -> Summary:
    endings = "{failure:,} failed, {preventive:,} removed as planned, {running:,} running".format_map(totals)
    counts = f"{sum(totals.values()):,} lives: {endings}."
    measured = ", ".join(each.name for each in fleet.measurements) or "none"
    columns = [
        _text("source", "From"),
        _text("sheet", "Sheet"),
        _text("kind", "Read as"),
        Column("rows", "Rows"),
        Column("left_out", "Left out"),
    ]
    return Summary(
        f"The records of {fleet.name}",
        [f"{counts} Ages are in {fleet.age_unit}. Measurements: {measured}."],
        [Table("imports", "What was read", columns, imports)],
        [each["message"] for each in warnings],
    )


def of_model(model: Answer, fleet: FleetOut) -> Summary:
    sentences, evidence = [], model.get("evidence") or {}
    if fitted_on := model["fitted_on"]:
        sentences.append(
            "Fitted to {lives:,} lives of {assets:,} assets, with {failures:,} failures.".format_map(fitted_on)
        )
    if model["log_likelihood"] is not None:
        sentences.append(f"Its log-likelihood is {figure(model['log_likelihood'], 6)}.")
    if verdict := evidence.get("verdict"):
        sentences.append(f"Verdict: {_words(verdict['grade'])}. {verdict['summary']}")
    bounds = [Column("lower", f"{100 * (model.get('confidence') or 0.95):g}% from"), Column("upper", "to")]
    age = Column("age", f"Age ({fleet.age_unit})")
    estimates = [_text("parameter", "Parameter"), *_named("value", "standard_error"), *bounds]
    ranking = [
        _text("distribution", "Distribution"),
        Column("bic", "BIC", _tenths),
        Column("aic", "AIC", _tenths),
        Column("log_likelihood", "Log-likelihood", _tenths),
        _text("reason", "Why it is not ranked"),
    ]
    reliabilities = [age, *_named("reliability"), *bounds]
    tables = [
        Table("parameters", "Estimates", estimates, _estimates(model, evidence)),
        Table("b_lives", "B-lives", [Column("percent", "% failed"), age, *bounds], model.get("b_lives") or []),
        Table("reliabilities", "The chance of surviving", reliabilities, model.get("reliabilities") or []),
        Table("ranking", "The distributions, the best first", ranking, model.get("ranking") or []),
    ]
    title = ", ".join(filter(None, (KINDS[model["kind"]].title, model.get("distribution"))))
    return Summary(f"Model: {title}", [" ".join(sentences)] if sentences else [], tables, _warnings(model))


def of_policy(policy: Answer, fleet: FleetOut) -> Summary:
    unit, sentences = fleet.age_unit, []
    if policy["cost_rate"] is not None:
        sentences.append(f"It costs {money(policy['cost_rate'], fleet.currency, 4)} per {unit.removesuffix('s')}.")
    if policy["replacement_age"] is not None:
        when = "every" if policy["rule"] == "block" else "at the age of"
        sentences.append(f"It replaces {when} {figure(policy['replacement_age'], 4)} {unit}.")
    if (by_age := _cheaper_age(policy)) is not None:
        sentences.append(f"Replacing at the age of {figure(by_age, 4)} {unit} may cost less: backtest both.")
    if horizon := policy["horizon"]:
        over = "a new asset's first" if horizon["start"] == "new" else "the next"
        sentences.append(f"The figures are of {over} {figure(horizon['length'])} {unit}, by simulation.")
    if policy["mean_cycle"] is not None:
        failing = share(policy["failure_probability"])
        sentences.append(
            f"A life lasts {figure(policy['mean_cycle'])} {unit} on average, and {failing} of them end in failure."
        )
    if policy["inspection_interval"]:
        sentences.append(
            f"Its advice looks {figure(policy['inspection_interval'])} {unit} ahead, to the next inspection."
        )
    long_run = [_cost(fleet), Column("failure_probability", "End in failure", share), Column("mean_cycle", "Mean life")]
    if policy["availability"] not in (None, 1):
        long_run.append(_AVAILABILITY)
    columns = [Column("rule", "Rule", RULE_TITLES.__getitem__, is_text=True), Column("age", "At age"), *long_run]
    components = [_text("component", "Component"), Column("replacement_age", "At age"), *long_run]
    parts = [
        Column("policy", "Policy", str),
        _text("component", "Component"),
        _text("mode", "Mode"),
        Column("failure_share", "Share of the failures", share),
    ]
    rules = [{"rule": rule} | each for rule, each in (policy["alternatives"] or {}).items() if each]
    alarms = [
        _text("measurement", "Measurement"),
        Column("above", "From"),
        Column("below", "Down from"),
        Column("smoothing", "Smoothed over"),
    ]
    tables = [
        Table("alarms", "Alarm limits", alarms, policy["alarms"] or []),
        Table("alternatives", "Each rule at its best", columns, rules),
        Table("components", "Each component", components, policy["components"] or []),
        Table("parts", "What it joins", parts, policy["parts"] if policy["rule"] == "joined" else []),
        *_studies(policy, fleet),
    ]
    return Summary(f"Policy: {RULE_TITLES[policy['rule']]}", [" ".join(sentences)], tables, _warnings(policy))


def _cheaper_age(policy: Answer) -> float | None:
    """The best age is priced by the ages alone, so it can undercut even the best of the model's own rules."""
    by_age = (policy["alternatives"] or {}).get("age")
    is_cheaper = by_age and policy["cost_rate"] and by_age["cost_rate"] < 0.99 * policy["cost_rate"]
    return by_age["age"] if by_age and is_cheaper and policy["request"].get("objective") == "cost" else None


def _studies(policy: Answer, fleet: FleetOut) -> Iterator[Table]:
    if rows := policy["sensitivity"]:
        columns = [
            *_named("cost_ratio", "control_limit", "age"),
            _cost(fleet),
            Column("regret", "Regret", partial(share, places=1)),
        ]
        yield Table("sensitivity", "At other ratios of the costs", columns, rows)
    if study := policy["monitoring"]:
        columns = _named("interval", "cost_rate", "total_cost_rate", "break_even_inspection_cost")
        yield Table("monitoring", f"Inspections (the best monitoring is: {study['best']})", columns, study["intervals"])
    if study := policy["servicing"]:
        columns = _named("interval", "cost_rate", "total_cost_rate", "break_even_service_cost")
        title = f"Services (with none, the cost rate is {figure(study['unserviced_cost_rate'], 4)})"
        yield Table("servicing", title, columns, study["intervals"])
    if study := policy["minimal_repair"]:
        columns = [Column("rule", "Replace", _words, is_text=True), *_named("mean_cycle", "repairs"), _cost(fleet)]
        rows = [{"rule": rule} | each for rule, each in study.items() if each]
        yield Table("minimal_repair", "With minimal repairs", columns, rows)


def of_opportunities(study: Answer, fleet: FleetOut) -> Summary:
    shared, apart = (money(study[name], fleet.currency, 4) for name in ("cost_rate", "cost_rate_apart"))
    said = f"With shared stops it costs {shared} per {fleet.age_unit.removesuffix('s')}, and without them {apart}."
    columns = [
        _text("component", "Component"),
        Column("limit", "If its life left is worth under"),
        Column("age", "From age"),
        Column("share", "Lives that end so", share),
    ]
    table = Table("components", "When to replace at another's stop", columns, study["components"])
    return Summary("Opportunistic replacement", [said], [table], _warnings(study))


def of_comparison(comparison: Answer, _: FleetOut) -> Summary:
    fitted = [each for each in comparison["candidates"] if not each["error"]]
    rows = [
        {name: each[name] for name in ("name", "aic", "verdict")}
        | {name: (each["held_out"] or {}).get(name) for name in ("squared_error", "width", "coverage")}
        for each in fitted
    ]
    columns = [
        _text("name", "Candidate"),
        Column("aic", "AIC", _tenths),
        Column("verdict", "Verdict", _words, is_text=True),
        Column("squared_error", "Held out: squared error"),
        Column("width", "Width"),
        Column("coverage", "Coverage", share),
    ]
    refused = [
        {"name": each["name"], "reason": each["error"]["detail"]} for each in comparison["candidates"] if each["error"]
    ]
    tables = [
        Table("candidates", "Each candidate", columns, rows),
        Table("not_fitted", "Not fitted", [_text("name", "Candidate"), _text("reason", "Why")], refused),
    ]
    own = [f"{each['name']}: {message}" for each in fitted for message in _warnings(each)]
    return Summary("Comparison", [], tables, [*_warnings(comparison), *own])


def of_analysis(analysis: Answer, fleet: FleetOut) -> Summary:
    tried = [
        {"name": each["name"], "title": each["title"], "chosen": each["name"] == analysis["chosen"]} | each["held_out"]
        for each in analysis["candidates"]
        if each["held_out"]
    ]
    columns = [
        _text("title", "Candidate"),
        Column("chosen", "", lambda chosen: "chosen" if chosen else "", is_text=True),
        _cost(fleet),
        Column("cost_rate_lower", "90% from"),
        Column("cost_rate_upper", "to"),
        Column("failures", "Failures"),
        Column("planned", "Planned"),
    ]
    if analysis["request"]["objective"] != "cost":
        columns.append(_AVAILABILITY)
    untried = [each for each in analysis["candidates"] if not each["held_out"]]
    tables = [
        Table("candidates", "Each candidate, on lives it had not seen", columns, tried),
        Table("not_tried", "Not tried", [_text("title", "Candidate"), _text("reason", "Why")], untried),
    ]
    return Summary(f"Analysis: {_words(analysis['verdict'])}", [analysis["summary"]], tables, _warnings(analysis))


def of_advice(advice: Sequence[Answer], counts: Mapping[str, int], fleet: FleetOut, *, with_reasons: bool) -> Summary:
    """`counts` are of the assets that stand for several alike."""
    rows: list[Row] = [
        {name: each[name] for name in ("asset", "decision", "age", "replace_in", "failure_probability", "reason")}
        | {"part": ", ".join(filter(None, (each["component"], each["mode"])))}
        | {"flags": ", ".join(map(_words, each["flags"])), "count": counts.get(each["asset"], 1)}
        | {name: (each["rul"] or {}).get(name) for name in ("mean", "lower", "upper")}
        for each in advice
    ]
    level = next((each["rul"]["level"] for each in advice if each["rul"]), 0.9)
    columns = [
        _text("asset", "Asset"),
        *(_named("count") if counts else []),
        Column("decision", "Advice", _DECISIONS.__getitem__, is_text=True),
        _text("part", "Part or mode"),
        Column("age", "Age", figure),
        Column("replace_in", "Replace in", _rough),
        Column("failure_probability", "Risk", percent),
        Column("mean", "Life left", _rough),
        Column("lower", f"{level:.0%} from", _rough),
        Column("upper", "to", _rough),
        _text("reason", "Why") if with_reasons else _text("flags", "Flags"),
    ]
    decided = {name: sum(row["count"] for row in rows if row["decision"] == name) for name in _DECISIONS}
    soon = sum(row["count"] for row in rows if row["decision"] == "dont_replace" and row["replace_in"] is not None)
    said = f"Of {sum(decided.values()):,} in service, replace {decided['replace'] or 'none'} now"
    said += f", and {soon:,} before the next inspection. " if soon else ". "
    if withheld := decided["no_advice"]:
        said += f"No advice can be given for {withheld:,}; the reason says what to do. "
    said += f"Ages are in {fleet.age_unit}, and the risk is the chance of failing before the next inspection."
    warnings = dict.fromkeys(message for each in advice for message in _warnings(each))
    table = Table("advice", "The most urgent first", columns, rows)
    return Summary("Advice", [said if advice else "No asset is in service."], [table], list(warnings))


def of_backtest(backtest: Answer, fleet: FleetOut) -> Summary:
    own, unseen = backtest["in_sample"], backtest["held_out"]
    accounts = {
        "This policy": own["policy"],
        "This policy, on assets it had not seen": unseen and unseen["policy"],
        "What was really done": own["actual"],
        "The best fixed age": own["age"],
        "Run to failure": own["run_to_failure"],
    }
    rows = [{"rule": name} | each for name, each in accounts.items() if each]
    columns = [_text("rule", ""), *_named("failures", "planned", "undecided")]
    table = Table("accounts", f"On the {own['lives']:,} lives on record", [*columns, _cost(fleet)], rows)
    return Summary("Backtest", [], [table], _warnings(backtest))


def of_forecast(forecast: Answer, fleet: FleetOut) -> Summary:
    rows = [
        {"start": each["start"], "end": each["end"]}
        | {name: (each[name] or {}).get("mean") for name in ("failures", "planned", "spares", "cost")}
        | {"spares_lower": each["spares"]["lower"], "spares_upper": each["spares"]["upper"]}
        for each in forecast["periods"]
    ]
    columns = [
        Column("end", f"Until ({fleet.age_unit} from now)"),
        *(Column(name, name.capitalize(), _rough) for name in ("failures", "planned", "spares")),
        Column("spares_lower", f"{forecast['request']['level']:.0%} from"),
        Column("spares_upper", "to"),
        Column("cost", "Cost", lambda cost: money(round(cost), fleet.currency)),
    ]
    spares = {name: _rough(value) for name, value in forecast["total"]["spares"].items()}
    said = f"In all, the {forecast['assets']:,} assets need " + "{mean} spares ({lower} to {upper}).".format_map(spares)
    modes = [_text("component", "Component"), _text("mode", "Mode"), Column("failures", "Failures", _rough)]
    named = [each for each in forecast["modes"] or [] if each["component"] or each["mode"]]
    tables = [Table("periods", "In each period", columns, rows), Table("modes", "In all periods", modes, named)]
    return Summary("Forecast", [said], tables, _warnings(forecast))


def of_check(check: Answer, _: FleetOut) -> Summary:
    columns = [
        _text("severity", "Severity"),
        _text("asset", "Asset"),
        _text("message", "Finding"),
        _text("cure", "Cure"),
    ]
    said = f"Faults found: {sum(check['counts'].values()):,}."
    return Summary("Data check", [said], [Table("findings", "The gravest first", columns, check["findings"])])


def of_trend(trend: Answer, _: FleetOut) -> Summary:
    rows = [{"test": name} | trend[name] for name in ("laplace", "renewal", "serial_correlation") if trend[name]]
    columns = [Column("test", "Test", _words, is_text=True), Column("statistic", "Statistic"), Column("p_value", "p")]
    return Summary("Trend", [trend["message"]], [Table("tests", "Tests", columns, rows)], _warnings(trend))


def of_bootstrap(bootstrap: Answer, _: FleetOut) -> Summary:
    rows = [
        {"figure": name, **each}
        for name, each in bootstrap.items()
        if isinstance(each, Mapping) and each.get("estimate") is not None
    ]
    columns = [Column("figure", "", _words, is_text=True), *_named("estimate", "lower", "upper")]
    title = f"{bootstrap['request']['level']:.0%} intervals, from {bootstrap['replicates']:,} resamples"
    return Summary("Bootstrap", [], [Table("intervals", title, columns, rows)], _warnings(bootstrap))


def _estimates(model: Answer, evidence: Answer) -> list[Row]:
    """With their bounds, where the kind's evidence has them."""
    if found := [row for row in _numbers(evidence.get("estimates")) if "lower" in row]:
        return found
    errors = {row["parameter"]: row["value"] for row in _numbers(model.get("standard_errors"))}
    return [
        row | {key: row.get(key) for key in ("lower", "upper")} | {"standard_error": errors.get(row["parameter"])}
        for row in _numbers(model["parameters"])
    ]


def _numbers(found: Any, name: str = "") -> Iterator[Row]:
    """Each number in nested parameters, named by its path: "beta", "gamma Iron", "ways 1 median_life"."""
    if isinstance(found, Mapping) and {"value", "lower", "upper"} <= found.keys():  # an estimate with its range
        figures = {key: found[key] for key in ("value", "standard_error", "lower", "upper") if key in found}
        own = " ".join(filter(None, map(found.get, ("part", "stratum", "name", "covariate"))))
        yield {"parameter": own or name} | figures
    elif isinstance(found, Mapping):
        for key, each in found.items():
            if key not in _NOT_ESTIMATES or name.endswith("gamma"):  # a covariate may have any name
                yield from _numbers(each, f"{name} {key}".strip())
    elif isinstance(found, list):
        for number, each in enumerate(found, 1):
            if isinstance(each, Mapping) and "gamma" in each:
                yield {"parameter": f"gamma {each['name']}", "value": each["gamma"]}
            elif isinstance(each, Mapping):
                yield from _numbers(each, f"{name} {number}")
    elif isinstance(found, int | float) and not isinstance(found, bool):
        yield {"parameter": name, "value": found}


def _text(key: str, label: str) -> Column:
    return Column(key, label, is_text=True)


def _named(*keys: str) -> list[Column]:
    return [Column(key, _words(key).capitalize()) for key in keys]


def _cost(fleet: FleetOut) -> Column:
    return Column("cost_rate", cost_rate_label(fleet.age_unit, fleet.currency))


def _tenths(value: float) -> str:
    """For figures that are read by their differences, however large they are."""
    return f"{value:,.1f}".replace("-", "−")


def _rough(value: float) -> str:
    return figure(value, 2)


def _words(name: str) -> str:
    return name.replace("_", " ")


def _warnings(answer: Answer) -> list[str]:
    return [each["message"] for each in answer["warnings"]]
