"""A stored recommendation as its readers see it."""

from collections.abc import Mapping
from typing import Any

from wearline.advice.lapsing import lapses_at, silence
from wearline.advice.schemas import RecommendationOut
from wearline.core.fields import utc_now


def recommendation_view(row: Mapping[Any, Any], tag: str, is_current: bool = False) -> RecommendationOut:
    """Current advice that has lapsed is flagged at once, until the server's periodic work replaces it."""
    advice = row["advice"]
    view = RecommendationOut(id=row["id"], asset=tag, policy=row["policy_id"], created_at=row["created_at"], **advice)
    if is_current and (deadline := lapses_at(advice)) and deadline <= utc_now():
        view.flags.append("overdue")
        view.reason += f" {silence(advice)}: inspect it before relying on this."
    return view
