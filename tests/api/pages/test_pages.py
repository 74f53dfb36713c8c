"""The pages and charts over plain HTTP: sign-in, roles, forms without scripts, and users' text."""

import re

import httpx
import pytest

from tests.client import PUMP_COSTS, PUMP_MODEL, PUMP_PARAMETERS, ok, refused
from tests.pages import shown
from tests.servers import ADMIN_KEY

ODD = '<img src=x onerror=alert(1)> $\\x$ & "{{7*7}}"'


@pytest.fixture
def browser(deployment):
    with httpx.Client(base_url=deployment.url, trust_env=False, timeout=90) as client:
        yield client


def sign_in(browser, key=ADMIN_KEY):
    """The token of its forms."""
    assert browser.post("/sign-in", data={"key": key}).status_code == 303
    return re.search(r'name="token" value="(\w+)"', browser.get("/").text)[1]


def test_signing_in_and_out(browser):
    assert browser.get("/fleets/1?search=a").headers["location"] == "/sign-in?to=%2Ffleets%2F1%3Fsearch%3Da"
    assert browser.post("/sign-in", data={"key": "wrong"}).status_code == 401
    assert (
        browser.post("/sign-in", data={"key": ADMIN_KEY}, headers={"Sec-Fetch-Site": "cross-site"}).status_code == 401
    )
    admitted = browser.post("/sign-in", params={"to": "//elsewhere.example"}, data={"key": ADMIN_KEY})
    cookie = admitted.headers["set-cookie"]
    assert (admitted.headers["location"], "HttpOnly" in cookie, "SameSite=lax" in cookie) == ("/", True, True)
    assert ADMIN_KEY not in cookie
    token, held = sign_in(browser), browser.cookies["wearline"]
    assert browser.get("/sign-in", params={"link": held}).status_code == 401
    browser.post("/sign-out", data={"token": token})
    assert browser.get("/", headers={"Cookie": f"wearline={held}"}).status_code == 303


def test_behind_a_tls_proxy_the_cookie_is_secure(browser):
    passed_on = {"X-Forwarded-Proto": "https", "X-Forwarded-Host": "plant.example", "Origin": "https://plant.example"}
    for headers in {}, passed_on:
        cookie = browser.post("/sign-in", data={"key": ADMIN_KEY}, headers=headers).headers["set-cookie"]
        assert ("Secure" in cookie) == bool(headers)
    elsewhere = passed_on | {"Origin": "https://elsewhere.example"}
    assert browser.post("/sign-in", data={"key": ADMIN_KEY}, headers=elsewhere).status_code == 401


def test_a_cookie_changes_nothing_without_its_forms_token(browser):
    token, fleet = sign_in(browser), {"name": "by form", "age_unit": "days"}
    assert browser.post("/", data=fleet | {"token": "0" * 64}).status_code == 403
    refused(browser.post("/v1/fleets", json=fleet), 401)
    assert browser.post("/", data=fleet | {"token": token}).status_code == 303
    again = browser.post("/", data=fleet | {"token": token})
    assert (again.status_code, 'value="by form"' in again.text) == (409, True)


def test_pages_keep_to_the_keys_role_and_fleets_and_end_with_it(browser, api):
    own, other = (ok(api.get(api.new_fleet(measurements=[]))) for _ in range(2))
    key = ok(api.post("/v1/keys", json={"name": "planner", "role": "read", "fleets": [own["name"]]}))
    token = sign_in(browser, key["key"])
    assert other["name"] not in shown(browser, "/")
    assert browser.get(f"/fleets/{other['id']}").status_code == 403
    for page in ("entry", "records", "models", "measurements", "forecast"):
        assert 'class="empty"' in shown(browser, f"/fleets/{own['id']}/{page}")
        assert browser.post(f"/fleets/{own['id']}/{page}", data={"token": token}).status_code == 403
    ok(api.delete(f"/v1/keys/{key['id']}"))
    assert browser.get("/").status_code == 303


def test_an_entry_without_scripts_is_stored_once_and_a_mistake_keeps_what_was_typed(api):
    api.event(fleet := api.advised_fleet(), "A", "install", 0)
    page = f"{fleet.removeprefix('/v1')}/entry"
    entry = {"asset": "A", "meter": "1,250", "reading:RF53H": "30,5", "reading:RF54H": "0,125", "date": "2020-01-01"}
    doubtful = api.post(page, data=entry)
    assert (doubtful.status_code, "1250 or 1.25" in doubtful.text, 'value="30,5"' in doubtful.text) == (422, True, True)
    for _ in range(2):
        assert "✖ Replace" in api.post(page, data=entry | {"meter": "90"}, follow_redirects=True).text
    [stored] = api.items(f"{fleet}/inspections")
    assert stored["readings"] == {"RF53H": 30.5, "RF54H": 0.125}
    exclusions = page.replace("entry", "exclusions")
    assert (
        "Restore it"
        in api.post(exclusions, data={"inspection": stored["id"], "reason": "Loose"}, follow_redirects=True).text
    )
    assert "✖ Replace" in api.post(exclusions, data={"inspection": stored["id"]}, follow_redirects=True).text


@pytest.mark.slow
def test_users_text_stays_text_in_every_page_and_chart(api):
    fleet = api.new_fleet(name=ODD, age_unit=ODD, measurements=[{"name": ODD, "unit": ODD, "when_new": 0}])
    covariate = PUMP_PARAMETERS["covariates"][0] | {"name": ODD}
    model = api.model(fleet, {"parameters": PUMP_PARAMETERS | {"covariates": [covariate]}, "mode": ODD})
    api.activate(fleet, policy := api.policy(model, PUMP_COSTS))
    api.event(fleet, ODD, "install", 0)
    api.inspect(fleet, ODD, 100, {ODD: 30})
    failed = api.ended(api.post(f"{fleet}/imports?kind=events", content=f"asset;meter;event\nA;1;`{ODD}`"))
    here = fleet.removeprefix("/v1")
    pages = [f"{here}/{page}" for page in ("asset", "entry", "answer", "records", "measurements", "models", "forecast")]
    pages += [
        here,
        f"/models/{model['id']}",
        f"/policies/{policy['id']}",
        f"/policies/{policy['id']}/report",
        f"/imports/{failed['id']}",
    ]
    for page in pages:
        text = shown(api, page, tag=ODD, search=ODD)
        assert ("<img src=x" in text, "&lt;img src=x" in text) == (False, True), page


@pytest.mark.parametrize(
    ("fit", "costs"),
    [
        ({"preset": "power_law"}, {"rule": "rul_bound", "repair_cost": "9000"}),
        ({"preset": "pwp_gap_time", "covariate": "RF53H"}, {"rule": "rul_bound"}),
        ({"covariate": ["RF53H", "RF54H"], "joint": "yes", "age_breaks": "200"}, {"rule": "optimal"}),
        ({"further": "wear = log(1 + RF53H): 1 2", "shape": "1"}, {"rule": "run_to_failure"}),
        ({}, {"rule": "block", "objective": "availability", "preventive_downtime": "1", "failure_downtime": "9"}),
    ],
)
@pytest.mark.slow
def test_every_kind_of_model_and_rule_has_its_pages(api, fit, costs):
    fleet = api.pump_fleet()
    here = fleet.removeprefix("/v1")

    def made(path, fields):
        response = api.post(path, data=fields)
        assert response.status_code == 303, re.search('id="error".*', response.text)[0]
        page = response.headers["location"]
        assert api.end_of(f"/v1{page}")["error"] is None
        return page

    model = made(f"{here}/models", fit)
    policy = made(model, PUMP_COSTS | costs)
    api.activate(fleet, {"id": int(policy.split("/")[-1])})
    api.succeeded(api.post(f"{fleet}/trends", json={}))
    assert "Failures" in shown(api, f"{here}/models")
    assert "Parameter" in api.get(model).text
    assert ("Keep repairing" in shown(api, policy)) == ("repair_cost" in costs)
    assert "Life left" in shown(api, f"{here}/asset", tag="PC1232")
    assert all(api.get(page).status_code == 200 for page in (here, f"{here}/entry", f"{policy}/report"))


@pytest.mark.slow
def test_the_decision_chart_holds_what_was_advised(api):
    fleet = api.pump_fleet()
    api.activate(fleet, policy := api.policy(api.model(fleet, PUMP_MODEL), PUMP_COSTS))
    api.event(fleet, "new", "install", 0)
    said = [api.inspect(fleet, "new", age, {"RF53H": age / 10, "RF54H": 1})["recommendation"] for age in (50, 100, 150)]
    series = {each["name"]: each for each in ok(api.get(f"{fleet}/charts/decision?asset=new"))["series"]}
    assert series["Inspections"]["y"] == [each["composite"] for each in said]
    assert series["Advice was to replace"]["x"] == [each["age"] for each in said if each["decision"] == "replace"] != []
    band, _ = ok(api.get(f"{fleet}/charts/remaining_life?asset=new"))["series"]
    assert band["upper"] == [each["rul"]["upper"] for each in said]
    assert "Give `asset`" in refused(api.get(f"{fleet}/charts/decision"))
    api.succeeded(api.post(f"{policy['location']}/bootstraps", json={"replicates": 20}))
    assert "90% of the time" in api.get(f"/policies/{policy['id']}/report").text


@pytest.mark.slow
def test_the_charts_of_a_long_life_are_thinned_and_keep_their_extremes(api):
    fleet = api.advised_fleet()
    readings = {at: (2 + at % 7 / 10, 1 + at % 5 / 10) for at in range(1, 3001)}
    # The highest composite lies at neither measurement's own peak.
    readings |= {7: (0.1, 0.1), 1234: (20, 0.5), 1236: (15, 9), 1238: (1, 10)}
    api.load(fleet, "events", "asset,meter,event\nP,0,install\n" + "".join(f"P,{at}.5,service\n" for at in range(600)))
    rows = "".join(f"P,{at},{one},{other}\n" for at, (one, other) in readings.items())
    api.load(fleet, "inspections", f"asset,meter,RF53H,RF54H\n{rows}")
    series = {each["name"]: each for each in ok(api.get(f"{fleet}/charts/decision?asset=P"))["series"]}
    assert len(ages := series["Inspections"]["x"]) <= 150
    assert {1, 7, 1236, 3000} <= set(ages)
    trace, *_, services = ok(api.get(f"{fleet}/charts/readings?asset=P&measurement=RF53H"))["series"]
    assert len(trace["x"]) <= 2001
    assert {1, 7, 1234, 1238, 3000} <= set(trace["x"])
    assert len(services["x"]) <= 400
    assert (services["x"][0], services["x"][-1]) == (0.5, 599.5)
