"""Advice is worked out as of an asset's latest record. While no record comes, time passes and it stops holding."""

from datetime import datetime, timedelta
from typing import cast

from wearline.advice.steps import Advice, AdviceFields
from wearline.records.tables import Fleet
from wearline.records.units import seconds_in

_LONGEST = 36_500  # days
# What is left of a "don't replace" that has lapsed.
_KEPT = ("age", "date", "readings", "readings_age", "mode", "component", "heard_at")


def set_deadlines(
    advice: AdviceFields, fleet: Fleet, heard_at: datetime, stale_after: float, replace_in: float | None
) -> None:
    """When the asset will be overdue, and when due for replacement. Only a calendar tells what age passes unseen."""
    days_in_unit = (seconds_in(fleet.age_unit) or 0.0) / 86_400 if fleet.clock == "calendar" else 0.0

    def after(days: float) -> str | None:
        return (heard_at + timedelta(days)).isoformat() if 0 < days < _LONGEST else None

    advice["heard_at"] = heard_at.isoformat()
    advice["overdue_at"] = after(fleet.overdue_after_days or stale_after * days_in_unit)
    advice["due_at"] = after((replace_in or 0.0) * days_in_unit)


def lapses_at(advice: AdviceFields) -> datetime | None:
    if advice["decision"] != "dont_replace":
        return None
    return min(map(datetime.fromisoformat, filter(None, [advice["overdue_at"], advice["due_at"]])), default=None)


def silence(advice: AdviceFields) -> str:
    return f"Nothing has been recorded since {advice['heard_at'][:10]}"


def lapsed(advice: AdviceFields, now: datetime) -> Advice:
    """What replaces lapsed advice. It remembers that advice, so that the same records do not bring it back."""
    kept = cast(AdviceFields, {name: value for name, value in advice.items() if name in _KEPT})
    kept |= {"flags": [*advice["flags"], "overdue"], "lapsed_from": advice}
    if (due_at := advice["due_at"]) and datetime.fromisoformat(due_at) <= now:
        reason = f"Replace now: it was due on {due_at[:10]}. {silence(advice)}."
        return Advice(kept | {"decision": "replace", "reason": reason})
    return Advice(kept | {"decision": "no_advice", "reason": f"No advice can be given. {silence(advice)}: inspect it."})
