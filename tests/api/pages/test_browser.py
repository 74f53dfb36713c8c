"""The pages in a real browser. With SCREENSHOTS set to a folder, each page is saved there in each of its looks."""

import os
import re
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.client import PUMPS, ok
from tests.proxy import proxying
from tests.servers import ADMIN_KEY, require

DESKTOP, PHONE = {"width": 1280, "height": 800}, {"width": 375, "height": 740}


@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=90_000)
    quiet = ["--disable-background-networking", "--disable-component-update"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=require("chromium"), args=quiet)


@pytest.fixture
def page(browser, deployment):
    """Any script error, blocked resource or request to another host fails the test."""
    faults = []
    with browser.new_context(base_url=deployment.url, viewport=DESKTOP) as context:
        page = context.new_page()
        page.on("pageerror", faults.append)
        page.on("dialog", faults.append)
        page.on("console", lambda said: "Content Security Policy" in said.text and faults.append(said.text))
        page.on("request", lambda sent: sent.url.startswith(deployment.url) or faults.append(sent.url))
        yield page
    assert faults == []


def sign_in(page, key, to):
    page.goto(to)
    page.get_by_label("Your key").fill(key)
    press(page, "Sign in")


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def follow(page, name):
    page.get_by_role("link", name=name, exact=True).first.click()


def looks_whole(page, name):
    """At both sizes every chart loads, and nothing sticks out to the side."""
    before = page.viewport_size
    for size in (DESKTOP, PHONE):
        page.set_viewport_size(size)
        page.wait_for_load_state()
        page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
        page.evaluate("Promise.all([...document.images].map(image => image.decode()))")
        if folder := os.environ.get("SCREENSHOTS"):
            page.screenshot(path=Path(folder) / f"{name}-{size['width']}.png", full_page=True)
            page.emulate_media(color_scheme="dark")
            page.screenshot(path=Path(folder) / f"{name}-{size['width']}-dark.png", full_page=True)
            page.emulate_media(color_scheme="light")
        assert page.evaluate("document.documentElement.scrollWidth") <= size["width"], name
    page.set_viewport_size(before)


@pytest.mark.on("production")  # where a page waits for its job
def test_an_engineer_takes_the_pumps_from_upload_to_an_active_policy(page):
    page.goto("/")
    looks_whole(page, "sign-in")
    sign_in(page, ADMIN_KEY, "/")
    page.get_by_label("Name", exact=True).fill("Slurry pumps")
    press(page, "Create the fleet")
    looks_whole(page, "records-empty")
    for kind, stored in (("events", "54 events"), ("inspections", "98 inspections")):
        page.get_by_label("File").set_input_files(PUMPS / f"{kind}.csv")
        expect(page.get_by_label("It holds")).to_have_value(kind)
        press(page, "Preview")
        expect(page.get_by_text("Nothing is stored yet")).to_contain_text(stored)
        looks_whole(page, "preview")
        press(page, "Import these")
        follow(page, "Back to the records")
    press(page, "Check the records")
    page.get_by_text("Outlier:").click()
    looks_whole(page, "records")

    follow(page, "look at the readings")
    for name in ("RF53H", "RF54H"):
        page.get_by_label(f"{name} when new").fill("0")
        page.get_by_label(f"Unit of {name}").fill("mm/s")
    press(page, "Save")
    page.get_by_role("combobox").select_option("RF53H")
    press(page, "Show")
    looks_whole(page, "readings")

    follow(page, "Models")
    press(page, "Fit")
    expect(page.get_by_text("How these were chosen")).to_be_visible()
    follow(page, "Models")
    page.get_by_label("Use the readings I pick").check()
    page.get_by_label("Further covariates").fill("RF53H: 5 10 15 26,84\nRF54H: 3, 7, 11, 15")
    looks_whole(page, "models")
    press(page, "Fit")
    expect(page.get_by_role("row", name="Shape β")).to_contain_text("1.464")
    for label, value in (
        ("planned replacement", "25 000"),
        ("failure, all in", "lots"),
        ("Inspection interval", "50"),
        ("one inspection", "500"),
    ):
        page.get_by_label(label).fill(value)
    press(page, "Find the best policy")
    expect(page.get_by_role("alert")).to_contain_text("'lots' is not a number")
    page.get_by_label("failure, all in").fill("162200")
    looks_whole(page, "model")
    press(page, "Find the best policy")
    expect(page.get_by_role("row", name="condition this policy")).to_contain_text("216.2")
    press(page, "Run a backtest")
    expect(page.get_by_role("row", name="What was really done")).to_contain_text("313.6")
    looks_whole(page, "policy")
    follow(page, "Report")
    looks_whole(page, "report")
    page.go_back()
    press(page, "Activate for the fleet")
    expect(page.get_by_role("row")).to_have_count(9)
    looks_whole(page, "fleet")
    with page.expect_download() as download:
        follow(page, "Download CSV")
    assert len(download.value.path().read_text().splitlines()) == 9

    page.get_by_label("Part of a tag").fill("c1232")
    press(page, "Search")
    expect(page.get_by_role("row")).to_have_count(2)
    follow(page, "PC1232")
    expect(page.get_by_text("What drives the risk")).to_be_visible()
    looks_whole(page, "asset")
    follow(page, "Inspection")
    page.get_by_label("RF53H").fill("2,5")
    looks_whole(page, "record")
    press(page, "Save the correction")
    follow(page, "All its records, to correct or leave out")
    expect(page.get_by_text("→ 2.5")).to_be_visible()
    looks_whole(page, "asset-records")
    follow(page, "Forecast")
    page.get_by_label("Length of a period").fill("30")
    press(page, "Forecast from today's condition")
    expect(page.get_by_role("row", name="In all")).to_be_visible()
    looks_whole(page, "forecast")
    follow(page, "Wearline")
    expect(page.get_by_role("heading", level=1)).to_have_text("Worklist")


def test_the_longest_names_leave_each_list_within_the_page(page, api):
    fleet = api.advised_fleet(name="W" * 200, currency="W" * 10, lead_time_days=30)
    api.event(fleet, "M" * 200, "install", 0, date="2020-01-01")
    api.inspect(fleet, "M" * 200, 150, {"RF53H": 25, "RF54H": 1}, date="2020-06-01")
    action = {"asset": "M" * 200, "status": "ordered", "work_order": "O" * 200, "note": "N" * 500}
    ok(api.post(f"{fleet}/actions", json=action))
    here = fleet.removeprefix("/v1")
    sign_in(page, ADMIN_KEY, "/")
    for path in (
        f"/?fleet={here.rpartition('/')[2]}",
        here,
        f"{here}/asset?tag={'M' * 200}",
        "/fleets",
        "/shutdowns",
        "/keys",
    ):
        page.goto(path)
        expect(page.get_by_role("main")).to_contain_text(re.compile("W{200}|M{200}"))
        looks_whole(page, "longest-names")
    ok(api.delete(fleet))


@pytest.fixture
def phone(page, api):
    """A technician's, open at the form of a fleet with one sound pump."""
    fleet = api.advised_fleet()
    api.event(fleet, "P-1/A", "install", 0)
    page.set_viewport_size(PHONE)
    key = ok(api.post("/v1/keys", json={"name": "phone", "role": "report"}))["key"]
    sign_in(page, key, f"{fleet.removeprefix('/v1')}/entry")
    return fleet


def type_in(page, meter, first, second="1", asset="P-1/A"):
    for label, value in (("Asset", asset), ("Meter", meter), ("RF53H", first), ("RF54H", second)):
        page.get_by_label(re.compile(f"^{label}")).fill(value)


def test_a_reading_typed_on_a_phone_turns_the_advice_to_replace(page, phone, api):
    page.get_by_text("Find an asset").click()
    page.get_by_label("Part of a tag").fill("p-1")
    press(page, "Search")
    follow(page, "P-1/A")
    type_in(page, "100", "1,5")
    press(page, "Get the answer")
    expect(page.get_by_role("heading")).to_have_text("✔ Don't replace")
    looks_whole(page, "answer-no")

    follow(page, "Next asset")
    type_in(page, "150", "24,5x")
    press(page, "Get the answer")
    expect(page.get_by_role("alert")).to_contain_text("Check RF53H")
    expect(page.get_by_label("Meter")).to_have_value("150")
    looks_whole(page, "entry")
    page.get_by_label("RF53H").fill("24,5")
    expect(page.get_by_text("Last: 1.5")).to_be_visible()
    press(page, "Get the answer")
    expect(page.get_by_role("alert")).to_contain_text("RF53H is 24.5 mm/s, and was 1.5")
    looks_whole(page, "entry-asked")
    page.get_by_role("button", name="Yes, that is right").dblclick()
    expect(page.get_by_role("heading")).to_have_text("✖ Replace")
    looks_whole(page, "answer-yes")
    assert [each["readings"]["RF53H"] for each in api.items(f"{phone}/inspections")] == [1.5, 24.5]

    follow(page, "Next asset")
    type_in(page, "151", "", "")
    page.get_by_text("I replaced or serviced it").click()
    page.get_by_label("Replaced before it failed").check()
    press(page, "Get the answer")
    expect(page.get_by_role("heading")).to_have_text("✔ Don't replace")
    assert [(each["age"], each["ending"]) for each in api.items(f"{phone}/histories")] == [
        (151, "preventive"),
        (0, "running"),
    ]

    follow(page, "Next asset")
    type_in(page, "16", "2", asset="p1a")
    page.get_by_title("Below the detection limit").first.click()
    press(page, "Get the answer")
    press(page, "Yes, that is right")
    expect(page.get_by_role("heading")).to_have_text("? Check the meter")
    assert api.items(f"{phone}/inspections")[-1]["readings"]["RF53H"] == 1
    press(page, "Undo this entry")
    expect(page.get_by_text("The entry is undone")).to_be_visible()
    assert len(api.items(f"{phone}/inspections")) == 2


def wait_until_kept(page):
    page.evaluate(
        "async () => { while (!navigator.serviceWorker.controller || !await caches.match(location.pathname))"
        " await new Promise(done => setTimeout(done, 50)) }"
    )


def test_entries_made_without_signal_are_kept_and_sent_later(page, phone, api):
    wait_until_kept(page)
    page.context.set_offline(True)
    for count, (reading, asset) in enumerate((("30", "P-1/A"), ("2", "P-9")), 1):
        type_in(page, "200", reading, asset=asset)
        press(page, "Get the answer")
        expect(page.get_by_text("kept on this phone")).to_have_count(count)
    page.reload()
    expect(page.get_by_text("kept on this phone")).to_have_count(2)
    assert api.items(f"{phone}/inspections") == []
    page.context.set_offline(False)
    expect(page.get_by_text("P-1/A: ✖ Replace")).to_be_visible()
    expect(page.get_by_text("P-9: not stored")).to_be_visible()
    looks_whole(page, "entry-kept")
    press(page, "Correct it")
    expect(page.get_by_label("RF53H")).to_have_value("2")
    assert len(api.items(f"{phone}/inspections")) == 1

    page.reload()
    press(page, "Correct it")
    page.get_by_label("Meter").fill("210")
    press(page, "Get the answer")
    expect(page.get_by_role("alert")).to_contain_text("P-9")
    type_in(page, "205", "31", asset="P-1/A")
    press(page, "Get the answer")
    expect(page.get_by_text("P-9: not stored")).to_be_visible()


def test_an_entry_that_is_turned_down_holds_up_no_other(page, phone, api):
    wait_until_kept(page)
    entry = {"action": "/healthz", "fields": {"asset": "stuck"}}  # it takes no POST
    page.evaluate("entry => localStorage.setItem('wearline.entry.0', JSON.stringify(entry))", entry)
    page.context.set_offline(True)
    type_in(page, "200", "30", asset="P-1/A")
    press(page, "Get the answer")
    expect(page.get_by_text("kept on this phone")).to_have_count(2)
    page.context.set_offline(False)
    expect(page.get_by_text("P-1/A: ✖ Replace")).to_be_visible()
    press(page, "Throw it away")
    press(page, "Yes, throw it away")
    expect(page.get_by_text("kept on this phone")).to_have_count(0)


@pytest.fixture
def proxy(deployment):
    with proxying(deployment.url) as server:
        yield server


def test_a_bad_gateway_or_a_weak_signal_keeps_an_entry_waiting(browser, proxy, api):
    api.event(fleet := api.advised_fleet(), "P-1/A", "install", 0)
    with browser.new_context(base_url=proxy.url, viewport=PHONE) as context:
        sign_in(page := context.new_page(), ADMIN_KEY, f"{fleet.removeprefix('/v1')}/entry")
        wait_until_kept(page)
        proxy.fault = "502"
        page.reload()
        type_in(page, "50", "1")
        press(page, "Get the answer")
        expect(page.get_by_text("The server cannot be reached")).to_be_visible()
        proxy.fault = "silent"
        type_in(page, "90", "30")
        press(page, "Get the answer")
        expect(page.get_by_text("The signal is too weak").first).to_be_visible()
        page.reload()
        expect(page.get_by_text("kept on this phone")).to_have_count(2)
        proxy.fault = None
        page.reload()
        press(page, "Yes, that is right")
        expect(page.get_by_text("P-1/A: ✖ Replace")).to_be_visible()
    assert [each["meter"] for each in api.items(f"{fleet}/inspections")] == [50, 90]


def test_an_admin_gives_out_a_key_and_adds_a_webhook_in_the_dark(page, deployment, api):
    api.new_fleet(name="Fans/North")
    sign_in(page, ADMIN_KEY, "/fleets/Fans%2FNorth")
    expect(page.get_by_role("heading").first).to_have_text("Fans/North")
    follow(page, "Admin")
    page.get_by_label("Who holds it").fill("Ana")
    page.get_by_label("Expires on").fill("2199-03-12")
    page.get_by_label("Fans/North").check()
    press(page, "Make the key")
    looks_whole(page, "secret")
    follow(page, "Done")
    expect(page.get_by_role("row", name="Fans/North")).to_contain_text("2199-03-12")
    looks_whole(page, "keys")
    follow(page, "Fans/North")
    page.get_by_label("Address").fill(f"{deployment.url}/healthz")
    press(page, "Add the webhook")
    follow(page, "Done")
    looks_whole(page, "webhooks")
    page.goto("/nowhere")
    looks_whole(page, "nowhere")
    page.emulate_media(color_scheme="dark")
    expect(page.locator("body")).to_have_css("background-color", "rgb(17, 23, 30)")
