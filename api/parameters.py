"""What routes take as arguments."""

from typing import Annotated
from urllib.parse import unquote

from fastapi import Depends, Path, Query, Request
from pydantic import AfterValidator
from sqlalchemy.orm import Session

from wearline.access.callers import Caller
from wearline.core import limits
from wearline.core.fields import Name
from wearline.core.paging import Paging
from wearline.records.fleets import find_fleet
from wearline.records.tables import Fleet

FleetKey = Annotated[
    str,
    Path(description="Its id or its name. Write a slash in a name as %2F."),
    AfterValidator(lambda segment: unquote(segment)),  # see fleet_names.py
]


# These are async only to spare a trip to the thread pool.
async def _session(request: Request) -> Session:
    session: Session = request.state.session
    return session


async def _caller(request: Request) -> Caller:
    caller: Caller = request.state.caller
    return caller


async def _paging(
    limit: Annotated[int, Query(ge=1, le=limits.PAGE_ITEMS)] = 100,
    cursor: Annotated[str | None, Query(max_length=100, description="The `next` of the page before.")] = None,
) -> Paging:
    return Paging(limit=limit, cursor=cursor)


def _fleet(request: Request, fleet: FleetKey) -> Fleet:
    return find_fleet(request.state.session, request.state.caller, fleet)


def _locked_fleet(request: Request, fleet: FleetKey) -> Fleet:
    return find_fleet(request.state.session, request.state.caller, fleet, lock=True)


TheLockedFleet = Annotated[Fleet, Depends(_locked_fleet)]
TheSession = Annotated[Session, Depends(_session)]
TheCaller = Annotated[Caller, Depends(_caller)]
TheFleet = Annotated[Fleet, Depends(_fleet)]
ThePaging = Annotated[Paging, Depends(_paging)]
PathId = Annotated[int, Path(ge=1, le=2**53)]
AssetFilter = Annotated[Name | None, Query(description="The tag of one asset.")]
Search = Annotated[str | None, Query(max_length=limits.NAME_LENGTH, description="Part of a tag, in any case.")]
