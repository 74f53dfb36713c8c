"""The service under a sub-path, behind a proxy that strips it and one that does not."""

import html
import json
import re
from urllib.parse import urljoin, urlsplit

import httpx
import pytest
from playwright.sync_api import expect
from pydantic import ValidationError

from api.app import create_app
from tests.api.pages.test_browser import browser, follow, press, sign_in, type_in, wait_until_kept  # noqa: F401
from tests.client import PUMP_COSTS, PUMP_MODEL, Client, ok, refused
from tests.forked import Forked
from tests.proxy import proxying
from tests.servers import ADMIN_KEY
from wearline.core.errors import Invalid
from wearline.core.fields import utc_now
from wearline.core.settings import Settings
from wearline.db.database import Database
from wearline.webhooks.smtp import compose
from wearline.webhooks.tables import Delivery

UNDER = "/plant/wearline"


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with Forked(tmp_path_factory.mktemp("sub-path"), job_processes=1) as deployment:
        deployment.serve("--root-path", f"{UNDER}/")
        yield deployment


@pytest.fixture(scope="module")
def pumps(service):
    """The page of a fleet with an active policy."""
    with Client(service.url) as api:
        fleet = api.pump_fleet()
        api.activate(fleet, api.policy(api.model(fleet, PUMP_MODEL), PUMP_COSTS))
    return UNDER + fleet.removeprefix("/v1")


@pytest.fixture(params=["stripped", "passed on"])
def proxy(request, service):
    with proxying(service.url, UNDER, strips=request.param == "stripped") as server:
        yield server
    assert [path for path in server.strays if path != "/favicon.ico"] == []


def test_the_api_gives_addresses_under_it(proxy, request):
    with Client(proxy.url) as api:
        made = api.post(f"{UNDER}/v1/fleets", json={"name": f"A/B {request.node.name}", "age_unit": "days"})
        assert ok(api.get(made.headers["location"])) == ok(made)
        by_name = f"{UNDER}/v1/fleets/A%2FB {request.node.name}"
        for _ in ("first", "replayed"):
            job = api.post(f"{by_name}/checks", headers={"Idempotency-Key": request.node.name})
            assert job.headers["location"] == ok(job)["location"] == f"{UNDER}/v1/checks/{ok(job)['id']}"
        assert api.succeeded(job)["location"] == job.headers["location"]
        assert urlsplit(api.get(f"{UNDER}/v1/fleets/").headers["location"]).path == f"{UNDER}/v1/fleets"
        refused(api.get(f"{UNDER}/v1/pumps"), 404)
        assert ok(api.get(f"{UNDER}/openapi.json"))["servers"] == [{"url": UNDER}]


def test_every_link_of_every_page_stays_under_it(service, pumps):
    waiting, seen = [f"{UNDER}/", pumps], set()
    with httpx.Client(base_url=service.url, trust_env=False, timeout=90) as client:
        assert client.post(f"{UNDER}/sign-in", data={"key": ADMIN_KEY}).headers["location"] == f"{UNDER}/"
        while waiting:
            address = waiting.pop()
            if (like := re.sub(r"\d+", "", urlsplit(address).path)) in seen:
                continue
            seen.add(like)
            answer = client.get(address.replace("format=svg", "format=json"))  # drawing is not the point
            assert answer.status_code == 200, address
            page = answer.text if "html" in answer.headers["content-type"] else ""
            for name, link in re.findall(r'([\w-]+)="(/[^"]*)"', page):
                assert link.startswith(f"{UNDER}/"), (address, link)
                assert link.count(UNDER) == 1, (address, link)
                waiting += [urljoin(address, html.unescape(link))] * (name in ("href", "src"))
    assert len(seen) > 30


@pytest.mark.parametrize("proxy", ["stripped"], indirect=True)  # the server's answers are the same either way
def test_a_browser_works_under_it_with_and_without_signal(browser, proxy, pumps):  # noqa: F811
    with browser.new_context(base_url=proxy.url) as context:
        context.add_cookies([{"name": "wearline", "value": "of-another-at-the-root", "url": proxy.url}])
        context.set_default_timeout(90_000)
        faults, page = [], context.new_page()
        page.on("pageerror", faults.append)
        sign_in(page, ADMIN_KEY, f"{pumps}/records")
        expect(page).to_have_url(f"{pumps}/records")
        assert {cookie["path"] for cookie in context.cookies()} == {"/", UNDER}
        page.locator("form[action$=check] button").click()
        expect(page.get_by_text("Outlier:").first).to_be_visible()  # its script has followed the job

        follow(page, "Enter")
        wait_until_kept(page)
        context.set_offline(True)
        page.reload()
        type_in(page, "200", "3", asset="P-9")
        press(page, "Get the answer")
        expect(page.get_by_text("kept on this phone")).to_be_visible()
        context.set_offline(False)
        expect(page.get_by_text("P-9: not stored")).to_be_visible()

        press(page, "Sign out")
        expect(page).to_have_url(f"{UNDER}/sign-in")
        assert {cookie["path"] for cookie in context.cookies()} == {"/"}
        page.goto(f"{UNDER}/docs")
        page.get_by_text("/healthz").click()
        press(page, "Try it out")
        with page.expect_response(f"{proxy.url}{UNDER}/healthz") as tried:
            press(page, "Execute")
        assert (tried.value.status, faults) == (200, [])


@pytest.mark.parametrize(
    ("given", "settled"),
    [
        ({"root_path": "/"}, ""),
        ({"root_path": "wearline/"}, "/wearline"),
        ({"public_url": "https://plant.example/wearline/"}, "/wearline"),
        ({"public_url": "https://plant.example", "root_path": "/wearline"}, "/wearline"),
    ],
)
def test_the_setting_is_tidied(given, settled):
    assert Settings(**given).root_path == settled


@pytest.mark.parametrize(
    "given",
    [{"public_url": f"https://plant.example{UNDER}"}, {"public_url": "https://plant.example", "root_path": UNDER}],
)
def test_a_link_in_mail_has_it_once(given):
    body = json.dumps({"data": {"subject": "Replace P-1", "text": "", "path": "/fleets/1?decision=replace"}})
    message = compose(Settings(**given), "p@plant.example", Delivery(body=body, message_id="1", created_at=utc_now()))
    assert message.get_payload(decode=True).split() == [
        f"https://plant.example{UNDER}/fleets/1?decision=replace".encode()
    ]


@pytest.mark.parametrize("path", ["https://plant.example/a", "/a b", "/a//b", "/../a", '/a"', "/a?b", "/ü"])
def test_what_is_no_plain_path_is_refused(path):
    with pytest.raises(ValidationError, match="such as /wearline"):
        Settings(root_path=path)


def test_a_path_at_odds_with_the_public_url_or_a_route_is_refused(tmp_path):
    with pytest.raises(ValidationError, match="ends in /a"):
        Settings(public_url="https://plant.example/a", root_path="/b")
    with (
        Database(Settings(root_path="/fleets/north", data_dir=tmp_path)) as database,
        pytest.raises(Invalid, match="own /fleets"),
    ):
        create_app(database)
