"""What a policy would have done with the lives on record."""

from engine.backtest.accounts import Backtest, account
from engine.backtest.replay import Replay, held_out, replay

__all__ = ["Backtest", "Replay", "account", "held_out", "replay"]
