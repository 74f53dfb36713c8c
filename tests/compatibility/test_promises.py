"""A program written against a release keeps working, and what a release stored still opens."""

import copy
import json
import re

import pytest
from standardwebhooks import Webhook

from tests.client import ok
from tests.compatibility.comparing import differences, figures
from tests.compatibility.interface import breaking_changes, names
from tests.compatibility.opening import KEPT, opened, read, take
from tests.compatibility.pumps import PROBE
from tests.servers import wait_for

DATABASES = sorted(KEPT.iterdir())
RELEASES = [folder for folder in DATABASES if not folder.name.endswith("-full")]
FINGERPRINTED = ("asset", "meter", "date", "readings", "external_id")
# What is made after a restore is numbered from the clock, where a release gave out lost ids and cursors again.
RENUMBERED = re.compile(r" (policy|cursor) was '?\d+'?, and is '?\d{14,15}'?$")
# How the differences begin from answers that a release had wrong. Each right answer has a test of its own.
CORRECTED = (
    # Each point after the first counted the asset's earlier lives once more, and so disagreed with the advice given.
    "/v1/fleets/11/charts/remaining_life?asset=A7 ",
    # Unlike live advice, a replay gave credit for implausibly safe readings,
    "GET /v1/backtests/105 held_out remaining_life ",
    "POST /v1/policies/11/backtests held_out remaining_life ",
    # and passed over a sample that was drawn at a service.
    "POST /v1/policies/59/backtests in_sample policy ",
    "POST /v1/policies/59/backtests held_out policy ",
    # A model fitted afresh in each fold left the services on record out of its chains.
    *(f"POST /v1/policies/{id}/backtests held_out {part} " for id in (5, 17) for part in ("policy", "age")),
    *(f"POST /v1/policies/{id}/backtests held_out remaining_life " for id in (5, 17, 59)),
    # A new fit of an intensity model had no evidence.
    *(f"GET /v1/models/103 {field} was None, " for field in ("verdict", "evidence")),
    # A new joined policy had no availability.
    "POST /v1/fleets/15/policies availability was None, ",
    # With few failures, the bounds on β and η covered too seldom.
    *(f"GET /v1/models/102 evidence estimates {name} {end} " for name in ("beta", "eta") for end in ("lower", "upper")),
    # Advice from a doubtful model was not flagged.
    "POST /v1/fleets/9/inspections recommendation flags was [], and is ['doubtful_model']",
    "POST /v1/fleets/11/inspections recommendation flags was [], and is ['failures_left_out']",
    # The processor's sorting instructions chose among equally near paths of readings, so each kind gave its own counts.
    "POST /v1/fleets/7/forecasts periods[",
    "POST /v1/fleets/7/forecasts total failures mean was 1.6953, and is 1.6946",
    "POST /v1/fleets/7/forecasts total planned mean was 1.0607, and is 1.0592",
    "POST /v1/fleets/7/forecasts total spares mean was 2.756, and is 2.7538",
    "POST /v1/fleets/7/forecasts total cost mean was 11232.5, and is 11226.8",
    "POST /v1/fleets/7/forecasts modes[0] failures was 1.6953, and is 1.6946",
)
# The best age was priced by the model, and so was not the best wherever the model was wrong.
BEST_AGE = re.compile(r"/backtests\S* (in_sample|held_out) age ")


@pytest.fixture(scope="module")
def description(api):
    return ok(api.get("/openapi.json"))


@pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)
def test_nothing_in_the_interface_is_taken_away(release, description):
    assert list(breaking_changes(json.loads((release / "openapi.json").read_text()), description)) == []
    assert set((release / "names.txt").read_text().splitlines()) <= set(names())


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (lambda schemas: schemas["RecommendationOut"]["properties"].pop("hazard"), "hazard:number is no longer given"),
        (lambda schemas: schemas["RecommendationOut"]["properties"]["asset"].update(type="null"), "is a new type"),
        (lambda schemas: schemas["EventIn"]["properties"].pop("mode"), "mode:string is no longer taken"),
        (lambda schemas: schemas["EventIn"]["properties"]["event"]["enum"].pop(), "takes fewer values"),
        (lambda schemas: schemas["EventIn"]["required"].append("date"), "now needs date"),
        (lambda schemas: schemas["EventIn"]["properties"]["asset"].update(maxLength=9), "tighter bounds"),
        (lambda schemas: schemas["FleetIn"]["properties"]["clock"].update(default="calendar"), "another default"),
    ],
)
def test_a_break_would_be_noticed(description, change, fault):
    change((changed := copy.deepcopy(description))["components"]["schemas"])
    assert any(fault in each for each in breaking_changes(description, changed))


@pytest.mark.parametrize("folder", DATABASES, ids=lambda folder: folder.name)
@pytest.mark.parametrize("place", ["in place", pytest.param("restored into PostgreSQL", marks=pytest.mark.server)])
@pytest.mark.slow
def test_a_kept_database_opens_whole_and_still_works(folder, place, tmp_path, request):
    database, kept = read(folder)
    url = None if place == "in place" else request.getfixturevalue("postgresql").new_database()
    with opened(database, kept, tmp_path, url) as (api, messages):
        assert unexplained(changed_answers(api, kept["answers"]), is_restored=bool(url)) == []
        if not url or folder in RELEASES:  # the work on a full database takes minutes, and is alike on both
            assert unexplained(changed_work(api, steps_of(kept)), is_restored=bool(url)) == []
        check_repeats(api, kept["answers"])
        if kept.get("webhook"):
            check_webhook(api, kept["webhook"], messages)


def unexplained(changes, is_restored):
    changes = [each for each in changes if not each.startswith(CORRECTED) and not BEST_AGE.search(each)]
    return [each for each in changes if not (is_restored and RENUMBERED.search(each))]


def steps_of(kept):
    """The oldest database has only each fleet's advice on one probe."""
    return kept.get("steps") or [
        {"method": "POST", "path": f"{fleet}/inspections", "body": PROBE, "answer": {"recommendation": advice}}
        for fleet, advice in kept["advice"].items()
    ]


def changed_answers(api, answers):
    for path, answer in answers.items():
        is_worded_anew = "/charts/" in path or path.endswith("/freshness")
        yield from differences(ok(api.get(path)), figures(answer) if is_worded_anew else answer, 1e-6, path)


def changed_work(api, steps):
    for step in steps:
        yield from differences(take(api, step), figures(step["answer"]), 1e-4, f"{step['method']} {step['path']}")


def check_repeats(api, answers):
    """The fingerprints that keep repeats out must have stayed the same."""
    for path, answer in answers.items():
        if path.endswith("/inspections"):
            record = answer["items"][len(answer["items"]) // 2]  # the last ones may have been undone
            ok(api.post(path, json={name: record[name] for name in FINGERPRINTED}), 200)


def check_webhook(api, webhook, messages):
    """It is listed, and the delivery that was pending arrives, signed with its secret."""
    [found] = api.items(webhook["list"])
    assert all(found[name] == webhook[name] for name in ("id", "events", "created_at"))
    headers, body = wait_for(lambda: messages)[0]
    message = Webhook(webhook["secret"]).verify(body, headers)
    assert (message["type"], message["data"]["asset"]) == ("decision.changed", webhook["pending_asset"])
