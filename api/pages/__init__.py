"""The pages: rendered here, from the same functions as the API's routes call."""

from api.pages import assets, entries, fleets, models, policies, records, signing

ROUTERS = [
    signing.open_router,
    signing.router,
    fleets.router,
    assets.router,
    entries.router,
    records.router,
    models.router,
    policies.router,
]
