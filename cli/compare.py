"""The thesis's comparison on the pumps, printed."""

import tempfile
from collections.abc import Mapping
from pathlib import Path

from cli.demo import console, new_table
from cli.options import open_database
from engine.evaluation.accounts import Account
from engine.kinds.intensity.comparison import Candidate
from wearline.core.settings import Settings
from wearline.demo import thesis

_SAMPLES = {"in_sample": "in sample", "held_out": "each pump held out in turn"}


def print_comparison() -> None:
    with tempfile.TemporaryDirectory(prefix="wearline-compare-") as scratch:
        # Never the configured database: that one holds a plant's own records.
        database = open_database(
            Settings(database_url=None, broker_url=None, log_level="warning", data_dir=Path(scratch))
        )
        pumps = thesis.load_pumps(database)
        database.engine.dispose()
    console.print(f"Slurry pumps (Vlok, 2001): {len(pumps.end)} lives, {pumps.failed.sum()} failures\n")
    models = thesis.compare_models(pumps)
    _print_fits(models)
    fitted = {name: each for name, each in models.items() if each.fit}
    for sample in _SAMPLES:
        _print_accuracy(fitted, sample)
    console.print(
        "Squared error (days²), width (days) and 'inside' are the thesis's criteria, summed over one forecast a life, "
        "at its last inspection before it failed or was removed. Coverage is over every forecast, allowing for lives "
        "cut short, and should be 90%.\n"
    )
    rules = thesis.compare_rules(pumps, list(fitted))
    for sample in _SAMPLES:
        _print_rules(rules, sample)
    console.print(
        "Costs are rand a day: over all running time, and over the lives that the rule replaced or that failed first. "
        "With so few failures, one more or fewer moves a cost by tens of rand. A replayed life ends where the rule "
        "replaces it, which flatters models 1 to 4: in an old pump they would go on calling for replacements. A row "
        "with fewer lives leaves out the pumps whose fit was refused, and cannot be compared with the others."
    )


def _print_fits(models: Mapping[str, Candidate]) -> None:
    table = new_table("Models, numbered as in section 5.4.4", "Model", "Parameters", "Log-likelihood", "AIC")
    for name, each in models.items():
        fit = each.fit
        table.add_row(
            name, *([str(len(fit.estimates)), f"{fit.log_likelihood:.3f}", f"{fit.aic:.1f}"] if fit else ["refused"])
        )
    console.print(table)
    for name, each in models.items():
        if each.refusal:
            console.print(f"{name}: {each.refusal}\n")
        for caveat in each.fit.caveats if each.fit else []:
            if caveat.code == "local_maximum":
                console.print(f"{name}: {caveat.message}\n")


def _print_accuracy(models: Mapping[str, Candidate], sample: str) -> None:
    table = new_table(f"Residual life, {_SAMPLES[sample]}", "Model", "Squared error", "Width", "Inside", "Coverage")
    for name, each in models.items():
        if (found := getattr(each, sample)) is None:
            table.add_row(name, f"no fit in {each.folds_refused} of {thesis.FOLDS}")
            continue
        coverage = "unknown" if found.coverage is None else f"{found.coverage:.0%}"
        table.add_row(
            name, f"{found.squared_error:,.0f}", f"{found.width:,.0f}", f"{found.inside} of {found.endings}", coverage
        )
    console.print(table)


def _print_rules(rules: Mapping[str, thesis.RuleRecord], sample: str) -> None:
    table = new_table(f"Rules, {_SAMPLES[sample]}", "Rule", "Lives", "Failures", "Planned", "Cost", "Decided")
    first = next(iter(rules.values())).in_sample
    table.add_row("What the plant did", str(first.lives), *_figures(first.actual))
    for name, record in rules.items():
        found = getattr(record, sample)
        table.add_row(name, *([str(found.lives), *_figures(found.policy)] if found else ["0"]))
    console.print(table)


def _figures(account: Account) -> list[str]:
    costs = (account.cost_rate, account.cost_rate_decided)
    return [str(account.failures), str(account.planned), *("none" if cost is None else f"{cost:.1f}" for cost in costs)]
