"""What to replace and when: each asset's advice, a forecast, and opportunistic replacement."""

from collections.abc import Mapping, Sequence
from functools import partial

from wearline.advice.reasons import percent
from wearline.core.answers import Fields
from wearline.core.figures import figure, heading, rough, share, subject, words
from wearline.core.summary import Block, ChartLink, Column, Row, Summary, Table, Units, bounds, text_column

_DECISIONS = {"replace": "REPLACE", "dont_replace": "don't replace", "no_advice": "no advice"}
_FORECAST_CHARTS = [
    ChartLink("replacements", "Expected planned replacements and failures in each period"),
    ChartLink("spares", "Spares needed in each period, with their range"),
]


def of_advice(advice: Sequence[Fields], counts: Mapping[str, int], units: Units, with_reasons: bool = False) -> Summary:
    """`counts` has, by tag, the size of each asset that stands for several identical ones."""
    rows: list[Row] = [
        {name: item[name] for name in ("asset", "decision", "age", "replace_in", "failure_probability", "reason")}
        | {"part": subject(item, ""), "flags": ", ".join(map(words, item.flags)), "count": counts.get(item.asset, 1)}
        | {name: (item.rul or {}).get(name) for name in ("mean", "lower", "upper")}
        for item in advice
    ]
    level = next((f" ({item.rul.level:.0%} range)" for item in advice if item.rul), "")
    columns = [
        text_column("asset", "Asset"),
        *([Column("count", "Count")] if counts else []),
        text_column("decision", "Advice", _DECISIONS.__getitem__),
        text_column("part", "Part or mode"),
        Column("age", "Age", figure),
        Column("replace_in", "Replace in", rough),
        Column("failure_probability", "Risk", percent),
        Column("mean", f"Life left{level}", rough, note=bounds(rough)),
        text_column("reason", "Why") if with_reasons else text_column("flags", "Flags"),
    ]
    decided = {name: sum(row["count"] for row in rows if row["decision"] == name) for name in _DECISIONS}
    soon = sum(row["count"] for row in rows if row["decision"] == "dont_replace" and row["replace_in"] is not None)
    said = f"Of {sum(decided.values()):,} in service, replace {decided['replace'] or 'none'} now"
    said += f", and {soon:,} before the next inspection. " if soon else ". "
    if withheld := decided["no_advice"]:
        said += f"No advice can be given for {withheld:,}; the reason says what to do. "
    said += f"Ages are in {units.age_unit}, and the risk is the chance of failing before the next inspection."
    warnings = dict.fromkeys(warning.message for item in advice for warning in item.warnings)
    table = Table("advice", "The most urgent first", columns, rows)
    return Summary("Advice", [said if advice else "No asset is in service."], [table], list(warnings))


def of_forecast(forecast: Fields, units: Units) -> Summary:
    total, cost = _period(forecast.total), partial(units.money, digits=2)
    spares = f"{rough(total['spares'])} spares ({bounds(rough, 'spares_')(total)})"
    said = f"In all, the {forecast.assets:,} assets need {spares}. "
    said += f"Each range holds the outcome {share(forecast.request.level)} of the time."
    span = text_column(
        lambda row: "In all" if row is total else f"{figure(row['start'])} to {figure(row['end'])}",
        f"{heading(units.age_unit)} from now",
    )
    columns = [
        span,
        *(Column(key, heading(key), rough, note=bounds(rough, f"{key}_")) for key in ("planned", "failures", "spares")),
        Column("cost", "Cost", cost, note=bounds(cost, "cost_")),
    ]
    named = [mode for mode in forecast.modes or [] if mode.component or mode.mode]
    by_mode = [text_column(subject, "Part or mode"), Column("failures", "Failures expected in all", rough)]
    body: list[Block] = [
        _FORECAST_CHARTS,
        Table("periods", "", columns, [_period(period) for period in forecast.periods], total=total),
        Table("modes", "", by_mode, forecast.modes if named else []),
    ]
    return Summary("Forecast", [said], body)


def _period(period: Fields) -> Row:
    row = {"start": period.start, "end": period.end}
    for name in ("failures", "planned", "spares", "cost"):
        found = period[name] or {}
        row |= {name: found.get("mean"), f"{name}_lower": found.get("lower"), f"{name}_upper": found.get("upper")}
    return row


def of_opportunities(study: Fields, units: Units) -> Summary:
    said, saving = f"With {units.money(study.request.shared_cost)} paid once for each stop, ", ""
    if study.saving:
        saving = f"{units.money(study.saving)} {units.per}, or {share(study.saving / study.cost_rate_apart, 1)}"
        said += (
            f"replacing other components then saves {saving} (standard error {units.money(study.saving_error, 2)}). "
            f"An asset stops every {units.age(study.mean_time_between_stops)}, against "
            f"{figure(study.mean_time_between_stops_apart)}. "
        )
    else:
        said += "it does not pay to replace a component before its time. "
    shared, apart = units.rate(study.cost_rate), units.rate(study.cost_rate_apart)
    said += f"With shared stops it costs {shared} {units.per}, and without them {apart}."

    def when(rule: Row) -> str:
        if rule["limit"] is None:
            return "Never"
        worth = f"its life left is worth up to {units.rate(rule['limit'])}"
        return f"If {worth}" if rule["age"] is None else f"From an age of {units.age(rule['age'], 4)}, when {worth}"

    columns = [
        text_column("component", "Component"),
        text_column(when, "At another's stop, replace it"),
        Column("own_cost", "Cost then", units.money),
        Column("share", "Lives that end so", share),
    ]
    table = Table("components", "", columns, study.components)
    return Summary("Opportunistic replacement", [said], [table], key_phrase=saving)
