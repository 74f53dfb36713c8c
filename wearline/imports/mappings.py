"""Mappings by name: a fleet's own, and the ready-made ones."""

from pydantic import ValidationError
from sqlalchemy import delete, func, select
from sqlalchemy.orm import Session

from wearline.core import limits
from wearline.core.choices import ImportKind
from wearline.core.errors import Invalid, NotFound, invalid_fields
from wearline.core.paging import Page
from wearline.imports.schemas import ImportOptions, Mapping, MappingOut, Notation
from wearline.imports.tables import SavedMapping
from wearline.jobs.tables import Job
from wearline.records.fleets import lock_fleet

# These systems' other columns, such as ISDELTA and CANCL, are in the vocabulary and need no mapping.
READY_MADE = {
    "maximo": Mapping(
        columns={"ASSETNUM": "asset", "METERNAME": "measurement", "NEWREADING": "value", "NEWREADINGDATE": "date"}
    ),
    "sap_pm": Mapping(
        columns={"POINT": "point", "IDATE": "date", "ITIME": "time_of_day", "RECDV": "value"}, strip_zeros=True
    ),
}


def list_mappings(session: Session, fleet_id: int) -> Page[MappingOut]:
    saved = session.scalars(select(SavedMapping).where(SavedMapping.fleet_id == fleet_id)).all()
    names = sorted({each.name for each in saved} | set(READY_MADE))
    return Page(items=[show_mapping(session, fleet_id, name) for name in names], next=None)


def show_mapping(session: Session, fleet_id: int, name: str) -> MappingOut:
    if saved := session.get(SavedMapping, (fleet_id, name)):
        return MappingOut(name=name, ready_made=False, mapping=Mapping.model_validate(saved.mapping))
    if name not in READY_MADE:
        ready = " and ".join(READY_MADE)
        raise NotFound("unknown_mapping", f"The fleet has no mapping '{name}'. Save it first; {ready} are ready-made.")
    return MappingOut(name=name, ready_made=True, mapping=READY_MADE[name])


def save_mapping(session: Session, fleet_id: int, name: str, mapping: Mapping) -> MappingOut:
    lock_fleet(session, fleet_id, whole=True)
    others = select(func.count()).where(SavedMapping.fleet_id == fleet_id, SavedMapping.name != name)
    if (session.scalar(others) or 0) >= limits.MAPPINGS:
        raise Invalid("too_many_mappings", f"A fleet can have {limits.MAPPINGS} mappings. Remove one first.")
    session.merge(SavedMapping(fleet_id=fleet_id, name=name, mapping=mapping.model_dump(mode="json")))
    return MappingOut(name=name, ready_made=False, mapping=mapping)


def remove_mapping(session: Session, fleet_id: int, name: str) -> None:
    if show_mapping(session, fleet_id, name).ready_made:
        raise Invalid("ready_made_mapping", f"'{name}' is ready-made. Save your own under that name to replace it.")
    session.execute(delete(SavedMapping).where(SavedMapping.fleet_id == fleet_id, SavedMapping.name == name))


def mapping_for(
    session: Session, fleet_id: int, kind: ImportKind, options: ImportOptions, earlier: Mapping | None = None
) -> Mapping:
    """The mapping that the options name or hold, overridden by any notation that the options give."""
    given = (options.mapping or "").strip()
    try:
        if given.startswith("{"):
            mapping = Mapping.model_validate_json(given)
        elif given:
            mapping = show_mapping(session, fleet_id, given[: limits.NAME_LENGTH].replace("\0", "")).mapping
        else:
            own = session.get(SavedMapping, (fleet_id, kind))
            mapping = earlier or Mapping.model_validate(own.mapping if own else {})
    except ValidationError as error:
        raise invalid_fields([each | {"loc": ("mapping", *each["loc"])} for each in error.errors()]) from None
    except NotFound as error:
        raise Invalid(error.code, error.detail) from None
    return mapping.model_copy(update=options.model_dump(include=set(Notation.model_fields), exclude_none=True))


def last_below_limit(session: Session, fleet_id: int) -> str:
    """How the fleet's last import of inspections took a reading such as <1."""
    query = select(Job.request["mapping"]["below_limit"].as_string()).where(
        Job.fleet_id == fleet_id,
        Job.kind == "import",
        Job.status == "succeeded",
        Job.request["kind"].as_string() == "inspections",
        ~Job.request["dry_run"].as_boolean(),
    )
    return session.scalar(query.order_by(Job.id.desc()).limit(1)) or "half"
