"""The words and tables of each result, for the pages, the library and the terminal alike.

A summary is made from the API's answer alone. `html.py` and `text.py` write it.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace

from wearline.core.answers import Fields
from wearline.core.summary import Summary, Units
from wearline.summaries import evaluations, models, plans, policies, records

_BY_JOB: dict[str, Callable[[Fields, Units], Summary]] = {
    "analysis": evaluations.of_analysis,
    "backtest": evaluations.of_backtest,
    "bootstrap": evaluations.of_bootstrap,
    "check": records.of_check,
    "comparison": models.of_comparison,
    "forecast": plans.of_forecast,
    "model": models.of_model,
    "opportunity_study": plans.of_opportunities,
    "policy": policies.of_policy,
    "trend": records.of_trend,
}


def summarise(job: Fields, units: Units) -> Summary:
    """The summary of a job that has succeeded. The job's own warnings come first."""
    summary = _BY_JOB[job.job](job, units)
    return replace(summary, warnings=[*(warning.message for warning in job.warnings), *summary.warnings])


def each_warning_once(summaries: Iterable[Summary]) -> list[Summary]:
    """A result repeats the warnings of those that it was made from. Shown together, only the first keeps each."""
    said: set[str] = set()
    kept = []
    for summary in summaries:
        kept.append(replace(summary, warnings=[warning for warning in summary.warnings if warning not in said]))
        said.update(summary.warnings)
    return kept
