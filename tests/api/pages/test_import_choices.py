"""The import page's form, posted as a browser would, on both databases."""

import time

import pytest


def submitted(api, path, **request):
    """The page that the form leads to, once its job has ended, and that page's address."""
    address = api.post(path, **request).headers["location"]
    while "data-job" in (text := api.get(address).text):
        time.sleep(0.05)
    return text, address


@pytest.mark.on("sqlite", "postgresql")
@pytest.mark.slow
def test_words_and_answers_are_remembered_until_the_import_is_undone(api):
    fleet = api.new_fleet(age_unit="hours")
    records = f"{fleet.removeprefix('/v1')}/records"
    content = b"WONUM,asset,Machine Hours,SMU,Description\n1,A,100,7,Pump seized\n2,A,150,8,Greased\n"
    upload = {"data": {"kind": "events"}, "files": {"file": content}}
    text, preview = submitted(api, records, **upload)
    assert "could be the working age" in text
    choices = {"dry_run": "true", "column:2": "meter", "column:3": "none", "words:failure": "seized, broke"}
    text, preview = submitted(api, preview, data=choices | {"blanks": "ND, -999"})
    assert 'value="ND, -999"' in text
    assert "2 events" in text
    _, imported = submitted(api, preview, data={"skip_bad_rows": ""})
    assert [(each["event"], each["meter"]) for each in api.items(f"{fleet}/events")] == [
        ("failure", 100),
        ("install", 100),
    ]
    assert "2 were there already" in submitted(api, records, **upload)[0]
    api.succeeded(api.post(f"/v1{imported}/undo"))
    assert "could be the working age" in submitted(api, records, **upload)[0]


def test_a_question_and_a_bad_row_are_put_in_the_words_of_the_page(api):
    records = f"{api.new_fleet().removeprefix('/v1')}/records"
    for rows, said in (
        ("A,01/02/2020,1", "order of “Dates”"),
        ("A,2020-01-01,1\nA,2020-02-01,1\nA,2020-03-01,#REF!", "“Also blanks”"),
    ):
        file = f"asset,date,RF53H\n{rows}\n".encode()
        assert said in submitted(api, records, data={"kind": "inspections"}, files={"file": file})[0]
