"""Renewing a fleet's advice a piece at a time, each short enough for a post to wait for."""

import time
from dataclasses import dataclass

from sqlalchemy import select
from sqlalchemy.orm import Session

from wearline.advice.refresh import refresh_advice
from wearline.records.histories import BATCH_ASSETS
from wearline.records.tables import Asset, Fleet

_PIECE_SECONDS = 0.3
_FIRST_PIECE, _SMALLEST_PIECE = 100, 10


@dataclass
class Renewal:
    """Of the assets whose ids lie `after` one and `through` another. An asset may cost a hundred times more under one
    policy than under another, so each piece is sized by the time that the last took."""

    after: int = 0
    through: int | None = None
    count: int = 0  # of the assets done
    size: int = _FIRST_PIECE

    def advance(self, session: Session, fleet: Fleet) -> bool:
        """Lock and advise the next piece, and say whether there may be more. The caller holds the fleet's lock."""
        query = select(Asset).where(Asset.fleet_id == fleet.id, Asset.id > self.after)
        if self.through is not None:
            query = query.where(Asset.id <= self.through)
        assets = session.scalars(query.order_by(Asset.id).limit(self.size).with_for_update()).all()
        began = time.monotonic()
        refresh_advice(session, fleet, assets)
        if len(assets) < self.size:
            return False
        self.after, self.count = assets[-1].id, self.count + len(assets)
        fitting = int(self.size * _PIECE_SECONDS / max(time.monotonic() - began, 1e-3))
        self.size = max(min(fitting, 3 * self.size, BATCH_ASSETS), _SMALLEST_PIECE)
        return True
