"""The entry form without scripts: tags, detection limits, questions and undoing."""

import html
import re
from datetime import timedelta

import pytest

from tests.client import Client, ok
from wearline.core.fields import utc_now

IRON = [{"name": "Fe", "unit": "ppm"}, {"name": "Heat"}]


def days_ago(days):
    return (utc_now() - timedelta(days)).isoformat()


@pytest.fixture
def truck(api):
    """The form of a fleet whose HT130 runs 10 hours a day, and last showed 11,500 hours and 84 ppm."""
    fleet = api.new_fleet(age_unit="hours", measurements=IRON)
    api.event(fleet, "HT130", "install", 10_000, date=days_ago(175))
    for step, iron in enumerate((9, 22, 35, 50, 66, 84), 1):
        readings = {"Fe": iron, "Heat": 641 + step % 3}
        api.inspect(fleet, "HT130", 10_000 + 250 * step, readings, date=days_ago(175 - 25 * step))
    return fleet, f"{fleet.removeprefix('/v1')}/entry"


def entry(**fields):
    typed = {"asset": "HT130", "meter": "11750", "date": days_ago(0), "Fe": "95", "Heat": "642"} | fields
    return {f"reading:{name}" if name in ("Fe", "Heat") else name: value for name, value in typed.items()}


def said(response):
    return html.unescape(re.search(r'id="error"[^>]*>(.*)</p>', response.text)[1])


@pytest.mark.parametrize(
    ("slip", "question"),
    [
        ({"Fe": "950"}, "Fe is 950 ppm, and was 84."),
        ({"Fe": "9,5"}, "Fe is 9.5 ppm, and was 84."),
        ({"Heat": "462"}, "Heat is 462, and was 641."),
        ({"meter": "1175"}, "it has gone down"),
        ({"meter": "12750"}, "less time than that has passed"),
    ],
)
def test_a_far_value_is_stored_only_once_that_very_entry_is_confirmed(api, truck, slip, question):
    (fleet, page), typed = truck, entry(**slip)
    asked = api.post(page, data=typed)
    assert (asked.status_code, question in said(asked)) == (422, True), said(asked)
    confirmed = {"confirmed": re.search(r'name="confirmed" value="(\w+)"', asked.text)[1]}
    assert api.post(page, data=typed | confirmed | {"reading:Fe": "9500"}).status_code == 422
    assert len(api.items(f"{fleet}/inspections")) == 6
    assert [api.post(page, data=each).status_code for each in (typed | confirmed, typed)] == [303, 303]
    assert len(api.items(f"{fleet}/inspections")) == 7


def test_the_form_shows_the_last_values_and_expects_a_drop_after_a_service(api, truck):
    fleet, page = truck
    assert re.findall(r"<b>(.*?)</b>", api.get(page, params={"tag": "ht 130"}).text) == ["HT130", "11,500", "84", "641"]
    api.event(fleet, "HT130", "service", 11_500, date=days_ago(24))
    assert api.post(page, data=entry(Fe="<8")).status_code == 303
    assert api.items(f"{fleet}/inspections")[-1]["readings"]["Fe"] == 4
    api.load(fleet, "inspections", "asset,meter,Fe\nHT130,10100,<2", mapping='{"below_limit": "limit"}')
    assert api.post(page, data=entry(Fe="<8", meter="11751")).status_code == 303
    assert api.items(f"{fleet}/inspections")[-1]["readings"]["Fe"] == 8


def test_a_tag_is_found_however_it_is_typed_but_never_guessed(api):
    fleet = api.new_fleet(measurements=IRON)
    for tag in ("HT130", "HT\u00a07", "P1-11", "K-1", "K 1", "НАСОС 2"):
        api.event(fleet, tag, "install", 0)
    page = f"{fleet.removeprefix('/v1')}/entry"
    for typed in ("ht-130", "HT 7", "HT\u00a07", "насос2", "K 1"):
        assert api.post(page, data=entry(asset=typed)).status_code == 303, typed
    stored = [each["asset"] for each in api.items(f"{fleet}/inspections")]
    assert stored == ["HT130", "HT\u00a07", "HT\u00a07", "НАСОС 2", "K 1"]
    assert "Is it P1-11?" in said(api.post(page, data=entry(asset="P11-1")))
    assert "Is it K-1 or K 1?" in said(api.post(page, data=entry(asset="k1")))
    assert [each["tag"] for each in api.items(f"{fleet}/assets", search="t 13")] == ["HT130"]


def test_whoever_made_an_entry_can_undo_all_of_it_once(deployment, api, truck):
    fleet, page = truck
    before = api.items(f"{fleet}/histories")
    own, other = (ok(api.post("/v1/keys", json={"name": name, "role": "report"}))["key"] for name in ("Ana", "Bo"))
    with Client(deployment.url, own) as ana, Client(deployment.url, other) as bo:
        answer = ana.post(page, data=entry(work="failure"), follow_redirects=True)
        assert api.items(f"{fleet}/histories") != before
        undo = {"entry": re.search(r'name="entry" value="(\w+)"', answer.text)[1]}
        statuses = [each.post(page.replace("entry", "undo-entry"), data=undo).status_code for each in (bo, ana, ana)]
    assert (statuses, api.items(f"{fleet}/histories")) == ([409, 303, 409], before)
    assert [(each["action"], each["by"]) for each in api.items(f"{fleet}/corrections")] == [("removed", "Ana")] * 3
