"""Prometheus gauges for the whole service, read from the database."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, get_args

from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from wearline.advice.recommendations import count_decisions
from wearline.core.fields import utc_now
from wearline.jobs.catalogue import LANES
from wearline.jobs.schemas import Status
from wearline.jobs.tables import Job
from wearline.records.tables import Fleet
from wearline.webhooks.tables import Delivery


@dataclass
class StoredMetrics(Collector):
    session: Session

    def collect(self) -> Iterator[GaugeMetricFamily]:
        counts = dict(self._counts(Job.status))
        jobs = [(status, counts.get(status, 0)) for status in get_args(Status)]
        yield _gauge("wearline_jobs", "Jobs by status.", ["status"], jobs)
        waits = [(lane, self._longest_wait(lane)) for lane in LANES]
        yield _gauge("wearline_queue_seconds", "How long the oldest queued job has waited.", ["lane"], waits)
        yield _gauge(
            "wearline_deliveries", "Webhooks and e-mails by status.", ["status"], self._counts(Delivery.status)
        )
        assets = [
            (fleet.id, decision, count)
            for fleet in self.session.scalars(select(Fleet).where(Fleet.policy_id.is_not(None))).all()
            for decision, count in count_decisions(self.session, fleet).items()
            if count
        ]
        yield _gauge("wearline_assets", "Assets in service by advice.", ["fleet", "decision"], assets)

    def _counts(self, *columns: Any) -> Sequence[Any]:
        return self.session.execute(select(*columns, func.count()).group_by(*columns)).all()

    def _longest_wait(self, lane: str) -> float:
        oldest = self.session.scalar(select(func.min(Job.created_at)).where(Job.status == "queued", Job.lane == lane))
        return (utc_now() - oldest).total_seconds() if oldest else 0


def _gauge(name: str, meaning: str, labels: list[str], rows: Sequence[Any]) -> GaugeMetricFamily:
    gauge = GaugeMetricFamily(name, meaning, labels=labels)
    for *keys, value in rows:
        gauge.add_metric([str(key) for key in keys], value)
    return gauge
