"""Refreshing a fleet's advice a piece at a time, each short enough for a post to wait for."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from wearline.advice.refresh import refresh_advice
from wearline.records.histories import BATCH_ASSETS
from wearline.records.tables import Asset, Fleet

_PIECE_SECONDS = 0.4  # the time aimed at: a post to one of a piece's assets waits this long
# A piece's time counts as at most this many times its processor time. Each piece has a fixed cost, so on an overloaded
# machine ever smaller ones would only add to the load.
_MOST_SLOWDOWN = 2
_FIRST_PIECE, _SMALLEST_PIECE = 100, 10  # assets
_MOST_GROWTH = 3  # from one piece to the next, in case the last one's assets were unusually quick


@dataclass
class PiecewiseRefresh:
    """Advises the assets with `after` < id ≤ `through`. An asset may cost a hundred times more under one policy than
    under another, so each piece is sized by the time that the last took."""

    after: int = 0
    through: int | None = None
    count: int = 0  # of the assets done
    size: int = _FIRST_PIECE

    def advance(self, session: Session, fleet: Fleet) -> bool:
        """Lock and advise the next piece, and say whether there may be more. The caller holds the fleet's lock."""
        query = select(Asset.id, Asset.tag, Asset.attributes).where(Asset.fleet_id == fleet.id, Asset.id > self.after)
        if self.through is not None:
            query = query.where(Asset.id <= self.through)
        assets: Sequence[Any] = session.execute(query.order_by(Asset.id).limit(self.size).with_for_update()).all()
        began, worked = time.monotonic(), time.thread_time()
        refresh_advice(session, fleet, assets)
        if len(assets) < self.size:
            return False
        self.after, self.count = assets[-1].id, self.count + len(assets)
        took = min(time.monotonic() - began, _MOST_SLOWDOWN * (time.thread_time() - worked))
        fitting = int(self.size * _PIECE_SECONDS / max(took, 1e-3))
        self.size = max(min(fitting, _MOST_GROWTH * self.size, BATCH_ASSETS), _SMALLEST_PIECE)
        return True
