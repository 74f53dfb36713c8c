"""The planner's day in a real browser."""

import re

from playwright.sync_api import expect

from tests.api.pages.test_browser import PHONE, browser, follow, looks_whole, page, press, sign_in  # noqa: F401
from tests.client import ok
from tests.servers import ADMIN_KEY
from tests.wearline.worklist.test_worklist import HEALTHY, WORN, WORSE, day, pumps


def test_a_planner_orders_defers_and_finds_the_spares_on_a_phone(page, api):  # noqa: F811
    fleet = pumps(api, P1=WORSE, P2=WORN, P3=HEALTHY)
    number = fleet.rpartition("/")[2]
    page.set_viewport_size(PHONE)
    sign_in(page, ADMIN_KEY, f"/fleets/{number}/spares")
    page.get_by_label("Lead time").fill("45")
    page.get_by_label("Currency").fill("$")
    press(page, "Save")
    expect(page.get_by_text("Needed in the next 45 days")).to_be_visible()
    looks_whole(page, "spares")

    follow(page, "The fleet's worklist")
    follow(page, "Status of P1")
    page.get_by_label("Work order").fill("WO-17")
    looks_whole(page, "status")
    press(page, "Save the status")
    expect(page.get_by_role("row", name="P1")).to_contain_text(re.compile(r"\$[\d,]+.*Ordered WO-17", re.DOTALL))
    follow(page, "Status of P2")
    page.get_by_label("Deferred").check()
    page.get_by_label("Why").fill("<b>No crane</b>")
    press(page, "Save the status")
    expect(page.get_by_role("alert")).to_contain_text("Choose the day")
    page.get_by_label("Until").fill(day(9))
    press(page, "Save the status")
    expect(page.get_by_role("row", name="P2")).to_contain_text("operator: <b>No crane</b>")
    looks_whole(page, "worklist")
    follow(page, "Open")
    expect(page.locator("tbody tr")).to_have_count(1)

    api.inspect(fleet, "P2", 105, WORSE)
    page.reload()
    follow(page, "Status of P2")
    expect(page.locator("tbody tr").first).to_contain_text("The risk has risen")
    looks_whole(page, "history")


def test_costs_are_typed_and_shown_in_the_fleets_currency(api):
    model = api.model(api.new_fleet(currency="$"), {"parameters": {"beta": 3.0, "eta": 900.0}})
    form = {"preventive_cost": "$52,000", "failure_cost": "520,000 USD", "rule": "age"}
    location = api.post(f"/models/{model['id']}", data=form).headers["location"]
    assert api.end_of(f"/v1{location}")["request"]["failure_cost"] == 520_000
    assert "costs $52,000 and a failure $520,000" in api.get(location).text
    assert ok(api.get(f"/v1{location}/charts/cost_curve"))["y_label"] == "Cost per day ($)"
