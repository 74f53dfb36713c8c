"""What a policy would have done with the lives on record."""

from engine.backtest.accounts import Backtest, account
from engine.backtest.replay import Judgements, Replay, held_out, judge, replay

__all__ = ["Backtest", "Judgements", "Replay", "account", "held_out", "judge", "replay"]
