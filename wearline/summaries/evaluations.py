"""How policies do on the plant's records: an analysis, a backtest and a bootstrap."""

from collections.abc import Iterator
from functools import partial

from wearline.core.answers import Fields
from wearline.core.figures import figure, heading, rough, share, subject
from wearline.core.summary import ChartLink, Column, Fact, Summary, Table, Units, Verdict, Write, bounds, text_column
from wearline.summaries.policies import AVAILABILITY


def of_analysis(analysis: Fields, units: Units) -> Summary:
    tried = [
        {"name": trial.name, "title": trial.title, "chosen": trial.name == analysis.chosen} | trial.held_out
        for trial in analysis.candidates
        if trial.held_out
    ]
    untried = [trial for trial in analysis.candidates if not trial.held_out]
    columns = [
        text_column("title", "Candidate"),
        units.cost_column(),
        *([] if analysis.request.objective == "cost" else [AVAILABILITY]),
        Column("failures", "Failures"),
        Column("planned", "Planned"),
        Column("log_score", "Score over age alone", rough),
        Column("rmse", f"Error in life left ({units.age_unit})", rough),
    ]
    body = (
        [ChartLink("candidates", "Each candidate's cost on lives it had not seen")],
        Table("candidates", "", columns, tried, lambda row: "chosen" * row["chosen"]),
        Table("not_tried", "", [text_column("title", "Not tried"), text_column("reason", "Why")], untried),
        "Each cost is on lives that the candidate had not seen, with its 90% range. With few failures the cheapest is "
        "often only the luckiest. So the score of the predictions picks the model, and a cost overrules it only where "
        "it is lower by more than chance.",
    )
    return Summary(
        "Analysis",
        verdict=Verdict(analysis.verdict, analysis.summary),
        facts=[*_performance(analysis.performance, analysis.chosen == "age", units)] if analysis.performance else [],
        sections=[Summary("The candidates", body=body)],
    )


def _performance(found: Fields, is_by_age: bool, units: Units) -> Iterator[Fact]:
    savings = {"what the plant did": found.saving_on_actual, "the best age": None if is_by_age else found.saving_on_age}
    for name, saving in savings.items():
        if saving and saving.estimate is not None:
            yield Fact(f"Saving on {name}", share(saving.estimate), f"({bounds(share)(saving)})")
    yield Fact("Failures missed", figure(found.failures_missed), f"of {figure(found.failures_on_record)}")
    if found.warning is not None and not is_by_age:
        yield Fact(f"Typical warning ({units.age_unit})", rough(found.warning))
    yield Fact("Life given up", share(found.life_given_up))


def of_backtest(backtest: Fields, units: Units) -> Summary:
    own, unseen = backtest.in_sample, backtest.held_out
    accounts = {
        "This policy": own.policy,
        "This policy, on assets it had not seen": unseen and unseen.policy,
        "What was really done": own.actual,
        "The best fixed age": own.age,
        "Run to failure": own.run_to_failure,
    }
    columns = [
        text_column("rule", f"On the {own.lives:,} lives on record"),
        *(Column(name, heading(name)) for name in ("failures", "planned", "undecided")),
        units.cost_column(),
        Column("cost_rate_decided", "In decided lives", units.rate),
    ]
    table = Table("accounts", "", columns, [{"rule": name} | account for name, account in accounts.items() if account])
    left = "; ".join(f"{figure(mode.failures)} of {subject(mode)}" for mode in own.modes or [])
    note = (
        "An undecided life was removed, or is still running, before the rule would have acted. The first cost counts "
        "those lives too, and pays for their removals."
    )
    if (life := (unseen or own).remaining_life).rmse is not None:
        note += (
            f" In lives that failed{' on unseen assets' if unseen else ''}, the life left was typically off by "
            f"{units.age(life.rmse, 2)}, and its {share(life.level)} range held the truth "
            f"{share(life.coverage_of_failed)} of the time."
        )
    return Summary("Backtest", body=[table, left and f"The failures that this policy left: {left}.", note])


def of_bootstrap(bootstrap: Fields, units: Units) -> Summary:
    figures: dict[str, tuple[str, Write]] = {
        "cost_rate": (f"Cost {units.per}", units.rate),
        "availability": ("Availability", AVAILABILITY.write),
        "beta": ("Shape β", partial(figure, digits=4)),
        "saving_on_run_to_failure": ("Saving on running to failure", partial(share, places=1)),
        "saving_on_age": ("Saving on the best fixed age", partial(share, places=1)),
    }
    rows = [{"figure": name} | found for name in figures if (found := bootstrap[name]) and found.estimate is not None]
    columns = [
        text_column("figure", f"From {bootstrap.replicates:,} resamples", lambda name: figures[name][0]),
        Column(lambda row: figures[row["figure"]][1](row["estimate"]), "Estimate"),
        Column(lambda row: bounds(figures[row["figure"]][1])(row), "Range"),
    ]
    said = f"With other lives like these, each figure is within its range {share(bootstrap.request.level)} of the time."
    return Summary("Bootstrap", [said], [Table("intervals", "", columns, rows)])
