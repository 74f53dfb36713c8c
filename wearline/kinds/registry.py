"""The kinds of model, by name."""

from typing import Any

from wearline.kinds.forest import SurvivalForest
from wearline.kinds.intensity import Intensity
from wearline.kinds.interface import FleetJob, Kind
from wearline.kinds.life import Life
from wearline.kinds.wear import Wear
from wearline.kinds.weibull_phm import WeibullPhm

KINDS: dict[str, Kind[Any, Any]] = {}
FLEET_JOBS: dict[str, FleetJob] = {}
DEFAULT_KIND = WeibullPhm.name  # of a request that names none
BY_AGE_KIND = Life.name  # uses no readings, and is the baseline for the kinds that do


def register(kind: Kind[Any, Any]) -> None:
    """Call it before wearline.models is imported, which builds the API's schemas from the kinds."""
    KINDS[kind.name] = kind
    FLEET_JOBS.update({job.name: job for job in kind.jobs})


register(WeibullPhm())
register(Intensity())
register(Wear())
register(SurvivalForest())
register(Life())
