"""What a backtest needs of a policy, whichever kind of model it rests on."""

from collections.abc import Callable
from dataclasses import dataclass

from engine import Caveat
from engine.arrays import Progress
from engine.backtest import Judgements
from engine.histories import Histories
from engine.policy import Options


@dataclass(frozen=True)
class Trial:
    options: Options
    histories: Histories
    caveats: list[Caveat]
    judge_own: Callable[[Progress], Judgements]
    # Fits to the first histories and judges the second. None for a model made elsewhere.
    judge_unseen: Callable[[Histories, Histories, Progress], Judgements] | None
