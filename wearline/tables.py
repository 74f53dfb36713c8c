"""Every subject's tables, gathered for the migrations to be compared with."""

import wearline.access.tables
import wearline.advice.tables
import wearline.jobs.tables
import wearline.policies.tables
import wearline.records.tables  # noqa: F401
from wearline.database import Base

metadata = Base.metadata
