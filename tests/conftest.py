"""The service and its servers, which tests share. Each test works in a fleet of its own."""

import copy
import gc
import inspect

import pytest
from hypothesis import settings

pytest.register_assert_rewrite("tests.client", "tests.pages", "tests.servers")

from tests.client import Client  # noqa: E402
from tests.forked import Forked  # noqa: E402
from tests.in_process import InProcess  # noqa: E402
from tests.servers import ROOT, PostgreSQL, Redis  # noqa: E402
from wearline.core.garbage_collection import tune_garbage_collector  # noqa: E402
from wearline.core.settings import Settings  # noqa: E402
from wearline.db.database import Database  # noqa: E402
from wearline.policies import optimising  # noqa: E402

_SERVERS = {"postgresql", "embedded", "production", "browser", "start_redis", "Deployment", "Forked", "subprocess"}

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_generate_tests(metafunc):
    if (on := metafunc.definition.get_closest_marker("on")) and "deployment" in metafunc.fixturenames:
        # SQLite's parameter is None, as it is for a test with no mark, so that both kinds share their fixtures.
        places = [pytest.param(None if name == "sqlite" else name, id=name) for name in on.args]
        metafunc.parametrize("deployment", places, indirect=True, scope="module")


def _needs_a_server(item):
    """Whether it takes a server's fixture, or starts a process itself or in a fixture of its module."""
    given = item.callspec.params if hasattr(item, "callspec") else {}
    functions = [inspect.unwrap(vars(item.module).get(name)) for name in (item.originalname, *item.fixturenames)]
    used = {name for function in functions if inspect.isfunction(function) for name in function.__code__.co_names}
    return bool(_SERVERS & {*item.fixturenames, given.get("deployment"), given.get("database"), *used})


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in filter(_needs_a_server, items):
        item.add_marker(pytest.mark.server)
    # Files are dealt to the workers in this order. The longest go first, so that none ends the run alone.
    with_servers = {item.path for item in items if item.get_closest_marker("server")}
    items.sort(key=lambda item: (item.path.parent.name != "worker", item.path not in with_servers))


def pytest_collection_finish():
    tune_garbage_collector()


def pytest_runtest_logfinish():
    """Each job ends with a collection, which would outlast the job if it covered all that earlier tests left."""
    gc.collect()
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def shared_policies():
    """Hundreds of tests need a policy on given parameters, mostly the pumps'. Each distinct one is optimised once."""
    optimise, made = optimising.policy_outcome, {}

    def optimise_once(model, request, histories, progress):
        if histories is not None or not model.is_made_elsewhere:
            return optimise(model, request, histories, progress)
        if (key := repr((model.request, model.result, model.warnings, request))) not in made:
            made[key] = optimise(model, request, histories, progress)
        return copy.deepcopy(made[key])

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(optimising, "policy_outcome", optimise_once)
        yield


@pytest.fixture(scope="session")
def postgresql():
    server = PostgreSQL(autovacuum=False)  # which would keep visiting every test's database
    yield server
    server.close()


@pytest.fixture(params=["sqlite", "postgresql"])
def database(request, tmp_path):
    """An empty database of each kind, with no server on it."""
    url = request.getfixturevalue("postgresql").new_database() if request.param == "postgresql" else None
    database = Database(Settings(database_url=url, data_dir=tmp_path))
    yield database
    database.engine.dispose()


@pytest.fixture(scope="module")
def embedded(tmp_path_factory):
    """`wearline serve` alone, on SQLite. Like `production` it ends with its module, since it polls while it is idle."""
    with Forked(tmp_path_factory.mktemp("embedded"), webhook_networks="127.0.0.1") as deployment:
        yield deployment.up()


@pytest.fixture(scope="module")
def production(postgresql, tmp_path_factory):
    """PostgreSQL, Redis and a Celery worker."""
    folder = tmp_path_factory.mktemp("production")
    redis = Redis(folder)
    try:
        servers = {"database_url": postgresql.new_database(), "broker_url": redis.url}
        with Forked(folder, webhook_networks="127.0.0.1", **servers) as deployment:
            yield deployment.up()
    finally:
        redis.kill()


@pytest.fixture(scope="session")
def in_process_sqlite(tmp_path_factory):
    with InProcess(tmp_path_factory.mktemp("sqlite"), webhook_networks="127.0.0.1") as service:
        yield service


@pytest.fixture(scope="session")
def in_process_postgresql(postgresql, tmp_path_factory):
    settings = {"database_url": postgresql.new_database(), "webhook_networks": "127.0.0.1"}
    with InProcess(tmp_path_factory.mktemp("postgresql"), **settings) as service:
        yield service


@pytest.fixture(scope="module")
def deployment(request):
    """The service in this process on SQLite, or each of those that the test's mark `on` names."""
    name = getattr(request, "param", None) or "sqlite"
    return request.getfixturevalue(name if name in ("embedded", "production") else f"in_process_{name}")


@pytest.fixture(scope="module")
def api(deployment):
    """An admin's client."""
    with Client(deployment.url) as client:
        yield client


@pytest.fixture(scope="session")
def shared_data():
    """The public data sets that may not be distributed with Wearline."""
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip(f"the data sets are not in {folder}")
    return folder
