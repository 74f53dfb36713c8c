"""The studies that a policy's request can add. Each is a section of the policy's summary."""

from functools import partial

from wearline.core.answers import Fields
from wearline.core.figures import figure, share, words
from wearline.core.summary import Block, ChartLink, Column, Summary, Table, Units, text_column

_MONITORING_CHARTS = [
    ChartLink("inspection_interval", "Total cost against the inspection interval"),
    ChartLink("inspection_gain", "What inspections gain on no monitoring, against their price"),
    ChartLink("monitoring_regions", "The prices at which no monitoring, inspections and a sensor are best"),
]
_SCHEMES = {"none": "no monitoring", "periodic": "inspections", "continuous": "a sensor"}


def studies_of(policy: Fields, units: Units) -> list[Summary]:
    sections = [_monitoring(policy.monitoring, units)] if policy.monitoring else []
    if policy.servicing:
        sections.append(_servicing(policy.servicing, policy.request.service_interval, units))
    if policy.minimal_repair and any(policy.minimal_repair.values()):
        sections.append(_minimal_repair(policy.minimal_repair, units))
    if policy.sensitivity:
        sections.append(_sensitivity(policy.sensitivity, units))
    return sections


def _monitoring(study: Fields, units: Units) -> Summary:
    rates, best = study.total_cost_rates, units.age(study.best_interval)
    said = f"Inspecting every {best} costs least: {units.rate(rates.periodic)} {units.per} in all, against "
    said += f"{units.rate(rates.none)} with no monitoring"
    if rates.continuous:
        said += f" and {units.rate(rates.continuous)} with a sensor"
    said += f". Inspections pay while one costs under {units.money(study.break_even_inspection_cost)}"
    if study.break_even_continuous_cost:
        said += f", and a sensor while it costs under {units.money(study.break_even_continuous_cost)}"
    said += f". At the prices given, the best choice is {_SCHEMES[study.best]}."
    columns = [
        Column("from_price", "An inspection costs from", units.money),
        Column("to_price", "To", units.money),
        Column("interval", f"Inspect every ({units.age_unit})", figure),
    ]
    body: list[Block] = [
        _MONITORING_CHARTS,
        _intervals("monitoring", study, "break_even_inspection_cost", units),
        Table("price_ranges", "The best interval at other prices", columns, study.price_ranges, is_folded=True),
    ]
    return Summary("How often to inspect", [said], body, key_phrase=best)


def _servicing(study: Fields, interval_in_use: float | None, units: Units) -> Summary:
    best, without = units.age(study.best_interval or 0), units.rate(study.unserviced_cost_rate)
    if study.best_interval:
        said = f"A service every {best} costs least: {units.rate(study.total_cost_rate)} {units.per} in all, "
        said += f"against {without} with none."
        if study.best_interval != interval_in_use:
            said += " To use it, make a policy with that age between services."
    else:
        said = "At this price no interval that was tried pays, by what services do to this model's readings. "
        said += f"With no services it costs {without} {units.per}."
    if study.break_even_service_cost:
        said += f" Services pay while one costs under {units.money(study.break_even_service_cost)}."
    body: list[Block] = [
        [ChartLink("service_interval", "Total cost against the age between services")],
        _intervals("servicing", study, "break_even_service_cost", units),
    ]
    return Summary("How often to service", [said], body, key_phrase=best)


def _intervals(name: str, study: Fields, break_even: str, units: Units) -> Table:
    columns = [
        Column("interval", f"Interval ({units.age_unit})"),
        Column("cost_rate", f"Replacements and failures {units.per}", units.rate),
        Column("total_cost_rate", "In all", units.rate),
        Column(break_even, "Break-even price", units.rate),
    ]
    return Table(name, "Each interval that was tried", columns, study.intervals, is_folded=True)


def _minimal_repair(study: Fields, units: Units) -> Summary:
    said = age = ""
    if by_age := study.by_age:
        age = units.age(by_age.mean_cycle)
        said = f"Keep repairing until a total age of {age}, at {units.rate(by_age.cost_rate)} {units.per}"
        if by_count := study.by_count:
            said += f", or replace at the failure after {figure(by_count.repairs)} repairs"
            said += f", at {units.rate(by_count.cost_rate)}"
        said += "."
    columns = [
        text_column("rule", "Replace", words),
        Column("mean_cycle", "Mean age"),
        Column("repairs", "Repairs"),
        units.cost_column(),
    ]
    table = Table("minimal_repair", "", columns, [{"rule": rule} | found for rule, found in study.items() if found])
    return Summary("Replace, or keep repairing", [said], [table], key_phrase=age)


def _sensitivity(rows: list[Fields], units: Units) -> Summary:
    columns = [
        Column("cost_ratio", "Failure ÷ planned"),
        Column("control_limit", "Best control limit"),
        Column("age", "Replace at age"),
        Column("cost_rate", f"Best cost {units.per}", units.rate),
        Column("age_cost_rate", "Best age, by this model", units.rate),
        Column("regret", "This policy costs more by", partial(share, places=1)),
    ]
    return Summary("If the cost of a failure is wrong", body=[Table("sensitivity", "", columns, rows)])
