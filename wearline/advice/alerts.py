"""The e-mail that a new "replace" sends at once."""

from collections.abc import Mapping, Sequence
from typing import Any

from wearline.advice.schemas import RecommendationOut
from wearline.records.tables import Fleet
from wearline.webhooks.schemas import Mail


def is_new_call(before: Mapping[str, Any] | None, now: Mapping[str, Any]) -> bool:
    """Whether this advice says "replace" of a part that the last did not, or of a younger one in the same place."""
    called = _called(before) if before else {}
    return any(
        part not in called or (age is not None and age < (called[part] or 0.0)) for part, age in _called(now).items()
    )


def _called(advice: Mapping[str, Any]) -> dict[str | None, float | None]:
    """The age of each component that is to be replaced."""
    parts = advice.get("parts") or [advice]
    return {each.get("component"): each.get("age") for each in parts if each["decision"] == "replace"}


def alert_of(fleet: Fleet, calls: Sequence[RecommendationOut]) -> Mail:
    """One message for all that a batch of advice has made due, such as a piece of an activation."""
    what = calls[0].asset if len(calls) == 1 else f"{len(calls):,} assets"
    text = "\n\n".join(f"{each.asset}\n{each.reason}" for each in calls)
    return Mail(subject=f"Replace {what} ({fleet.name})", text=text, path=f"/fleets/{fleet.id}?decision=replace")
