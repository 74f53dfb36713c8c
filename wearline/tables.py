"""Every subject's tables, gathered for the migrations to be compared with."""
# ruff: noqa: F401

import wearline.access.tables
import wearline.advice.tables
import wearline.imports.tables
import wearline.jobs.tables
import wearline.policies.tables
import wearline.records.tables
import wearline.webhooks.tables
import wearline.worklist.tables
from wearline.db.database import Base

metadata = Base.metadata
