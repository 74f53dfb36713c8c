"""Advice is worked out as of an asset's latest record. While no record comes, time passes and it stops holding."""

from datetime import datetime, timedelta
from typing import cast

from wearline.advice.steps import Advice, AdviceFields
from wearline.core.fields import format_moment, utc_now
from wearline.records.rows import AssetRecords
from wearline.records.tables import Fleet
from wearline.records.units import seconds_in

_LONGEST = 36_500  # days; a deadline further off than a century counts as none
# What is left of a "don't replace" that has lapsed.
_KEPT = ("age", "date", "readings", "readings_age", "mode", "component", "heard_at", "work_at")


def set_deadlines(
    advice: AdviceFields, fleet: Fleet, heard_at: datetime, stale_after: float, replace_in: float | None
) -> None:
    """Note when the asset will be overdue, and when due for replacement. Only a calendar turns age into dates."""
    days_in_unit = (seconds_in(fleet.age_unit) or 0.0) / 86_400 if fleet.clock == "calendar" else 0.0

    def after(days: float) -> str | None:
        return (heard_at + timedelta(days)).isoformat() if 0 < days < _LONGEST else None

    advice["heard_at"] = heard_at.isoformat()
    advice["overdue_at"] = after(fleet.overdue_after_days or stale_after * days_in_unit)
    advice["due_at"] = after((replace_in or 0.0) * days_in_unit)


def as_of_now(advice: Advice, asset: AssetRecords) -> Advice:
    """The advice with what has lapsed withdrawn, and with the day on which planned work will change it."""
    if dates := [event.date for event in asset.planned if event.date]:
        advice.fields["work_at"] = min(dates).isoformat()
        advice.fields["flags"].append("work_planned")
        advice.fields["reason"] += f" Work dated {format_moment(min(dates))} counts from then on."
    return lapsed(advice.fields) or advice


def review_at(advice: AdviceFields) -> datetime | None:
    """When the advice must be worked out again, if no record comes first."""
    deadlines = [advice.get("work_at"), *_deadlines(advice)]
    return min(map(datetime.fromisoformat, filter(None, deadlines)), default=None)


def lapsed(advice: AdviceFields) -> Advice | None:
    """What takes the place of a "don't replace" whose time is up."""
    overdue, due = (
        deadline is not None and datetime.fromisoformat(deadline) <= utc_now() for deadline in _deadlines(advice)
    )
    if not (overdue or due):
        return None
    kept = cast(AdviceFields, {name: value for name, value in advice.items() if name in _KEPT})
    kept["flags"], silence = [*advice["flags"], "overdue"], f"Nothing has been recorded since {advice['heard_at'][:10]}"
    if due:
        reason = f"Replace now: it was due on {str(advice['due_at'])[:10]}. {silence}."
        return Advice(kept | {"decision": "replace", "reason": reason, "due_at": advice["due_at"]})
    return Advice(kept | {"decision": "no_advice", "reason": f"No advice can be given. {silence}: inspect it."})


def _deadlines(advice: AdviceFields) -> tuple[str | None, str | None]:
    return (advice["overdue_at"], advice["due_at"]) if advice["decision"] == "dont_replace" else (None, None)
