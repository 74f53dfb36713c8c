"""The engines of thirty simulated haul trucks, as a maintenance system and an oil lab would export them."""

import csv
import gzip
import io
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any

FOLDER = Path(__file__).parent

FLEET = {
    "name": "truck engines (simulated)",
    "age_unit": "hours",
    "measurements": [{"name": name, "unit": "ppm"} for name in ("Fe", "Cu", "Pb", "Si")],
    "currency": "$",
    "lead_time_days": 60,
}
FIRST_MODEL = {"covariates": [{"name": "Fe"}]}
COSTS = {"preventive_cost": 130_000, "failure_cost": 520_000, "inspection_interval": 260}
MAPPINGS: dict[str, Any] = {
    "events": {
        "only": {"FAILURECODE": ["ENGINE"]},
        "events": {"SEIZED": "failure", "BEARING": "failure", "CHANGEOUT": "preventive", "LEAK": None},
    },
    "inspections": {"only": {"Compartment": ["Engine"]}},
}
# Each kind's file, its column of dates, and their form.
_FILES = {
    "events": ("work_orders.csv.gz", "ACTFINISH", "%Y-%m-%d %H:%M"),
    "inspections": ("oil_lab.csv.gz", "Sample Date", "%m/%d/%Y"),
}


def first_installs(work_orders: bytes) -> bytes:
    """No work order tells of the engines that the trucks came with. They were new when the records begin."""
    rows = list(csv.DictReader(io.StringIO(work_orders.decode())))
    day = date.fromisoformat(min(row["ACTFINISH"] for row in rows if row["ACTFINISH"])[:10]) - timedelta(1)
    installs = (f"{tag},install,0,{day}" for tag in sorted({row["ASSETNUM"] for row in rows}))
    return "\n".join(["asset,event,meter,date", *installs]).encode()


def exports_up_to(last_day: date) -> dict[str, bytes]:
    """Both files by kind, with all dates moved alike so that the latest falls on this day."""
    rows, moments = {}, {}
    for kind, (name, column, form) in _FILES.items():
        rows[kind] = list(csv.DictReader(io.StringIO(gzip.decompress((FOLDER / name).read_bytes()).decode())))
        moments[kind] = {text: datetime.strptime(text, form) for text in {row[column] for row in rows[kind]} if text}
    shift = last_day - max(moment for each in moments.values() for moment in each.values()).date()
    files = {}
    for kind, (_, column, form) in _FILES.items():
        moved = {text: (moment + shift).strftime(form) for text, moment in moments[kind].items()}
        writer = csv.DictWriter(out := io.StringIO(), list(rows[kind][0]))
        writer.writeheader()
        writer.writerows(row | {column: moved.get(row[column], "")} for row in rows[kind])
        files[kind] = out.getvalue().encode()
    return files
