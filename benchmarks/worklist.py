"""The worklist's first page at 1,000 assets and at 100,000, on SQLite: `python -m benchmarks.worklist`."""

import asyncio
import random
import statistics
import tempfile
import time
from datetime import date, timedelta
from pathlib import Path

import httpx
from pydantic import SecretStr
from sqlalchemy import insert

from api.app import create_app
from tests.servers import ADMIN_KEY
from wearline.advice.tables import CurrentAdvice, Recommendation
from wearline.core.settings import Settings
from wearline.db.database import Database
from wearline.db.schema import migrate
from wearline.records.tables import Asset, Fleet
from wearline.worklist.tables import WorkItem

FLEETS = 10
PATHS = "/v1/worklist", "/v1/worklist?fleet=3&status=open", "/v1/worklist?decision=no_advice", "/"
ADVICE = {"decision": "dont_replace", "reason": "Don't replace.", "flags": [], "overdue_at": None, "due_at": None}


def fill(database: Database, assets: int) -> None:
    """In bulk, as activation would leave them. An eighth rank as without advice."""
    draw, ids = random.Random(0), range(1, assets + 1)
    fleet = {"age_unit": "hours", "clock": "meter", "measurements": [], "policy_id": 1}
    own = [{"asset_id": each, "fleet_id": each % FLEETS + 1} for each in ids]
    due = [date(2030, 1, 1) + timedelta(draw.randrange(1_000)) for _ in ids]
    tables = {
        Fleet: [fleet | {"name": f"fleet {number}"} for number in range(FLEETS)],
        Asset: [{"fleet_id": each["fleet_id"], "tag": f"A{each['asset_id']}"} for each in own],
        Recommendation: [each | {"policy_id": 1, "advice": ADVICE} for each in own],
        CurrentAdvice: [
            each | {"recommendation_id": each["asset_id"], "decision": "dont_replace", "urgency": 0.0} for each in own
        ],
        WorkItem: [
            each | {"due_date": day, "rank": 2.5 if draw.random() < 0.12 else day.toordinal()}
            for each, day in zip(own, due, strict=True)
        ],
    }
    with database.write() as session:
        for table, rows in tables.items():
            session.connection().execute(insert(table), rows)


async def milliseconds(database: Database) -> list[float]:
    """The median processor time of each request, through the whole application."""
    transport, headers = httpx.ASGITransport(create_app(database)), {"Authorization": f"Bearer {ADMIN_KEY}"}
    async with httpx.AsyncClient(transport=transport, base_url="http://localhost", headers=headers) as client:

        async def timed(path: str) -> float:
            began = time.process_time()
            (await client.get(path)).raise_for_status()
            return 1_000 * (time.process_time() - began)

        return [statistics.median([await timed(path) for _ in range(21)]) for path in PATHS]


def main() -> None:
    found = []
    for assets in 1_000, 100_000:
        with tempfile.TemporaryDirectory() as folder:
            settings = Settings(database_url=None, data_dir=Path(folder), admin_key=SecretStr(ADMIN_KEY))
            with Database(settings) as database:
                migrate(database)
                fill(database, assets)
                found.append(asyncio.run(milliseconds(database)))
    for path, few, many in zip(PATHS, *found, strict=True):
        print(f"{path}: {few:.1f} ms, {many:.1f} ms, ratio {many / few:.2f}")


if __name__ == "__main__":
    main()
