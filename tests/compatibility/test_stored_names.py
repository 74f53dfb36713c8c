"""The names that a release stored can still be read, whatever has since been renamed in Python."""

import json
from dataclasses import make_dataclass
from pathlib import Path

import pytest

from tests.compatibility.stored_names import declared, unreadable
from wearline.core.archive import ArchiveFormat
from wearline.core.stored_names import StoredNames

SNAPSHOTS = sorted(Path(__file__).parent.glob("kept/*/stored_names.json"))
Pump = make_dataclass("Pump", ["age", "load"])
Renamed = make_dataclass("Pump", ["age", "duty"])
Shorter = make_dataclass("Pump", ["age"])
Longer = make_dataclass("Pump", ["age", "load", ("speed", int, 3)])
Fan = make_dataclass("Fan", ["age", "load"])
KEPT_PUMP = {"archives": {"pumps": {"Pump": "age load"}}, "json": {}}


def test_every_name_that_a_release_stored_is_still_read():
    archives, classes = declared(ArchiveFormat).values(), declared(StoredNames).values()
    assert SNAPSHOTS
    for path in SNAPSHOTS:
        assert list(unreadable(json.loads(path.read_text()), archives, classes)) == []


@pytest.mark.parametrize(
    ("changed", "fault"),
    [
        (Renamed, "Pump.load was renamed or removed without a mapping"),
        (Shorter, "Pump.load was renamed or removed without a mapping"),
        (make_dataclass("Pump", ["age", "load", "speed"]), "Pump.speed is new and has no default"),
        (Fan, "no class is stored as Pump"),
    ],
)
def test_a_change_without_a_mapping_is_noticed(changed, fault):
    assert f"pumps: {fault}" in unreadable(KEPT_PUMP, [ArchiveFormat(changed)], [])


def test_a_renamed_field_is_noticed_in_json_too():
    kept = {"archives": {}, "json": {"pump": "age load"}}
    assert list(unreadable(kept, [], [StoredNames(Renamed)]))
    assert not list(unreadable(kept, [], [StoredNames(Renamed, load="duty")]))


@pytest.mark.parametrize(
    ("changed", "expected"),
    [
        (StoredNames(Renamed, load="duty"), Renamed(1, 2)),
        (StoredNames(Shorter, load=None), Shorter(1)),
        (StoredNames(Fan, "Pump"), Fan(1, 2)),
        (Longer, Longer(1, 2, 3)),
    ],
)
def test_with_a_mapping_or_a_default_an_old_archive_opens(changed, expected):
    archive = ArchiveFormat(changed)
    assert list(unreadable(KEPT_PUMP, [archive], [])) == []
    assert archive.unpack(ArchiveFormat(Pump).pack(Pump(1, 2))) == expected
    assert archive.unpack(archive.pack(expected)) == expected


def test_a_mapping_must_name_a_field():
    with pytest.raises(TypeError, match="no fields named"):
        StoredNames(Pump, load="duty")
