"""Histories for the engine's tests: written out, read from files, or simulated."""

import csv
import gzip
from collections import defaultdict
from functools import cache
from pathlib import Path

import numpy as np

from engine.histories import Histories
from engine.kinds.phm.fitting import Specification, Term

PUMPS = Path(__file__).parents[5] / "wearline" / "demo" / "pumps"
PUMP_TERMS = (Term("RF53H", [5, 10, 15, 26.84]), Term("RF54H", [3, 7, 11, 15]))


def histories(end, failed, inspections=(), names=(), services=(), **given):
    """`inspections` are rows of (life, age, reading...), and `services` rows of (life, age)."""
    lives, failed = len(end), np.array(failed, bool)
    rows = np.array(inspections, float).reshape(-1, 2 + len(names))
    services = np.array(services, float).reshape(-1, 2)
    fields = {
        "asset": np.arange(lives),
        "entry": np.zeros(lives),
        "running": ~failed,
        "sound_until": np.full(lives, np.nan),
        "mode": np.full(lives, ""),
        "origin": np.zeros(lives),
        "when_new": np.full(len(names), np.nan),
        "reset_by_service": np.ones(len(names), bool),
    }
    for name, value in given.items():
        if name == "attributes":
            fields[name] = {key: np.array(column) for key, column in value.items()}
        else:
            fields[name] = np.array(value, str if name == "mode" else fields[name].dtype)
    return Histories(
        end=np.array(end, float),
        failed=failed,
        life=rows[:, 0].astype(int),
        age=rows[:, 1],
        readings=rows[:, 2:],
        names=tuple(names),
        service_life=services[:, 0].astype(int),
        service_age=services[:, 1],
        **fields,
    )


def specify(*names, **options):
    return Specification([Term(name) for name in names], **options)


def read_rows(path):
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt") as file:
        return list(csv.DictReader(file))


def read_fleet(events, inspections, names, **given):
    """Clean files, in which every life has an install and then an ending."""
    of_asset = defaultdict(list)
    for row in read_rows(inspections):
        of_asset[row["asset"]].append([float(row["meter"]), *(float(row[name] or "nan") for name in names)])
    events = read_rows(events)
    lives, rows, assets = [], [], {}
    for life, (install, ending) in enumerate(zip(events[::2], events[1::2], strict=True)):
        entry, stop = float(install.get("age") or 0), float(ending["meter"])
        origin, waiting = float(install["meter"]) - entry, of_asset[install["asset"]]
        while waiting and waiting[0][0] <= stop:
            meter, *readings = waiting.pop(0)
            rows.append([life, meter - origin, *readings])
        lives.append((assets.setdefault(install["asset"], len(assets)), entry, stop - origin, origin, ending["event"]))
    asset, entry, end, origin, event = map(np.array, zip(*lives, strict=True))
    fields = {"asset": asset, "entry": entry, "origin": origin, "running": event == "running"}
    return histories(end, event == "failure", rows, names, **fields | given)


@cache
def pumps(names=("RF53H", "RF54H")):
    return read_fleet(PUMPS / "events.csv", PUMPS / "inspections.csv", names, when_new=np.zeros(len(names)))
