"""The records read from a file, kept on disk until the whole file has been checked. No lock is held meanwhile."""

import marshal
from collections.abc import Iterator
from datetime import datetime
from typing import IO, Any, NamedTuple

import orjson

from wearline.db.bulk import date_text
from wearline.records.entries import columns_to_store
from wearline.records.fingerprints import inspection_fingerprint
from wearline.records.schemas import EventIn, Measurement

_SHARED = ("fingerprint", "external_id", "excluded", "meter", "date")
# What follows the tag in each kind of row.
COLUMNS = {
    "event": (*_SHARED, "event", "component", "age", "mode", "sound_until", "new_meter", "count", "attributes"),
    "inspection": (*_SHARED, "readings"),
    "asset": ("attributes",),
}
_BATCH_ROWS = 10_000
_BATCH_BYTES = 4 * 2**20
_PREVIEWED = 20


class Cancellation(NamedTuple):
    """A reading that its source has reversed, and that an earlier import may have stored."""

    asset: str
    date: datetime | None
    meter: float | None
    measurement: str | None  # None for a reading of the meter itself
    value: float | None  # None where only the time tells which it was


class Spool:
    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._waiting: dict[str, list[tuple[Any, ...]]] = {kind: [] for kind in COLUMNS}
        self._size = 0
        self._sizes: list[int] = []
        self.preview: list[dict[str, Any]] = []
        self.measurements: dict[str, Measurement] = {}
        self.cancellations: list[Cancellation] = []
        self.plain_component: str | None = None  # the compartment whose readings keep their plain names

    def add_event(self, new: EventIn, excluded: str | None = None) -> None:
        columns = columns_to_store(new) | {"excluded": excluded, "date": date_text(new.date)}
        columns["attributes"] = orjson.dumps(new.attributes).decode() if new.attributes else None
        self._add("event", (new.asset, *map(columns.get, COLUMNS["event"])))

    def add_inspection(
        self,
        tag: str,
        meter: float | None,
        date: datetime | None,
        readings: dict[str, float],
        external_id: str | None = None,
        excluded: str | None = None,
    ) -> None:
        fingerprint = inspection_fingerprint(meter, date, readings, external_id)
        text = orjson.dumps(readings).decode()
        self._size += len(text)
        self._add("inspection", (tag, fingerprint, external_id, excluded, meter, date and date_text(date), text))

    def add_asset(self, tag: str, attributes: dict[str, Any]) -> None:
        self._add("asset", (tag, attributes))

    def batches(self) -> Iterator[tuple[float, str, list[tuple[Any, ...]]]]:
        """For each batch: the fraction of the spool read so far, the kind of its rows, and the rows."""
        self._write()
        self._file.seek(0)
        for number, size in enumerate(self._sizes, 1):
            kind, rows = marshal.loads(self._file.read(size))
            yield number / len(self._sizes), kind, rows

    def _add(self, kind: str, row: tuple[Any, ...]) -> None:
        waiting = self._waiting[kind]
        waiting.append(row)
        if len(self.preview) < _PREVIEWED:
            self.preview.append({name: value for name, value in as_posted(kind, row).items() if value is not None})
        if len(waiting) >= _BATCH_ROWS or self._size >= _BATCH_BYTES:
            self._write()

    def _write(self) -> None:
        for kind, rows in self._waiting.items():
            if rows:
                self._sizes.append(self._file.write(marshal.dumps((kind, rows))))
                rows.clear()
        self._size = 0


def as_posted(kind: str, row: tuple[Any, ...]) -> dict[str, Any]:
    fields = dict(zip(("asset", *COLUMNS[kind]), row, strict=True))
    if fields.get("date"):
        fields["date"] = fields["date"].removesuffix(".000000").removesuffix(" 00:00:00").replace(" ", "T")
    for name in ("readings", "attributes"):
        if isinstance(fields.get(name), str):
            fields[name] = orjson.loads(fields[name])
    return {name: value for name, value in fields.items() if name not in ("fingerprint", "excluded")}
