"""Advice is worked out as of an asset's latest record. While no record comes, time passes and it stops holding."""

from datetime import datetime, timedelta
from typing import Any

from wearline.advice.joining import Assessment
from wearline.records.tables import Fleet
from wearline.records.units import seconds_in

_LONGEST = 36_500  # days
# What is left of a "don't replace" that has lapsed.
_KEPT = ("age", "date", "readings", "readings_age", "mode", "component", "heard_at")


def deadlines(fleet: Fleet, heard_at: datetime, stale_after: float, replace_in: float | None) -> dict[str, str | None]:
    """When the asset will be overdue, and when due for replacement. Only a calendar tells what age passes unseen."""
    days_in_unit = (seconds_in(fleet.age_unit) or 0.0) / 86_400 if fleet.clock == "calendar" else 0.0
    days = {
        "overdue_at": fleet.overdue_after_days or stale_after * days_in_unit,
        "due_at": (replace_in or 0.0) * days_in_unit,
    }
    return {"heard_at": heard_at.isoformat()} | {
        name: (heard_at + timedelta(wait)).isoformat() if 0 < wait < _LONGEST else None for name, wait in days.items()
    }


def lapses_at(advice: dict[str, Any]) -> datetime | None:
    if advice["decision"] != "dont_replace":
        return None
    return min(map(datetime.fromisoformat, filter(None, [advice["overdue_at"], advice["due_at"]])), default=None)


def silence(advice: dict[str, Any]) -> str:
    return f"Nothing has been recorded since {advice['heard_at'][:10]}"


def lapsed(advice: dict[str, Any], now: datetime) -> Assessment:
    """What takes its place. It remembers the advice it replaced, so that the same records do not bring that back."""
    if advice["due_at"] and datetime.fromisoformat(advice["due_at"]) <= now:
        said = {
            "decision": "replace",
            "reason": f"Replace now: it was due on {advice['due_at'][:10]}. {silence(advice)}.",
        }
    else:
        said = {"decision": "no_advice", "reason": f"No advice can be given. {silence(advice)}: inspect it."}
    kept = {field: advice[field] for field in _KEPT if field in advice}
    return Assessment(kept | said | {"flags": [*advice["flags"], "overdue"], "lapsed_from": advice})
