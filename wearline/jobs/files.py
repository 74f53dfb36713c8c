"""A job's file: an import's upload, or an analysis's snapshot. It is in the database, which every worker can reach."""

from typing import IO

from sqlalchemy import delete, insert, literal, select
from sqlalchemy.orm import Session

from wearline.jobs.tables import JobFilePart

_PART_BYTES = 2**20  # so that no statement holds a large file whole


def store_file(session: Session, job_id: int, file: IO[bytes]) -> None:
    for number, content in enumerate(iter(lambda: file.read(_PART_BYTES), b"")):
        session.connection().execute(insert(JobFilePart), {"job_id": job_id, "number": number, "content": content})


def copy_file(session: Session, earlier_id: int, job_id: int) -> bool:
    """False if the earlier job's file is no longer kept."""
    parts = select(literal(job_id), JobFilePart.number, JobFilePart.content).where(JobFilePart.job_id == earlier_id)
    copy = insert(JobFilePart).from_select(["job_id", "number", "content"], parts).returning(JobFilePart.number)
    return bool(session.connection().execute(copy).all())


def fetch_file(session: Session, job_id: int, into: IO[bytes]) -> None:
    """Writes nothing if the job has no file."""
    parts = select(JobFilePart.content).where(JobFilePart.job_id == job_id).order_by(JobFilePart.number)
    into.writelines(session.scalars(parts, execution_options={"yield_per": 2}))
    into.seek(0)


def drop_file(session: Session, job_id: int) -> None:
    session.execute(delete(JobFilePart).where(JobFilePart.job_id == job_id))
