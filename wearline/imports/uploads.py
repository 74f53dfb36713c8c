"""An import's file, from the request to the worker."""

from typing import IO

from sqlalchemy import delete, insert, literal, select
from sqlalchemy.orm import Session

from wearline.core.errors import Conflict
from wearline.imports.tables import UploadPart

_PART_BYTES = 2**20


def store_upload(session: Session, import_id: int, file: IO[bytes]) -> None:
    for number, content in enumerate(iter(lambda: file.read(_PART_BYTES), b"")):
        session.connection().execute(insert(UploadPart), {"import_id": import_id, "number": number, "content": content})


def copy_upload(session: Session, earlier_id: int, import_id: int) -> None:
    parts = select(literal(import_id), UploadPart.number, UploadPart.content).where(UploadPart.import_id == earlier_id)
    copy = insert(UploadPart).from_select(["import_id", "number", "content"], parts).returning(UploadPart.number)
    if not session.connection().execute(copy).all():
        raise Conflict("file_gone", f"The file of import {earlier_id} is no longer kept. Send it again.")


def fetch_upload(session: Session, import_id: int, into: IO[bytes]) -> None:
    parts = select(UploadPart.content).where(UploadPart.import_id == import_id).order_by(UploadPart.number)
    into.writelines(session.scalars(parts, execution_options={"yield_per": 2}))
    into.seek(0)


def drop_upload(session: Session, import_id: int) -> None:
    session.execute(delete(UploadPart).where(UploadPart.import_id == import_id))
