"""A fleet of pumps in a database with no server on it. The test runs each job itself, and so chooses their order."""

from contextlib import contextmanager

from sqlalchemy import select

from tests.client import PUMP_COSTS, PUMP_MEASUREMENTS, PUMP_PARAMETERS
from wearline.access.callers import OPERATOR
from wearline.advice.activation import start_activation
from wearline.db.schema import migrate
from wearline.jobs.queue import enqueue
from wearline.jobs.run import run_job
from wearline.jobs.sweeper import sweep
from wearline.jobs.tables import Job
from wearline.kinds.policy_request import PolicyIn
from wearline.models.fitting import start_model
from wearline.models.schemas import model_request
from wearline.posting.posts import post_record, post_records
from wearline.records.entries import type_of
from wearline.records.fleets import create_fleet, lock_fleet
from wearline.records.schemas import EventIn, FleetIn, InspectionIn
from wearline.records.tables import Asset, Fleet


class Plant:
    def __init__(self, database, assets, name="pumps"):
        """Its assets are P0, P1 and so on, each with an install and an inspection."""
        migrate(database)
        self.database = database
        installs = [EventIn(asset=f"P{number}", event="install", meter=0) for number in range(assets)]
        inspections = [_inspection(f"P{number}", 20 + number * 37 % 300, number % 7) for number in range(assets)]
        with database.write() as session:
            fleet = create_fleet(session, OPERATOR, FleetIn(name=name, age_unit="days", measurements=PUMP_MEASUREMENTS))
            session.add_all(Asset(fleet_id=fleet.id, tag=f"P{number}") for number in range(assets))
            session.flush()  # so that the ids follow the numbers
            for records in installs, inspections:
                post_records(session, fleet, [(OPERATOR, type_of(record), record) for record in records])
            model = start_model(session, OPERATOR, fleet, model_request({"parameters": PUMP_PARAMETERS}))
        self.fleet_id, self.model_id = fleet.id, self.finish(model.id).id

    @contextmanager
    def reading(self):
        with self.database.read() as session:
            yield session, session.get_one(Fleet, self.fleet_id)

    @contextmanager
    def writing(self, whole=False):
        with self.database.write() as session:
            yield session, lock_fleet(session, self.fleet_id, whole=whole)

    def post(self, tag, meter, reading=1):
        with self.writing() as (session, fleet):
            return post_record(session, OPERATOR, fleet, _inspection(tag, meter, reading)).answer

    def event(self, tag, event, meter):
        with self.writing() as (session, fleet):
            return post_record(session, OPERATOR, fleet, EventIn(asset=tag, event=event, meter=meter)).answer

    def policy(self, **costs):
        request = PolicyIn(**PUMP_COSTS | costs).model_dump(mode="json")
        with self.database.write() as session:
            job = enqueue(session, OPERATOR, "policy", self.fleet_id, request, self.model_id)
        return self.finish(job.id).id

    def activate(self, policy_id):
        """The id of an activation that is queued."""
        with self.writing() as (session, fleet):
            return start_activation(session, OPERATOR, fleet, policy_id).id

    def job(self, job_id):
        with self.database.read() as session:
            return session.execute(select(Job.__table__).where(Job.id == job_id)).one()

    def subjobs(self, job_id):
        with self.database.read() as session:
            return session.scalars(select(Job.id).filter_by(parent_id=job_id).order_by(Job.id)).all()

    def finish(self, job_id):
        """Run the job and its subjobs to the end."""
        run_job(self.database, job_id)
        if not self.job(job_id).ended_at:
            for subjob_id in self.subjobs(job_id):
                run_job(self.database, subjob_id)
            sweep(self.database)
            run_job(self.database, job_id)
        return self.job(job_id)


def _inspection(tag, meter, reading):
    return InspectionIn(asset=tag, meter=meter, readings={"RF53H": reading, "RF54H": reading})
