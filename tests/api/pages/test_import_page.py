"""The import page in a real browser: the trucks' two files go in as they are, with no JSON."""

import gzip

from playwright.sync_api import expect

from tests.api.pages.test_browser import browser, follow, looks_whole, page, press, sign_in  # noqa: F401
from tests.client import TRUCKS
from tests.servers import ADMIN_KEY


def upload(page, file):  # noqa: F811
    page.get_by_label("File").set_input_files(file)
    press(page, "Preview")


def text_file(content):
    return {"name": "export.csv", "mimeType": "text/csv", "buffer": content}


def test_the_trucks_go_in_by_menus_and_next_months_file_takes_one_click(page, api):  # noqa: F811
    fleet = api.new_fleet(age_unit="hours", measurements=[])
    sign_in(page, ADMIN_KEY, f"{fleet.removeprefix('/v1')}/records")
    verdict, figures = page.locator(".verdict"), page.locator(".figures dd")

    upload(page, TRUCKS / "work_orders.csv.gz")
    expect(verdict).to_contain_text("3,843 work orders")
    expect(page.locator(".file th", has_text="ACTFINISH").get_by_role("combobox")).to_have_value("date")
    looks_whole(page, "work-orders")
    page.get_by_label("ENGINE (288)").check()
    for code in ("SEIZED: Failure", "BEARING: Failure", "CHANGEOUT: Planned"):
        page.get_by_label(code).check()
    press(page, "Preview again")
    expect(figures).to_have_text(["74", "22", "22", "30"])
    looks_whole(page, "work-orders-marked")
    press(page, "Import these")
    follow(page, "Back to the records")

    upload(page, TRUCKS / "oil_lab.csv.gz")
    expect(verdict).to_contain_text("Transmission Fe")
    page.get_by_label("Engine (3,824)").check()
    expect(page.get_by_role("button", name="Import these")).to_be_disabled()
    page.locator(".file th", has_text="Pb").first.get_by_role("combobox").select_option("Left out")
    press(page, "Preview again")
    expect(verdict).to_contain_text("New measurements: Fe, Cu, Si.")
    looks_whole(page, "oil-lab")
    press(page, "Import these")
    follow(page, "Back to the records")

    later = b"9,HT101,Engine failed,EM,CLOSE,2026-12-15 08:00,ENGINE,SEIZED,33700\n"
    later += b"10,HT102,Threw a rod,EM,CLOSE,2026-12-15 09:00,ENGINE,CONROD,33700\n"
    upload(page, text_file(gzip.decompress((TRUCKS / "work_orders.csv.gz").read_bytes()) + later))
    expect(figures).to_have_text(["75", "23", "22", "30"])
    expect(page.get_by_text("Check that none is a replacement")).to_contain_text("CONROD")
    press(page, "Import these")
    expect(verdict).to_contain_text("They added 2 events")


def test_a_file_that_cannot_be_read_is_shown_with_its_question(page, api):  # noqa: F811
    fleet = api.new_fleet(age_unit="km", measurements=[])
    sign_in(page, ADMIN_KEY, f"{fleet.removeprefix('/v1')}/records")
    upload(page, text_file(b"Wagen;Was;Tag;Odometer miles\n<b>7;kaputt;01/02/2024;100"))
    expect(page.locator(".verdict")).to_contain_text("A choice is needed")
    looks_whole(page, "import-question")
    for column, meaning in (("Wagen", "Asset"), ("Was", "Event code"), ("Tag", "Date")):
        page.locator(".file th", has_text=column).first.get_by_role("combobox").select_option(label=meaning)
    press(page, "Preview again")
    expect(page.locator(".verdict")).to_contain_text("more than one order")
    page.get_by_label("Dates").select_option("Day first")
    page.get_by_label("kaputt: Failure").check()
    press(page, "Preview again")
    press(page, "Import these")
    expect(page.locator(".verdict")).to_contain_text("They added")
    [event] = api.items(f"{fleet}/events")
    assert [event[name] for name in ("asset", "event", "date", "meter")] == ["<b>7", "failure", "2024-02-01", 160.9344]
