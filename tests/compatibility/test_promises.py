"""A program written against a release keeps working, and what a release stored still opens."""

import copy
import gzip
import json

import pytest

from tests.client import Client, ok
from tests.compatibility.interface import breaking_changes, names
from tests.compatibility.keep import KEPT, PROBE
from tests.servers import Deployment

RELEASES = pytest.mark.parametrize("release", sorted(KEPT.iterdir()), ids=lambda folder: folder.name)


@pytest.fixture(scope="module")
def description(embedded_api):
    return ok(embedded_api.get("/openapi.json"))


@RELEASES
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


def holds(found, kept, rel):
    """Fields may have been added since."""
    if isinstance(kept, dict):
        return all(name in found and holds(found[name], value, rel) for name, value in kept.items())
    if isinstance(kept, list):
        return len(found) == len(kept) and all(holds(*pair, rel) for pair in zip(found, kept, strict=True))
    return found == (pytest.approx(kept, rel=rel) if isinstance(kept, float) else kept)


@RELEASES
@pytest.mark.parametrize("place", ["in place", "restored into PostgreSQL"])
def test_a_kept_database_opens_whole_and_its_policies_still_advise(release, place, tmp_path, request):
    kept = json.loads(gzip.decompress((release / "answers.json.gz").read_bytes()))
    (tmp_path / "wearline.db").write_bytes(gzip.decompress((release / "database.db.gz").read_bytes()))
    url = None if place == "in place" else request.getfixturevalue("postgresql").new_database()
    with Deployment(tmp_path, data_dir=tmp_path, database_url=url) as deployment:
        assert url is None or deployment.run("restore", "wearline.db").returncode == 0
        with Client(deployment.up().url, kept["key"]) as api:
            for path, answer in kept["answers"].items():
                assert holds(ok(api.get(path)), answer, 1e-6), path
            for fleet, advice in kept["advice"].items():
                found = ok(api.post(f"{fleet}/inspections", json=PROBE), 201)["recommendation"]
                assert holds(found, {name: advice[name] for name in ("decision", "rul", "failure_probability")}, 1e-4)
                # The fingerprints that keep repeats out must have stayed the same too.
                last = api.items(f"{fleet}/inspections")[-2]
                again = {name: last[name] for name in ("asset", "meter", "date", "readings")}
                ok(api.post(f"{fleet}/inspections", json=again), 200)
