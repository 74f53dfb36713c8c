"""A released database gets its worklist, and its advice stays as it was."""

from datetime import datetime, timedelta

from sqlalchemy import func, select

from tests.compatibility.opening import KEPT, read
from wearline.access.callers import OPERATOR
from wearline.advice.reviews import review_worklist
from wearline.advice.tables import CurrentAdvice, Recommendation
from wearline.core.paging import Paging
from wearline.core.settings import Settings
from wearline.db.database import SQLITE_FILE, Database
from wearline.db.schema import migrate
from wearline.planning.worklist import list_work
from wearline.records.tables import Event
from wearline.worklist.tables import WorkItem


def test_a_released_database_gets_its_figures(tmp_path):
    (tmp_path / SQLITE_FILE).write_bytes(read(KEPT / "0.1.0-full")[0])
    with Database(Settings(database_url=None, data_dir=tmp_path)) as database:
        migrate(database)
        with database.write() as session:
            for record in session.scalars(select(Event).where(Event.fleet_id == 1)):  # it has no dates of its own
                record.date = datetime(2020, 1, 1) + timedelta(record.meter)
            newest = session.scalar(select(func.max(Recommendation.id)))
        review_worklist(database)
        with database.read() as session:
            items = list_work(session, OPERATOR, Paging(limit=1_000)).items
            advised = set(session.scalars(select(CurrentAdvice.recommendation_id)))
            assert session.scalar(select(func.max(Recommendation.id))) == newest
            assert session.scalar(select(func.count()).where(WorkItem.review_at <= func.now())) == 0
    assert {item.recommendation for item in items} - {None} == advised
    assert all(item.due_date for item in items if item.decision == "replace")
    assert any(item.due_date for item in items if item.decision == "dont_replace")
    assert any(item.cost_of_waiting for item in items)
