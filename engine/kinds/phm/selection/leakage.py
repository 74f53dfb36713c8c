"""Guards against readings taken at a failure or because of one, which explain it well and give no warning of it."""

from collections.abc import Sequence

import numpy as np

from engine.errors import EngineError
from engine.histories import Histories
from engine.histories.usable import with_inspections
from engine.kinds.phm.fitting import Term
from engine.kinds.phm.selection.trials import Trials
from engine.numerics.weighted import median

TOO_LATE = 0.1  # of the median gap between inspections: a reading closer to the failure leaves no time to act


def before_failures(histories: Histories) -> Histories:
    """The histories without inspections at a failure, just before it, or after the last age known to be sound."""
    life, age = histories.life, histories.age
    later = np.diff(life) == 0
    margin = TOO_LATE * median(np.diff(age)[later], histories.weights[life[1:][later]]) if later.any() else 0.0
    late = histories.failed[life] & ((age >= histories.end[life] - margin) | (age > histories.sound_until[life]))
    return with_inspections(histories, ~late) if late.any() else histories


def shows_only_in_hindsight(foresight: Trials, hindsight: Trials, name: str) -> bool:
    """Whether a measurement gains more than its penalty only if the readings at failures count."""
    try:
        if hindsight.candidate(Term(name)).net_gain <= 0:
            return False
    except EngineError as error:
        if error.code != "separation":
            return False
    try:
        return foresight.candidate(Term(name)).net_gain <= 0
    except EngineError as error:
        return error.code != "separation"


def inflated(foresight: Trials, hindsight: Trials, terms: Sequence[Term]) -> bool:
    """Whether the readings at failures strengthen an effect by over a quarter, and by over two standard errors."""
    fair = foresight.fit(foresight.columns(terms))
    try:
        late = hindsight.fit(hindsight.columns(terms))
    except EngineError:
        return True
    # Under separation the size of an effect comes from Firth's penalty alone, so its own, large error is used.
    errors = np.sqrt(np.diag((late if late.separating else fair).covariance_with_log_eta))[2:]
    return bool((np.abs(late.gamma) - np.abs(fair.gamma) > np.maximum(2 * errors, np.abs(fair.gamma) / 4)).any())
