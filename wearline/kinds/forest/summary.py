"""What is shown of a forest of survival trees."""

from wearline.core.answers import Fields
from wearline.core.figures import figure, share
from wearline.core.summary import Column, Summary, Table, Units, text_column
from wearline.kinds.summaries import estimates_table, parameter_rows

_LEAST_IMPORTANCE = 0.005  # a smaller share would be shown as 0%


def summarise(model: Fields, units: Units) -> Summary:
    labels = {
        "trees": "Trees",
        "trust": "Weight of the trees (age alone has the rest)",
        "by_age beta": "By age alone: Weibull shape β",
        "by_age eta": f"By age alone: scale η ({units.age_unit})",
        "usual_interval": f"Usual inspection interval ({units.age_unit})",
    }
    body = [_importance(model), estimates_table(parameter_rows(model), units, labels)]
    return Summary("", body=body, sections=[_calibration(model, units)])


def _importance(model: Fields) -> Table:
    ranked = sorted(model.evidence.importance.items(), key=lambda item: -item[1])
    rows = [{"name": name, "share": part} for name, part in ranked if part >= _LEAST_IMPORTANCE]
    rows.append({"name": "Age, and the rest", "share": max(1 - sum(row["share"] for row in rows), 0)})
    columns = [text_column("name", "Reading or attribute"), Column("share", "Share in the warning of failures", share)]
    return Table("importance", "", columns, rows if model.parameters.trust else [])


def _calibration(model: Fields, units: Units) -> Summary:
    within, coverage = units.age(model.parameters.usual_interval), model.evidence.coverage
    columns = [
        text_column("up_to", f"Chance given of failing within {within}", lambda chance: f"Up to {share(chance, 1)}"),
        Column("inspections", "Inspections", "{:,.0f}".format),
        Column("expected_failures", "Failures expected in that time", lambda count: figure(round(count, 1))),
        Column("failures", "Failures", "{:,.0f}".format),
    ]
    note = "" if coverage is None else f"The 90% range of remaining life held the truth {share(coverage)} of the time."
    table = Table("risk_groups", "", columns, model.evidence.risk_groups)
    return Summary("Does it hold on lives that it has not seen?", body=[table, note])
