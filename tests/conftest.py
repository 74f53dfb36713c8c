"""The real service, started once for all tests. Each test works in a fleet of its own."""

import pytest
from hypothesis import settings

pytest.register_assert_rewrite("tests.client", "tests.pages", "tests.servers")

from tests.client import Client  # noqa: E402
from tests.servers import ROOT, Deployment, PostgreSQL, Redis  # noqa: E402
from wearline.core.settings import Settings  # noqa: E402
from wearline.db.database import Database  # noqa: E402

_SERVERS = {"postgresql", "database", "embedded", "production", "deployment"}

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if _SERVERS & {*item.fixturenames} or {"Deployment", "opened", "subprocess"} & vars(item.module).keys():
            item.add_marker(pytest.mark.server)


@pytest.fixture(scope="session")
def postgresql():
    server = PostgreSQL()
    yield server
    server.close()


@pytest.fixture(params=["sqlite", "postgresql"])
def database(request, tmp_path):
    """An empty database of each kind, with no server on it."""
    url = request.getfixturevalue("postgresql").new_database() if request.param == "postgresql" else None
    database = Database(Settings(database_url=url, data_dir=tmp_path))
    yield database
    database.engine.dispose()


@pytest.fixture(scope="session")
def embedded(tmp_path_factory):
    """`wearline serve` alone, on SQLite."""
    with Deployment(tmp_path_factory.mktemp("embedded"), webhook_networks="127.0.0.1") as deployment:
        yield deployment.up()


@pytest.fixture(scope="session")
def production(postgresql, tmp_path_factory):
    """PostgreSQL, Redis and a Celery worker."""
    folder = tmp_path_factory.mktemp("production")
    redis = Redis(folder)
    try:
        servers = {"database_url": postgresql.new_database(), "broker_url": redis.url}
        with Deployment(folder, webhook_networks="127.0.0.1", **servers) as deployment:
            yield deployment.up()
    finally:
        redis.kill()


@pytest.fixture(scope="session", params=["embedded", "production"])
def deployment(request):
    return request.getfixturevalue(request.param)


@pytest.fixture(scope="session")
def api(deployment):
    """An admin's client: the test runs on both deployments."""
    with Client(deployment.url) as client:
        yield client


@pytest.fixture(scope="session")
def embedded_api(embedded):
    """For what does not depend on the deployment."""
    with Client(embedded.url) as client:
        yield client


@pytest.fixture(scope="session")
def shared_data():
    """The public data sets that may not be distributed with Wearline."""
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip(f"the data sets are not in {folder}")
    return folder
