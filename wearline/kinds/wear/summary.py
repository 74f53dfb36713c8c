"""What is shown of a wear model."""

from functools import partial

from wearline.core.answers import Fields
from wearline.core.figures import figure, share
from wearline.core.summary import Block, ChartLink, Column, Fact, Summary, Table, Units, text_column
from wearline.kinds.summaries import estimates_table, parameter_rows

_MOST_READINGS_UNFOLDED = 4


def summarise(model: Fields, units: Units) -> Summary:
    labels = {
        "median_life": f"Median life ({units.age_unit})",
        "life_spread": "Spread of ln(life) between lives",
        "lead": f"From the first sign of wear to failure ({units.age_unit})",
        "steepness": "Steepness κ (0 is straight)",
        "power": "Power p (1 is straight)",
        "limit": "Limit",
        "share": "Share of lives",
        "mean_life": f"Mean life ({units.age_unit})",
        "regimes": "Operating regimes",
        "trust": "Power of the readings' likelihood",
        "age_share": "Weight of age alone",
    }
    rows = parameter_rows(model)
    body: list[Block] = []
    for number, way in enumerate(model.parameters.ways, 1):
        names = labels | {f"attributes {name}": f"{name}: times the life" for name in way.attributes}
        names = {f"ways {number} {name}": label for name, label in names.items()}
        own = [row for row in rows if row["parameter"] in names]
        body += [estimates_table(own, units, names, _title(way)), _typical_readings(model.parameters, way, number)]
    overall = [row for row in rows if row["parameter"] in labels]
    body.append(estimates_table(overall, units, labels, "Estimates for the whole model"))
    return Summary("", body=body, sections=[_fit(model.evidence)])


def _title(way: Fields) -> str:
    end = "the level at which lives have failed"
    if way.measurement:
        end = f"{way.measurement} reaches {figure(way.limit, 6)}"
    return f"Until {end}, in {share(way.share)} of lives" if way.share < 1 else f"Until {end}"


def _typical_readings(parameters: Fields, way: Fields, number: int) -> Table:
    rows = []
    for reading in parameters.covariates:
        if (name := reading.name) in way.when_new:
            allowed = [", ".join(parameters.operating)] if reading.follows_conditions else []
            allowed += ["time since the last service"] if reading.follows_oil_age else []
            levels = {"when_new": way.when_new[name], "at_failure": way.at_failure[name]}
            rows.append({"way": number, "measurement": name, **levels, "allowed_for": "; ".join(allowed)})
    columns = [
        text_column("measurement", "Measurement"),
        Column("when_new", "When new", partial(figure, digits=5)),
        Column("at_failure", "At failure", partial(figure, digits=5)),
        text_column("allowed_for", "Allowed for"),
    ]
    return Table("typical_readings", "Typical readings", columns, rows, is_folded=len(rows) > _MOST_READINGS_UNFOLDED)


def _fit(evidence: Fields) -> Summary:
    shares = {
        "90% ranges that held": evidence.coverage,
        "Inspections that did not fit": evidence.misfits,
        "Failures with no warning": evidence.without_warning,
        "Furthest toward a limit": evidence.furthest,
    }
    facts = [Fact(label, share(value)) for label, value in shares.items() if value is not None]
    charts = [
        ChartLink("wear_paths", f"{name} in each life, with the model's typical life", name) for name in evidence.paths
    ]
    if evidence.predicted.x:
        charts.append(ChartLink("predicted_life", "The life left that it predicted, against what was truly left"))
    note = "These are of the lives that it was fitted to. A policy's backtest tries it on others."
    return Summary("Does it fit?", body=[note, charts], facts=facts)
