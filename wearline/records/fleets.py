"""Fleets and their measurements."""

import logging
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from sqlalchemy import Select, bindparam, delete, func, select
from sqlalchemy.exc import IntegrityError, OperationalError
from sqlalchemy.orm import Session

from wearline.access.callers import Caller
from wearline.core import limits
from wearline.core.errors import Conflict, Invalid, NotFound
from wearline.core.paging import Page, Paging, page_of
from wearline.db.database import Database
from wearline.db.sql import advisory_lock, advisory_lock_shared, is_postgresql
from wearline.jobs.queue import remove_jobs_about
from wearline.records.schemas import FleetChange, FleetIn, FleetOut, Measurement
from wearline.records.tables import Fleet
from wearline.records.units import seconds_in
from wearline.webhooks.recipients import pass_on_digests
from wearline.webhooks.tables import Subscription

log = logging.getLogger(__name__)

_KEY = -Fleet.id  # of its advisory lock; positive keys are for other uses


def _with_locks(query: Select[Fleet]) -> dict[str | None, Select[*tuple[Any, ...]]]:
    """PostgreSQL's advisory locks are given out in the order asked for, whereas a shared row lock passes all who wait.
    The row lock that follows never waits. It makes the statement return the fleet as the last holder left it."""
    fresh = query.execution_options(populate_existing=True)
    return {
        None: query,
        "shared": fresh.add_columns(advisory_lock_shared(_KEY)).with_for_update(read=True),
        "whole": fresh.add_columns(advisory_lock(_KEY)).with_for_update(key_share=True),
    }


_FIND = {key: _with_locks(select(Fleet).where(getattr(Fleet, key) == bindparam("key"))) for key in ("id", "name")}


def create_fleet(session: Session, caller: Caller, new: FleetIn) -> Fleet:
    caller.require_every_fleet()
    if new.clock == "calendar" and seconds_in(new.age_unit) is None:
        raise Invalid(
            "age_unit_not_time",
            f"A calendar clock cannot count '{new.age_unit}'. Use hours, days, weeks, months or years, or a meter.",
        )
    fleet = Fleet(**new.model_dump())
    session.add(fleet)
    _flush_name(session, new.name)
    return fleet


def find_fleet(session: Session, caller: Caller, id_or_name: str, *, lock: bool = False) -> Fleet:
    """The fleet with this id or name. With `lock`, the same statement takes its shared lock: see `lock_fleet`."""
    is_id = id_or_name.isascii() and id_or_name.isdigit() and len(id_or_name) < 16
    query = _FIND["id" if is_id else "name"]["shared" if lock else None]
    fleet: Fleet | None = (
        None if "\0" in id_or_name else session.scalar(query, {"key": int(id_or_name) if is_id else id_or_name})
    )
    if fleet is None:
        raise NotFound("unknown_fleet", f"There is no fleet '{id_or_name[:200]}'. GET /v1/fleets lists them.")
    caller.require_fleet(fleet.id)
    return fleet


def find_fleet_ids(session: Session, caller: Caller, names: Sequence[int | str] | None) -> list[int] | None:
    return None if names is None else sorted({find_fleet(session, caller, str(name)).id for name in names})


def lock_fleet(session: Session, fleet_id: int, *, whole: bool = False) -> Fleet:
    """Reload the fleet, and lock it until the transaction ends.

    Work on a few assets shares this lock and then locks those assets. Work on the `whole` fleet has it exclusively, and
    needs no other. On SQLite the one write lock does both.
    """
    fleet: Fleet | None = session.scalar(_FIND["id"]["whole" if whole else "shared"], {"key": fleet_id})
    if fleet is None:
        raise NotFound("unknown_fleet", f"Fleet {fleet_id} has been removed.")
    return fleet


def tend_fleets(
    database: Database, fleet_ids: Iterable[int], tend: Callable[[Session, Fleet], object], *, whole: bool = False
) -> list[int]:
    """Periodic work on each fleet, in a transaction of its own and under its lock. Returns those that were tended.

    A fleet that is busy with an import, or whose work fails, is left for the next round and holds up no other.
    """
    attempt = func.pg_try_advisory_xact_lock if whole else func.pg_try_advisory_xact_lock_shared
    tended = []
    for fleet_id in fleet_ids:
        try:
            with database.write() as session:
                if is_postgresql(session) and not session.scalar(select(attempt(_KEY)).where(Fleet.id == fleet_id)):
                    continue
                tend(session, lock_fleet(session, fleet_id, whole=whole))
            tended.append(fleet_id)
        except Exception as error:
            if isinstance(error, OperationalError) and error.connection_invalidated:
                raise
            log.exception("Periodic work on fleet %d failed, and will be tried again", fleet_id)
    return tended


def list_fleets(session: Session, caller: Caller, paging: Paging) -> Page[FleetOut]:
    query = select(Fleet) if caller.fleets is None else select(Fleet).where(Fleet.id.in_(caller.fleets))
    return page_of(session, query, [Fleet.id], paging, lambda row: FleetOut.model_validate(row.Fleet))


def change_fleet(session: Session, fleet_id: int, change: FleetChange) -> Fleet:
    fleet = lock_fleet(session, fleet_id, whole=True)
    fleet.name = change.name or fleet.name
    for field in change.model_fields_set - {"name", "measurements"}:
        setattr(fleet, field, getattr(change, field))
    set_measurements(fleet, change.measurements)
    _flush_name(session, fleet.name)
    return fleet


def set_measurements(fleet: Fleet, measurements: Iterable[Measurement]) -> None:
    """Add measurements, or change the given fields of existing ones. The caller holds the fleet's exclusive lock."""
    by_name = {measurement["name"]: measurement for measurement in fleet.measurements}
    for new in measurements:
        by_name[new.name] = by_name.get(new.name, new.model_dump()) | new.model_dump(exclude_unset=True)
    if len(by_name) > limits.MEASUREMENTS:
        raise Invalid("too_many_measurements", f"A fleet can have at most {limits.MEASUREMENTS} measurements.")
    fleet.measurements = list(by_name.values())


def measurement_names(fleet: Fleet) -> list[str]:
    return [measurement["name"] for measurement in fleet.measurements]


def require_measurements(fleet: Fleet, names: Iterable[str]) -> None:
    known = measurement_names(fleet)
    if unknown := [name for name in names if name not in known]:
        has = ", ".join(known[:30]) + (", …" if len(known) > 30 else "") or "none"
        raise Invalid(
            "unknown_measurement",
            f"The fleet has no measurement '{unknown[0]}' (it has: {has}). Check the spelling, or add it to the fleet.",
        )


def remove_fleet(session: Session, fleet_id: int) -> None:
    lock_fleet(session, fleet_id, whole=True)
    remove_jobs_about(session, fleet_id)
    pass_on_digests(session, Subscription.fleet_id == fleet_id)
    session.execute(delete(Fleet).where(Fleet.id == fleet_id))


def _flush_name(session: Session, name: str) -> None:
    try:
        session.flush()
    except IntegrityError:
        raise Conflict("fleet_exists", f"There already is a fleet named '{name}'. Choose another name.") from None
