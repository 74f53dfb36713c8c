"""Shutdowns, the track record and e-mail in a real browser."""

from playwright.sync_api import expect

from tests.api.pages.test_browser import browser, follow, looks_whole, page, press, sign_in  # noqa: F401
from tests.servers import ADMIN_KEY
from tests.wearline.planning.test_shutdowns import aged_fleet, day


def test_a_planner_plans_a_shutdown_and_sees_how_it_has_gone(page, api):  # noqa: F811
    ages = {f"HT{age}": (age, 2) for age in (100, 500, 700, 800, 900)}
    fleet = aged_fleet(api, ages, name="Haul trucks at the stop", age_unit="km", currency="$")
    api.load(fleet, "events", "asset,meter,event\nHT1,0,install\nHT1,700,failure\nHT1,700,install\n")
    sign_in(page, ADMIN_KEY, "/")
    follow(page, "Shutdowns")
    for box in page.locator("[name=fleet]").all():
        box.set_checked(box.get_attribute("value") == fleet.split("/")[-1])
    page.get_by_label("Day of the shutdown").fill(day(30))
    page.get_by_label("Day of the next one").fill(day(20))
    page.get_by_label("Budget").fill("$2,500")
    press(page, "Plan")
    expect(page.get_by_role("alert")).to_contain_text("later than")
    looks_whole(page, "shutdowns")
    page.get_by_label("Day of the next one").fill(day(120))
    press(page, "Plan")
    expect(page.locator(".figures")).to_contain_text("$2,000")
    expect(page.locator("table").first).to_contain_text("HT900")
    looks_whole(page, "shutdown")

    api.event(fleet, "HT900", "preventive", 910)
    api.event(fleet, "HT800", "failure", 990)
    page.goto(fleet.removeprefix("/v1"))
    follow(page, "Track record")
    press(page, "Compile the record")
    expect(page.get_by_text("Failed after a warning")).to_be_visible()
    looks_whole(page, "track-record")
