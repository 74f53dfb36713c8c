"""A stored recommendation as its readers see it."""

from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import Any

from wearline.advice.schemas import RecommendationOut
from wearline.fields import utc_now
from wearline.records.tables import Fleet


def recommendation_view(row: Mapping[Any, Any], tag: str, current_in: Fleet | None = None) -> RecommendationOut:
    """Pass the fleet if the advice is current: it is then flagged once the asset has been silent for too long."""
    view = RecommendationOut(
        id=row["id"], asset=tag, policy=row["policy_id"], created_at=row["created_at"], **row["advice"]
    )
    days = current_in and (current_in.overdue_after_days or row["advice"].get("overdue_after_days"))
    if days and (utc_now() - (heard := datetime.fromisoformat(row["advice"]["heard_at"]))) / timedelta(days=1) > days:
        view.flags.append("overdue")
        view.reason += f" Nothing has been recorded since {heard.date()}: inspect it before relying on this."
    return view
