"""What the database can tell of the whole service's health, for Prometheus."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import get_args

from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from wearline.advice.tables import CurrentAdvice
from wearline.core.fields import utc_now
from wearline.jobs.catalogue import LANES
from wearline.jobs.schemas import Status
from wearline.jobs.tables import Job
from wearline.webhooks.tables import Delivery


@dataclass
class StoredMetrics(Collector):
    session: Session

    def collect(self) -> Iterator[GaugeMetricFamily]:
        jobs = GaugeMetricFamily("wearline_jobs", "Jobs by status.", labels=["status"])
        counts = dict(self.session.execute(select(Job.status, func.count()).group_by(Job.status)).all())
        for status in get_args(Status):
            jobs.add_metric([status], counts.get(status, 0))
        yield jobs

        waits = GaugeMetricFamily(
            "wearline_queue_seconds", "How long the oldest queued job has waited.", labels=["lane"]
        )
        for lane in LANES:
            oldest = self.session.scalar(
                select(func.min(Job.created_at)).where(Job.status == "queued", Job.lane == lane)
            )
            waits.add_metric([lane], (utc_now() - oldest).total_seconds() if oldest else 0)
        yield waits

        deliveries = GaugeMetricFamily("wearline_deliveries", "Webhook messages by status.", labels=["status"])
        for status, count in self.session.execute(select(Delivery.status, func.count()).group_by(Delivery.status)):
            deliveries.add_metric([status], count)
        yield deliveries

        assets = GaugeMetricFamily("wearline_assets", "Assets in service by advice.", labels=["fleet", "decision"])
        groups = (CurrentAdvice.fleet_id, CurrentAdvice.decision)
        for fleet_id, decision, count in self.session.execute(select(*groups, func.count()).group_by(*groups)):
            assets.add_metric([str(fleet_id), decision], count)
        yield assets
