"""Which distribution fits the lives best."""

from dataclasses import replace

from numpy.typing import ArrayLike

from engine.arrays import Progress, ignore_progress
from engine.errors import EngineError
from engine.kinds.life.caveats import caveats_on, distinct_ages
from engine.kinds.life.estimate import LifeFit, Ranked
from engine.kinds.life.families import FAMILIES, Name
from engine.kinds.life.fit import fit_family
from engine.kinds.life.lifetimes import Lifetimes, lifetimes_of

CLEARLY = 6.0  # lower in BIC: odds of 20 to 1
# Their likelihoods have peaks that chance alone makes, which BIC does not allow for on few failures.
_FEWEST_FAILURES: dict[Name, int] = {"weibull3": 20, "weibull_mixture": 30}
_AGES_A_PARAMETER = 3  # distinct ages at failure that those two need, since tied ages make such peaks too


def fit_life(
    age: ArrayLike,
    failed: ArrayLike | None = None,
    *,
    entry: ArrayLike | None = None,
    sound_until: ArrayLike | None = None,
    count: ArrayLike | None = None,
    distribution: Name | None = None,
    shape: float | None = None,
) -> LifeFit:
    """Fit a life distribution by maximum likelihood, in any unit of age.

    A row is a life, or `count` alike, that ended at `age`: in failure, or else suspended. Without `failed`, all
    failed. `entry` is the age at which it was first seen. For a failure that was only found at `age`, `sound_until` is
    the last age at which it was known to work: 0 if there is none, and NaN where `age` is exact.

    `distribution` is weibull, weibull3, lognormal, loglogistic, gamma, exponential or weibull_mixture. Left out, all
    are ranked by BIC and the best is returned. `shape` fixes a Weibull's β, and then no failure is needed (Weibayes).

    Raises EngineError, naming the cause, where the input is wrong or no finite estimate exists.
    """
    return choose(lifetimes_of(age, failed, entry, sound_until, count), distribution, shape)


def choose(
    lives: Lifetimes,
    distribution: Name | None = None,
    shape: float | None = None,
    prefer: Name | None = None,
    progress: Progress = ignore_progress,
) -> LifeFit:
    """The distribution that is named, or else the best. One that is preferred stays unless it is clearly beaten."""
    if distribution is not None and distribution not in FAMILIES:
        message = f"There is no distribution '{distribution}'. Choose among {', '.join(FAMILIES)}."
        raise EngineError("unknown_distribution", message)
    if shape is not None and distribution not in (None, "weibull"):
        raise EngineError("invalid_shape", "`shape` fixes the β of the distribution weibull. Leave it out for another.")
    if distribution or shape is not None:
        fit = fit_family(lives, distribution or "weibull", shape)
    else:
        fits, ranking = rank(lives, progress)
        if isinstance(weibull := fits["weibull"], EngineError):
            raise weibull  # an exponential might still be fitted, but nothing would show that the hazard is constant
        usable = [found for found in fits.values() if isinstance(found, LifeFit)]
        fit = replace(
            min(usable, key=lambda rival: rival.bic - CLEARLY * (rival.distribution == prefer)), ranking=ranking
        )
    return replace(fit, caveats=(*fit.caveats, *caveats_on(fit)))


def rank(lives: Lifetimes, progress: Progress) -> tuple[dict[Name, LifeFit | EngineError], list[Ranked]]:
    """Each distribution's fit or refusal, and their figures from the lowest BIC up."""
    fits: dict[Name, LifeFit | EngineError] = {}
    fitted, refused = [], []
    for name in FAMILIES:
        progress(len(fits) / len(FAMILIES))
        try:
            fits[name] = fit = _rival(lives, name)
            fitted.append(Ranked(name, fit.parameters, fit.log_likelihood, fit.aic, fit.bic))
        except EngineError as error:
            fits[name] = error
            refused.append(Ranked(name, reason=error.message))
    return fits, [*sorted(fitted, key=lambda rival: rival.bic or 0.0), *refused]


def _rival(lives: Lifetimes, name: Name) -> LifeFit:
    if lives.failures < (fewest := _FEWEST_FAILURES.get(name, 0)):
        raise EngineError("few_failures", f"It is ranked from {fewest} failures. Name it to fit it on fewer.")
    fit = fit_family(lives, name)
    if fewest and (ages := distinct_ages(fit)) < (needed := _AGES_A_PARAMETER * len(fit.estimated)):
        message = f"It is ranked from {needed} different ages at failure, and there are {ages}. Name it to fit it."
        raise EngineError("few_ages", message)
    if not fit.family.has_mean(fit.point.theta):
        raise EngineError("no_mean_life", "Its mean life would be infinite, so no policy could be priced on it.")
    return fit
