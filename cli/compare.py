"""The thesis's comparison on the pumps, printed."""

from collections.abc import Iterator, Mapping
from typing import Any

import typer

import wearline
from engine.kinds.intensity.comparison import Candidate
from wearline import demo
from wearline.core.summary import Block, Column, Row, Summary, Table, text_column
from wearline.demo import thesis
from wearline.records.histories import load_histories
from wearline.summaries.text import as_text

_SAMPLES = {"in_sample": "in sample", "held_out": "each pump held out in turn"}


def print_comparison() -> None:
    records: dict[str, Any] = {kind: demo.FOLDER / f"{kind}.csv" for kind in ("events", "inspections")} | demo.FLEET
    with wearline.load(**records)._workspace.opened() as (session, fleet):
        pumps, _ = load_histories(session, fleet.id, None)
    typer.echo(f"Slurry pumps (Vlok, 2001): {len(pumps.end)} lives, {pumps.failed.sum()} failures\n")
    models = thesis.compare_models(pumps)
    fitted = {name: model for name, model in models.items() if model.fit}
    _print(
        *_fits(models),
        *(_accuracy(fitted, sample) for sample in _SAMPLES),
        "Squared error (days²), width (days) and 'inside' are the thesis's criteria, summed over one forecast a life, "
        "at its last inspection before it failed or was removed. Coverage is over every forecast, allowing for lives "
        "cut short, and should be 90%.",
    )
    rules = thesis.compare_rules(pumps, list(fitted))
    _print(
        *(_rules(rules, sample) for sample in _SAMPLES),
        "Costs are rand a day: over all running time, and over the lives that the rule replaced or that failed first. "
        "With so few failures, one more or fewer moves a cost by tens of rand. A replayed life ends where the rule "
        "replaces it, which flatters models 1 to 4: in an old pump they would go on calling for replacements. A row "
        "with fewer lives leaves out the pumps whose fit was refused, and cannot be compared with the others.",
    )


def _print(*blocks: Block) -> None:
    typer.echo(as_text(Summary("", body=blocks)) + "\n")


def _fits(models: Mapping[str, Candidate]) -> Iterator[Block]:
    columns = [
        text_column("name", "Model"),
        Column(lambda row: len(row["fit"].estimates) if row["fit"] else "refused", "Parameters"),
        Column(lambda row: row["fit"] and row["fit"].log_likelihood, "Log-likelihood", "{:.3f}".format),
        Column(lambda row: row["fit"] and row["fit"].aic, "AIC", "{:.1f}".format),
    ]
    rows = [{"name": name, "fit": model.fit} for name, model in models.items()]
    yield Table("fits", "Models, numbered as in section 5.4.4", columns, rows)
    for name, model in models.items():
        if model.refusal:
            yield f"{name}: {model.refusal}"
        for caveat in model.fit.caveats if model.fit else []:
            if caveat.code == "local_maximum":
                yield f"{name}: {caveat.message}"


def _accuracy(models: Mapping[str, Candidate], sample: str) -> Table:
    rows: list[Row] = []
    for name, model in models.items():
        if found := getattr(model, sample):
            rows.append(vars(found) | {"name": name, "inside": f"{found.inside} of {found.endings}"})
        else:
            rows.append({"name": f"{name} (no fit in {model.folds_refused} of {thesis.FOLDS})"})
    columns = [
        text_column("name", "Model"),
        Column("squared_error", "Squared error", "{:,.0f}".format),
        Column("width", "Width", "{:,.0f}".format),
        Column("inside", "Inside"),
        Column("coverage", "Coverage", "{:.0%}".format),
    ]
    return Table("accuracy", f"Residual life, {_SAMPLES[sample]}", columns, rows)


def _rules(rules: Mapping[str, thesis.RuleRecord], sample: str) -> Table:
    first = next(iter(rules.values())).in_sample
    rows = [{"rule": "What the plant did", "lives": first.lives} | vars(first.actual)]
    for name, record in rules.items():
        found = getattr(record, sample)
        rows.append({"rule": name} | ({"lives": found.lives} | vars(found.policy) if found else {"lives": 0}))
    columns = [
        text_column("rule", "Rule"),
        *(Column(key, key.capitalize()) for key in ("lives", "failures", "planned")),
        Column("cost_rate", "Cost", "{:.1f}".format),
        Column("cost_rate_decided", "Decided", "{:.1f}".format),
    ]
    return Table("rules", f"Rules, {_SAMPLES[sample]}", columns, rows)
