"""The pages: rendered here, from the same functions as the API's routes call."""

from api.pages import (  # noqa: F401 (each module puts its pages on the router)
    administration,
    analyses,
    assets,
    corrections,
    entries,
    fleets,
    imports,
    models,
    planning,
    policies,
    records,
    routing,
    sign_in,
    worklist,
)

ROUTERS = [sign_in.open_router, routing.router]
