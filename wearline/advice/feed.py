"""A fleet's feed: every recommendation after a cursor."""

from sqlalchemy import func, select, update
from sqlalchemy.orm import Session

from wearline.advice.recommendations import WITH_TAGS, recommendation_view
from wearline.advice.schemas import Feed
from wearline.advice.tables import FeedHead, Recommendation
from wearline.core.errors import Conflict
from wearline.core.paging import Paging, read_cursor, write_cursor
from wearline.db.ids import past_all_given
from wearline.db.sql import upsert


def read_feed(session: Session, fleet_id: int, paging: Paging) -> Feed:
    """Every recommendation after the cursor, each asset's in the order they were made. Needs a writing session."""
    [after] = read_cursor(paging.cursor, [int]) if paging.cursor else [0]
    _require_given_here(session, fleet_id, after)
    _number_new(session, fleet_id, paging.limit + 1)
    query = WITH_TAGS.where(Recommendation.fleet_id == fleet_id, Recommendation.position > after)
    rows = session.execute(query.order_by(Recommendation.position).limit(paging.limit + 1)).all()
    shown = rows[: paging.limit]
    cursor = write_cursor([shown[-1].position if shown else after])
    return Feed(
        items=[recommendation_view(session, row._mapping, row.tag) for row in shown],
        next=cursor if len(rows) > len(shown) else None,
        cursor=cursor,
    )


def skip_lost_positions(session: Session) -> None:
    """After a restore, move each feed past the positions that it may have given out since the backup."""
    for head in session.scalars(select(FeedHead)):
        resumed = past_all_given(head.position)
        head.gaps = [*(head.gaps or []), [head.position, resumed]]
        head.position = resumed


def _require_given_here(session: Session, fleet_id: int, position: int) -> None:
    """A client at any other position holds advice that is lost, and what follows it would not put that right."""
    head = session.get(FeedHead, fleet_id)
    last, gaps = (head.position, head.gaps or []) if head else (0, [])
    if position > last or any(start < position <= end for start, end in gaps):
        raise Conflict(
            "cursor_lost",
            "The feed has no such cursor: the database was restored from an earlier backup, or the cursor is another "
            "fleet's. Drop the advice that you hold, and start again without a cursor.",
        )


def _number_new(session: Session, fleet_id: int, most: int) -> None:
    """Ids are drawn before their commit, so a cursor on them would skip a slow writer's row. Positions are instead
    given to rows already committed, by one reader at a time, and writers never wait for that."""
    unnumbered = select(Recommendation.id).where(Recommendation.fleet_id == fleet_id, Recommendation.position.is_(None))
    if session.scalar(unnumbered.limit(1)) is None:
        return
    start = past_all_given()  # a client may hold a cursor of a lost or removed fleet of the same name
    new_head = upsert(session, FeedHead).values(fleet_id=fleet_id, position=start, gaps=[[0, start]])
    session.execute(new_head.on_conflict_do_nothing())
    head = session.get_one(FeedHead, fleet_id, with_for_update=True, populate_existing=True)
    oldest = unnumbered.order_by(Recommendation.id).limit(most).subquery()
    ranked = select(oldest.c.id, func.row_number().over(order_by=oldest.c.id).label("rank")).subquery()
    numbering = update(Recommendation).where(Recommendation.id == ranked.c.id)
    numbering = numbering.values(position=head.position + ranked.c.rank).returning(Recommendation.position)
    # A row that is deleted meanwhile leaves its position unused, so the rows cannot just be counted.
    head.position = max(filter(None, session.connection().scalars(numbering)), default=head.position)
