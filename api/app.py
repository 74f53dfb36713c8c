"""The FastAPI application."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline
from starlette.types import ASGIApp

from api import pages
from api.description.completing import describe
from api.fleet_names import keeping_names_whole
from api.group_commit import GroupCommitter
from api.head_requests import answering_head
from api.instrumentation import instrumented
from api.key_checks import KeyChecker
from api.pages.routing import error_page
from api.pages.static_files import PageFiles
from api.problems import answer_errors_as_problems
from api.routes import (
    advice,
    analyses,
    charts,
    fleets,
    imports,
    jobs,
    keys,
    models,
    operation,
    opportunities,
    planning,
    policies,
    recipients,
    records,
    webhooks,
    worklist,
)
from api.sub_path import refuse_a_taken_path, served_under
from api.transactions import ConnectionSlots
from wearline import VERSION
from wearline.core.garbage_collection import tune_garbage_collector
from wearline.db.database import Database
from wearline.runtime.periodic import periodic_tasks

ROUTERS = [
    records.router,  # the busiest first: routes are tried in order
    fleets.router,
    imports.router,
    analyses.router,
    models.router,
    policies.router,
    policies.backtests_router,
    models.repairable_router,
    advice.router,
    worklist.router,
    planning.router,
    opportunities.router,
    charts.router,
    records.checks_router,
    jobs.router,
    webhooks.router,
    recipients.router,
    keys.router,
    operation.router,
    operation.open_router,
]


def create_app(database: Database) -> ASGIApp:
    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        tune_garbage_collector()
        with periodic_tasks(database):
            yield

    app = FastAPIOffline(
        title="Wearline",
        version=VERSION,
        summary="Tells a plant when to replace a component.",
        redoc_url=None,
        static_url="/docs/assets",
        swagger_ui_parameters={"validatorUrl": None},
        generate_unique_id_function=lambda route: route.name,
        lifespan=lifespan,
    )
    app.state.database = database
    app.state.slots = ConnectionSlots(database)
    app.state.key_checker = KeyChecker(database)
    app.state.group_committer = GroupCommitter(database, app.state.slots)
    root_path, routers = database.settings.root_path, (*ROUTERS, *pages.ROUTERS)
    for router in routers:
        app.include_router(router)
    app.mount("/static", PageFiles(root_path))
    refuse_a_taken_path(root_path, [app.router, *routers])
    answer_errors_as_problems(app, unless=error_page)
    describe(app, ROUTERS)
    return served_under(root_path, instrumented(answering_head(keeping_names_whole(app))))
