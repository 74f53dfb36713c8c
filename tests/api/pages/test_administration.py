"""The pages for records, keys and webhooks, and addresses that are odd or wrong."""

import re
from datetime import timedelta
from urllib.parse import quote

import pytest

from tests.client import Client, ok, refused
from tests.pages import shown
from wearline.core.fields import utc_now


@pytest.mark.slow
def test_any_record_is_corrected_left_out_restored_and_removed(api):
    fleet = api.advised_fleet()
    install = api.event(fleet, "A", "install", 0, date="2020-01-01")
    read = api.inspect(fleet, "A", 100, {"RF53H": 30, "RF54H": 0.1234567890123})
    here = fleet.removeprefix("/v1")
    event, inspection = f"{here}/records/events/{install['id']}", f"{here}/records/inspections/{read['id']}"

    def send(page, **changes):
        fields = dict(re.findall(r'<input name="([^"]+)" value="([^"]*)"', shown(api, page)))
        return api.post(page, data=fields | changes).status_code

    assert send(inspection, **{"reading:RF53H": "3,0"}) == 303
    assert api.items(f"{fleet}/recommendations")[0]["readings"] == {"RF53H": 3, "RF54H": 0.1234567890123}
    assert [send(event, meter="x"), send(event, meter="10"), send(event, action="exclude")] == [422, 303, 422]
    assert [send(each, action="exclude", reason="A trial") for each in (event, inspection)] == [303, 303]
    [life] = api.items(f"{fleet}/histories")
    assert (life["excluded"], life["inspections"], life["start_date"]) == ("A trial", 0, "2020-01-01")
    assert [send(event, action="restore"), send(inspection, action="remove", reason="Not ours")] == [303, 303]
    assert (api.items(f"{fleet}/histories")[0]["excluded"], api.items(f"{fleet}/inspections")) == (None, [])
    assert send(f"{here}/asset/records?tag=A", new_tag="B", **{"name:0": "kW", "value:0": "75"}) == 303
    assert [(each["tag"], each["attributes"]) for each in api.items(f"{fleet}/assets")] == [("B", {"kW": 75})]
    assert "RF53H: 30 → 3" in shown(api, f"{here}/asset/records", tag="B", kind="events")


@pytest.mark.on("sqlite", "postgresql")
@pytest.mark.slow
def test_a_key_notes_its_use_once_in_a_while_and_expires(api, deployment):
    made = api.post("/keys", data={"name": "Visitor", "role": "read", "expires_at": "2199-01-01"})
    secret = re.search(r"wl_[\w-]+", made.text)[0]

    def stored():
        return [each for each in api.items("/v1/keys") if each["name"] == "Visitor"][-1]

    assert (stored()["expires_at"], stored()["last_used_at"]) == ("2199-01-01T00:00:00Z", None)
    key = f"/keys/{stored()['id']}"
    with Client(deployment.url, secret) as visitor:
        assert visitor.get("/keys").status_code == 403
        first = deployment.wait_for(lambda: stored()["last_used_at"])
        assert "in the future" in refused(api.patch(f"/v1{key}", json={"expires_at": "2020-01-01"}))
        ok(api.patch(f"/v1{key}", json={"expires_at": (utc_now() + timedelta(seconds=3)).isoformat()}))
        deployment.wait_for(lambda: visitor.get("/v1/fleets").status_code == 401)
        assert "expired" in refused(visitor.get("/v1/fleets"), 401)
        assert (stored()["last_used_at"], "Expired" in shown(api, "/keys", limit=1000)) == (first, True)
        api.post(f"{key}/expiry", data={"expires_at": ""})
        ok(visitor.get("/v1/fleets"))
        api.post(f"{key}/revoke")
        refused(visitor.get("/v1/fleets"), 401)


def test_a_webhook_is_added_watched_and_removed(deployment, api):
    fleet = api.advised_fleet()
    page = f"{fleet.removeprefix('/v1')}/webhooks"
    assert api.post(page, data={"url": "nowhere", "event": "job.ended"}).status_code == 422
    assert "whsec_" in api.post(page, data={"url": f"{deployment.url}/healthz", "event": "decision.changed"}).text
    api.event(fleet, "A", "install", 0)
    deployment.wait_for(lambda: "405" in shown(api, page))
    assert "whsec_" not in shown(api, page)
    api.post(f"{page}/{api.items(f'{fleet}/webhooks')[0]['id']}/remove")
    assert api.items(f"{fleet}/webhooks") == []


def test_a_wrong_address_gets_a_page_outside_the_api(api):
    for path in ("/nowhere", "/fleets/1/nowhere", "/v1x", "/static/none.css", "/sign-out"):
        response = api.get(path)
        assert (response.is_client_error, response.headers["content-type"][:9]) == (True, "text/html"), path
    refused(api.get("/v1/nowhere"), 404)


def test_a_fleet_is_reached_by_a_name_with_a_slash(api):
    for name in ("A/B", "A%2FB", "Süd/assets 100%"):
        api.new_fleet(name=name)
        fleet = f"/fleets/{quote(name, safe='')}"
        assert ok(api.get(f"/v1{fleet}"))["name"] == name
        api.event(f"/v1{fleet}", "P/1", "install", 0)
        assert ok(api.get(f"/v1{fleet}/assets/P%2F1"))["tag"] == "P/1"
        assert name in shown(api, f"{fleet}/entry")
