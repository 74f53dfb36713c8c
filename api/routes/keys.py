from api.parameters import PathId, TheCaller, ThePaging, TheSession
from api.routing import rules, v1_router
from wearline.access import keys
from wearline.access.schemas import KeyChange, KeyIn, KeyOut, NewKeyOut
from wearline.core.paging import Page
from wearline.records.fleets import find_fleet_ids

router = v1_router("Keys")


@router.post("/keys", status_code=201, openapi_extra=rules("admin", secret="key"))
def create_key(session: TheSession, caller: TheCaller, new: KeyIn) -> NewKeyOut:
    """Only a digest is stored, so the key is shown this once."""
    return keys.create_key(session, caller, new, find_fleet_ids(session, caller, new.fleets))


@router.get("/keys", openapi_extra=rules("admin"))
def list_keys(session: TheSession, caller: TheCaller, paging: ThePaging) -> Page[KeyOut]:
    return keys.list_keys(session, caller, paging)


@router.patch("/keys/{id}", openapi_extra=rules("admin"))
def change_key(session: TheSession, caller: TheCaller, id: PathId, change: KeyChange) -> KeyOut:
    """A key that has expired works again once it is extended. A revoked one never does."""
    return keys.change_key(session, caller, id, change)


@router.delete("/keys/{id}", status_code=204, openapi_extra=rules("admin"))
def revoke_key(session: TheSession, caller: TheCaller, id: PathId) -> None:
    keys.revoke_key(session, caller, id)
