"""The pages: rendered here, from the same functions as the API's routes call."""

from api.pages import (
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
    recipients,
    records,
    sign_in,
    worklist,
)

ROUTERS = [
    sign_in.open_router,
    sign_in.router,
    worklist.router,
    fleets.router,
    assets.router,
    entries.router,
    corrections.router,
    administration.router,
    records.router,
    imports.router,
    analyses.router,
    models.router,
    policies.router,
    recipients.router,
    planning.router,
]
