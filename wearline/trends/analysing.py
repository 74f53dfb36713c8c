"""Which kind of model a fleet calls for, as a job."""

from sqlalchemy.orm import Session

from engine.evidence.hypothesis_tests import LEVEL
from engine.evidence.trend import (
    Score,
    duane,
    laplace,
    mean_cumulative,
    rates_by_period,
    renewal_trend,
    serial_correlation,
)
from engine.histories.sequences import counting, written_out
from wearline.access.callers import Caller
from wearline.core import limits
from wearline.core.errors import Invalid
from wearline.core.stored_names import as_answered
from wearline.jobs.queue import enqueue
from wearline.jobs.tables import Job
from wearline.jobs.work import Outcome, Work
from wearline.records.histories import load_histories
from wearline.records.tables import Fleet
from wearline.trends.schemas import DuaneOut, PeriodRateOut, ScoreOut, TrendIn

_VERDICTS = {
    "deteriorating": "Lives get shorter as an asset ages. Fit a model of kind 'intensity'.",
    "improving": "Lives get longer as an asset ages. Fit a model of kind 'intensity'.",
    "dependent": "There is no sign of a trend, but a life's length tells of the next one's. Try an intensity model "
    "with a frailty, or a covariate that tells the assets apart.",
    "no_trend": "There is no sign that lives change as an asset ages. A renewal model such as weibull_phm will serve.",
    "too_few_failures": "There are too few failures, or too few assets with a second life, to tell.",
}


def start_trend(session: Session, caller: Caller, fleet: Fleet, request: TrendIn) -> Job:
    return enqueue(session, caller, "trend", fleet.id, request.model_dump(mode="json"))


def analyse_trend(work: Work) -> Outcome:
    request = TrendIn.model_validate(work.request)
    with work.database.read() as session:
        histories, caveats = load_histories(session, work.fleet_id, [], request.component)
    if not len(histories.end):
        raise Invalid("no_histories", "The fleet has no lives to look for a trend in. Import its events first.")
    work.progress(0.6)
    histories = counting(written_out(histories), request.events)
    each, pooled = laplace(histories)
    renewal, serial = renewal_trend(histories), serial_correlation(histories)
    curve = mean_cumulative(histories, request.level)
    growth = duane(histories, curve)
    points = zip(curve.age, curve.at_risk, curve.mean, curve.lower, curve.upper, strict=True)
    clearest = sorted(each, key=lambda asset: each[asset].p_value)[: limits.PAGE_ITEMS]
    verdict = _verdict(renewal, serial[1] if serial else None)
    result = {
        "verdict": verdict,
        "message": _VERDICTS[verdict],
        "laplace": pooled and as_answered(ScoreOut, pooled),
        "assets": [{"asset": histories.tags[asset]} | as_answered(ScoreOut, each[asset]) for asset in clearest],
        "renewal": renewal and as_answered(ScoreOut, renewal),
        "serial_correlation": serial and {"correlation": serial[0]} | as_answered(ScoreOut, serial[1]),
        "mean_cumulative": [
            dict(zip(("age", "at_risk", "mean", "lower", "upper"), each, strict=True)) for each in points
        ],
        "duane": growth and as_answered(DuaneOut, growth),
        "rates": [
            as_answered(PeriodRateOut, each) for each in rates_by_period(histories, request.period, request.level)
        ],
    }
    return Outcome(result, caveats)


def _verdict(renewal: Score | None, serial: Score | None) -> str:
    if renewal is None:
        return "too_few_failures"
    if renewal.p_value < LEVEL:
        return "deteriorating" if renewal.statistic > 0 else "improving"
    return "dependent" if serial and serial.p_value < LEVEL else "no_trend"
