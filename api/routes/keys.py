from api.description.refusals import refuses
from api.parameters import PathId, TheCaller, ThePaging, TheSession
from api.routing import rules, v1_router
from wearline.access import keys
from wearline.access.schemas import KeyChange, KeyIn, KeyOut, NewKeyOut
from wearline.core.paging import Page
from wearline.records.fleets import find_fleet_ids

router = v1_router("Keys")


@router.post("/keys", status_code=201, openapi_extra=rules("admin", secret="key"))
@refuses("403 fleet_not_allowed", "404 unknown_fleet")
def create_key(session: TheSession, caller: TheCaller, new: KeyIn) -> NewKeyOut:
    """Makes a key with a role, for some fleets or all. Only a digest is stored, so the key is shown this once."""
    return keys.create_key(session, caller, new, find_fleet_ids(session, caller, new.fleets))


@router.get("/keys", openapi_extra=rules("admin"))
@refuses("403 fleet_not_allowed")
def list_keys(session: TheSession, caller: TheCaller, paging: ThePaging) -> Page[KeyOut]:
    """Every key's holder, role, fleets and last use, revoked ones included. The keys themselves are not stored."""
    return keys.list_keys(session, caller, paging)


@router.patch("/keys/{id}", openapi_extra=rules("admin"))
def change_key(session: TheSession, caller: TheCaller, id: PathId, change: KeyChange) -> KeyOut:
    """Moves or clears a key's expiry. One that has expired then works again; a revoked one never does."""
    return keys.change_key(session, caller, id, change)


@router.delete("/keys/{id}", status_code=204, openapi_extra=rules("admin"))
def revoke_key(session: TheSession, caller: TheCaller, id: PathId) -> None:
    """Ends a key at once and for good. It stays in the list, with its `revoked_at`."""
    keys.revoke_key(session, caller, id)
