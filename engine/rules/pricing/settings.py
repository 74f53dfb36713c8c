"""The best age, block and control limit for a component with any number of failure modes."""

import math
from dataclasses import replace

import numpy as np

from engine.arrays import Floats
from engine.rules.by_age import Lifetime, Search, find_age, find_block
from engine.rules.control_limit import ControlLimit
from engine.rules.costs import Terms
from engine.rules.pricing.trial import Trial
from engine.rules.search import cheapest

_MOST_INSPECTIONS = 20_000  # among which an age is chosen
# The greatest F searched. A lifetime's table is cut off in the far tail, where replacing would seem to give up nothing.
_LAST_SEARCHED = 0.999
_ROUNDS, _SETTLED = 8, 1e-3  # of the fixed point, which stops once a round gains less than this fraction
_NEVER_REACHED = 16  # a cumulative hazard in one inspection interval, which no life survives
_MOST_LIMITS = 48
_NEIGHBOURS = 1.5  # the spread, in limits tried, over which their losses are averaged
_MULTIPLES = 2.0 ** np.arange(-1.0, 1.6, 0.25)  # of the fixed point, tried as the limit of several modes
_SIMULATED_NEIGHBOURS = 0.8  # the spread among those, which need only smooth a simulation's noise


def best_by_age(new: Lifetime, terms: Terms, interval: float) -> dict[str, Search]:
    """The searches for the rules `age` and `block`."""
    inspections = inspection_ages(new, interval) if terms.at_inspections else None
    searched = replace(new, ages=new.ages[: max(np.searchsorted(new.failing(new.ages), _LAST_SEARCHED, "right"), 1)])
    return {"age": find_age(searched, inspections, terms), "block": find_block(searched, inspections, terms)}


def inspection_ages(new: Lifetime, interval: float) -> Floats:
    """Those after the run-in period; of very many, a selection."""
    count = max(math.ceil(new.ages[-1] / interval), 1)
    ages = interval * np.unique(np.geomspace(1, count, _MOST_INSPECTIONS).round())
    return np.asarray(ages[ages >= new.run_ins.max() * (1 - 1e-9)])


def best_limit(trial: Trial, by_age: Search, hazard_rises: bool) -> ControlLimit:
    """Where hazards rise, the best limit is the rule's own loss rate. Where they can fall again, it is tuned."""
    terms = trial.terms

    def loss(rule: ControlLimit) -> float:
        return terms.loss(trial.cycle(trial.stops(rule)))

    rate = terms.loss(by_age.cycle)  # an upper bound on the rule's own
    if hazard_rises:
        for _ in range(_ROUNDS):
            if (found := loss(ControlLimit(by_age.setting, rate))) > rate * (1 - _SETTLED):
                break
            rate = found
        rule = ControlLimit(by_age.setting, rate, penalties=terms.losses.penalty(rate))
        if len(trial.new.run_ins) == 1:
            return rule
        # One mode's hazard may fall with age while another's rises, and the fixed point is then not the best.
        rules = [replace(rule, limit=limit) for limit in (rate * _MULTIPLES).tolist()]
        return rules[cheapest(np.array([*map(loss, rules)]), _SIMULATED_NEIGHBOURS)]

    penalties = terms.losses.penalty(rate)
    if (penalty := float(trial.new.left_alone.failing @ penalties)) <= 0:
        return ControlLimit(by_age.setting, math.inf)
    # Limits a factor of √2 apart, from the one that perfect foresight would have to one that is never reached.
    foresight = terms.losses.preventive / (trial.new.mean + terms.losses.preventive_time)
    lowest, highest = min(foresight, penalty / trial.interval), _NEVER_REACHED * penalty / trial.interval
    limits = np.geomspace(lowest, highest, math.ceil(min(2 * math.log2(highest / lowest), _MOST_LIMITS)))
    rules = [ControlLimit(by_age.setting, limit, False, penalties) for limit in limits.tolist()]
    return rules[cheapest(np.array([*map(loss, rules)]), _NEIGHBOURS)]
