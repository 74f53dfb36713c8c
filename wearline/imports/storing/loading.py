"""Stores a spool of records in a fleet. The caller holds the fleet's exclusive lock."""

import unicodedata
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from sqlalchemy import ColumnElement, func, insert, select

from engine.arrays import Progress
from wearline.access.callers import Caller
from wearline.core import limits
from wearline.core.errors import Conflict, Invalid
from wearline.core.fields import utc_now
from wearline.db.bulk import date_text, insert_new
from wearline.db.sql import in_chunks
from wearline.imports.converting.spool import COLUMNS, Spool, as_posted
from wearline.imports.report import Report, quoted
from wearline.imports.storing.cancelling import withdraw
from wearline.jobs.work import Work
from wearline.records.entries import EVENTS, INSPECTIONS, RecordType, columns_to_store, log_asset_change, rewrite_record
from wearline.records.schemas import EventIn
from wearline.records.tables import Asset, Correction, Event, Fleet, Inspection

Row = tuple[Any, ...]  # a tag, then the columns that `spool.COLUMNS` names
_EVENT = {name: place for place, name in enumerate(COLUMNS["event"], 1)}  # an inspection's row begins alike
_TAG, _FINGERPRINT, _ID = 0, _EVENT["fingerprint"], _EVENT["external_id"]
_MOST_LOOKED_UP = 5_000


class Loader:
    def __init__(self, work: Work, fleet: Fleet, report: Report, *, trusts_ids: bool, whole_lives: bool) -> None:
        """Without `trusts_ids`, a known id corrects its record only if the two share a day or a meter. With
        `whole_lives`, the file holds all that there is to say of its assets' lives."""
        self._trusts_ids, self._whole_lives = trusts_ids, whole_lives
        self._session, self._caller, self._fleet = work.session, Caller(work.created_by, "engineer"), fleet
        self._import_id, self._report = work.job_id, report
        self._ids: dict[str, int] = {}  # by tag, as far as they have been looked up
        self._earlier_assets: set[int] = set()
        self._alike: dict[str, str] | None = None  # once all the fleet's tags have been read
        former = select(Correction.asset_id, Correction.former_fingerprint).where(Correction.fleet_id == fleet.id)
        self._former = set(map(tuple, work.session.execute(former.where(Correction.former_fingerprint.is_not(None)))))
        self.created: Counter[str] = Counter(assets=0, events=0, inspections=0)
        self.corrected = self.unchanged = 0
        self.touched: set[int] = set()  # the assets whose advice may have changed

    def load(self, spool: Spool, progress: Progress) -> None:
        self._look_up({cancelled.asset for cancelled in spool.cancellations})
        for cancelled in spool.cancellations:
            if cancelled.asset in self._ids:
                asset = self._session.get_one(Asset, self._ids[cancelled.asset])
                if count := withdraw(self._session, self._caller, asset, cancelled, self._import_id):
                    self._report.note("readings_withdrawn", count=count)
                    self.corrected += count
                    self.touched.add(asset.id)
        self._session.flush()
        for done, kind, rows in spool.batches():
            self._create_assets(rows, with_attributes=kind == "asset")
            if kind == "asset":
                self._merge_attributes(rows)
            else:
                self._store(EVENTS if kind == "event" else INSPECTIONS, rows)
            self._session.flush()
            progress(done)
        if self._whole_lives:
            self._require_whole_histories(spool)

    def _look_up(self, tags: set[str]) -> None:
        """A small file need not read all of a huge fleet's tags."""
        if self._alike is not None or not (tags := tags.difference(self._ids)):
            return
        if len(self._ids) + len(tags) > _MOST_LOOKED_UP:
            self._read_all_tags()
        else:
            self._read_tags(Asset.tag.in_(tags))

    def _read_all_tags(self) -> dict[str, str]:
        if self._alike is None:
            self._read_tags()
            self._alike = {_similarity_key(tag): tag for tag in self._ids}
        return self._alike

    def _read_tags(self, *wanted: ColumnElement[bool]) -> None:
        query = select(Asset.tag, Asset.id).where(Asset.fleet_id == self._fleet.id, *wanted)
        self._ids.update(self._session.execute(query).all())
        self._earlier_assets = set(self._ids.values())

    def _create_assets(self, rows: Sequence[Row], with_attributes: bool) -> None:
        if self._alike is None:
            self._look_up({row[_TAG] for row in rows})
        new: dict[str, Any] = {
            row[_TAG]: row[-1] if with_attributes else {} for row in rows if row[_TAG] not in self._ids
        }
        for tag in new:
            if (other := self._read_all_tags().setdefault(_similarity_key(tag), tag)) != tag:
                self._report.note("similar_tags", f"{quoted(tag)} beside {quoted(other)}")
        if new:
            shared = {"fleet_id": self._fleet.id, "import_id": self._import_id}
            assets = [shared | {"tag": tag, "attributes": attributes} for tag, attributes in new.items()]
            inserted = self._session.connection().execute(insert(Asset).returning(Asset.tag, Asset.id), assets)
            self._ids.update(inserted.all())
            self.created["assets"] += len(new)

    def _merge_attributes(self, rows: Sequence[Row]) -> None:
        for chunk in in_chunks(rows):
            wanted = select(Asset).where(Asset.id.in_([self._ids[tag] for tag, _ in chunk]))
            assets = {asset.tag: asset for asset in self._session.scalars(wanted)}
            for tag, attributes in chunk:
                asset = assets[tag]
                if (merged := asset.attributes | attributes) == asset.attributes:
                    continue
                if len(merged) > limits.ATTRIBUTES:
                    raise Invalid(
                        "too_many_attributes", f"{quoted(tag)} would have over {limits.ATTRIBUTES} attributes."
                    )
                if asset.import_id != self._import_id:
                    log_asset_change(self._session, self._caller, asset, {"attributes": merged}, self._import_id)
                    self.corrected += 1
                    self.touched.add(asset.id)
                asset.attributes = merged

    def _store(self, kind: RecordType, rows: Sequence[Row]) -> None:
        ids = self._ids
        if self._former:
            kept = [row for row in rows if (ids[row[_TAG]], row[_FINGERPRINT]) not in self._former]
            self._report.note("kept_corrections", count=len(rows) - len(kept))
            self.unchanged += len(rows) - len(kept)
            rows = kept
        new, corrections = self._split_corrections(kind, self._restate_installs(rows) if kind is EVENTS else rows)
        shared = {"fleet_id": self._fleet.id, "import_id": self._import_id, "recorded_at": utc_now()}
        columns = ("asset_id", *COLUMNS[kind.name])
        stored = insert_new(self._session, kind.table, columns, [(ids[row[_TAG]], *row[1:]) for row in new], shared)
        self.created[f"{kind.name}s"] += stored
        self.unchanged += len(new) - stored
        if stored:
            self.touched.update(ids[row[_TAG]] for row in new)
        for row in corrections:
            self._correct(kind, row)

    def _restate_installs(self, rows: Sequence[Row]) -> Sequence[Row]:
        """Correct the stored installs whose count or attributes alone the file changes, and return the other rows."""
        installs = {
            (self._ids[row[_TAG]], row[_EVENT["meter"]], row[_EVENT["date"]], row[_EVENT["component"]]): row
            for row in rows
            if row[_EVENT["event"]] == "install" and row[_ID] is None and self._ids[row[_TAG]] in self._earlier_assets
        }
        restated = set()
        for chunk in in_chunks(sorted({place[0] for place in installs})):
            stored = select(Event).where(
                Event.asset_id.in_(chunk), Event.event == "install", Event.external_id.is_(None)
            )
            for event in self._session.scalars(stored.where(Event.import_id != self._import_id)).all():
                row = installs.get((event.asset_id, event.meter, date_text(event.date), event.component))
                if row is None or row[_FINGERPRINT] == event.fingerprint or row[_EVENT["age"]] != event.age:
                    continue
                # A file with no such columns leaves them as they are.
                if row[_EVENT["count"]] or row[_EVENT["attributes"]] or self._whole_lives:
                    asset, new = self._session.get_one(Asset, event.asset_id), EventIn(**as_posted("event", row))
                    reason = f"Imported again with another count or other attributes, by import {self._import_id}."
                    with suppress(Conflict):  # both forms are stored already
                        rewrite_record(
                            self._session,
                            self._caller,
                            event,
                            asset,
                            new,
                            reason,
                            self._import_id,
                            blocks_reimport=False,
                        )
                        self.corrected += 1
                        self.touched.add(asset.id)
                else:
                    self.unchanged += 1
                restated.add(id(row))
        return [row for row in rows if id(row) not in restated]

    def _split_corrections(self, kind: RecordType, rows: Sequence[Row]) -> tuple[Sequence[Row], list[Row]]:
        """The rows to insert, and the rows that correct an earlier record with the same `external_id`."""
        table, ids = kind.table, self._ids
        named = [(ids[row[_TAG]], row[_ID]) for row in rows if row[_ID] is not None]
        if not named:
            return rows, []
        known: dict[tuple[int, str | None], int] = {}
        for chunk in in_chunks(named, 500):
            stored = select(table.asset_id, table.external_id, table.fingerprint).where(
                table.asset_id.in_({asset_id for asset_id, _ in chunk}),
                table.external_id.in_({name for _, name in chunk}),
            )
            known |= {(asset_id, name): fingerprint for asset_id, name, fingerprint in self._session.execute(stored)}
        new: list[Row] = []
        corrections: list[Row] = []
        for row in rows:
            is_new = (
                row[_ID] is None or known.setdefault((ids[row[_TAG]], row[_ID]), row[_FINGERPRINT]) == row[_FINGERPRINT]
            )
            (new if is_new else corrections).append(row)
        return new, corrections

    def _correct(self, kind: RecordType, row: Row) -> None:
        session, table = self._session, kind.table
        asset = session.get_one(Asset, self._ids[row[_TAG]])
        record: Any = session.scalar(select(table).where(table.asset_id == asset.id, table.external_id == row[_ID]))
        posted = as_posted(kind.name, row)
        if "readings" in posted:  # a lab may send a sample's results in parts, so a blank takes nothing away
            posted["readings"] = record.readings | posted["readings"]
        if posted.get("readings") == {}:
            self.unchanged += 1
            return
        if not self._trusts_ids and _is_elsewhere(record, row):
            self._report.note("ids_reused", quoted(row[_ID]))
            posted = as_posted(kind.name, row) | {"external_id": None}
            unnamed = list(row)
            unnamed[_FINGERPRINT] = columns_to_store(kind.given.model_validate(posted))["fingerprint"]
            unnamed[_ID] = None
            self._store(kind, [tuple(unnamed)])
            return
        before = record.fingerprint
        reason = f"Imported again with the same external_id, by import {self._import_id}."
        rewrite_record(session, self._caller, record, asset, kind.given.model_validate(posted), reason, self._import_id)
        self.corrected += record.fingerprint != before
        self.unchanged += record.fingerprint == before
        self.touched.add(asset.id)

    def _require_whole_histories(self, spool: Spool) -> None:
        """Refuse lifetimes for an asset that has other lives: their meter counts from 0, so the two would overlap."""
        kind = _EVENT["event"]
        own = Counter(
            row[_TAG] for _, name, rows in spool.batches() if name == "event" for row in rows if row[kind] != "running"
        )
        stored = (
            select(Asset.tag, func.count())
            .join(Event)
            .where(Asset.fleet_id == self._fleet.id, Event.event != "running")
        )
        for tag, count in self._session.execute(stored.group_by(Asset.tag)):
            if count > own.get(tag, count):
                raise Conflict(
                    "asset_has_lives",
                    f"{quoted(tag)} has lives that this file lacks. Put all of an asset's lives in one file, in order, "
                    "or import the later ones as events.",
                )


def _is_elsewhere(record: Event | Inspection, row: Row) -> bool:
    """Whether both the meter and the day differ, which no correction of a slip would do."""
    meter, date = row[_EVENT["meter"]], row[_EVENT["date"]]
    return None not in (meter, date, record.meter) and meter != record.meter and date[:10] != str(record.date)[:10]


def _similarity_key(tag: str) -> str:
    return "".join(unicodedata.normalize("NFKC", tag).casefold().split()).lstrip("0")
