"""The e-mail that a new "replace" sends at once."""

from collections.abc import Mapping, Sequence
from typing import Any

from wearline.advice.schemas import RecommendationOut
from wearline.records.tables import Fleet
from wearline.webhooks.schemas import Mail


def is_newly_due(before: Mapping[str, Any] | None, now: Mapping[str, Any]) -> bool:
    """Whether this advice says "replace" of a part that the last did not, or of a new component in the same place."""
    due_before = _ages_due(before) if before else {}
    return any(
        part not in due_before or (age is not None and age < (due_before[part] or 0.0))
        for part, age in _ages_due(now).items()
    )


def _ages_due(advice: Mapping[str, Any]) -> dict[str | None, float | None]:
    """The age of each component that is to be replaced."""
    parts = advice.get("parts") or [advice]
    return {part.get("component"): part.get("age") for part in parts if part["decision"] == "replace"}


def alert_of(fleet: Fleet, newly_due: Sequence[RecommendationOut]) -> Mail:
    """One message for all that a batch of advice has made due, such as a piece of an activation."""
    what = newly_due[0].asset if len(newly_due) == 1 else f"{len(newly_due):,} assets"
    text = "\n\n".join(f"{advice.asset}\n{advice.reason}" for advice in newly_due)
    return Mail(subject=f"Replace {what} ({fleet.name})", text=text, path=f"/fleets/{fleet.id}?decision=replace")
