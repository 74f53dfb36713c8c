"""A post asks each rule once, and the worklist gets from that answer what it would get from the stored advice."""

from collections import Counter
from datetime import date, timedelta

import pytest
from sqlalchemy import select

from tests.client import PUMP_COSTS, PUMP_PARAMETERS, ok
from wearline.advice.refresh import refresh_worklist
from wearline.policies import answers
from wearline.policies.stored import by_rule, deciding_policy, parts_of
from wearline.records.tables import Asset, Fleet
from wearline.worklist.tables import WorkItem

BEARING = {"parameters": PUMP_PARAMETERS, "mode": "bearing", "component": "drive"}
EROSION = {"parameters": {"beta": 4, "eta": 900}, "mode": "erosion", "component": "drive"}
SEAL = {"parameters": {"beta": 3, "eta": 1500}, "component": "seal"}
LOW, HIGH = {"RF53H": 1, "RF54H": 1}, {"RF53H": 30, "RF54H": 0}


def day(age):
    return str(date.today() - timedelta(200 - age))


@pytest.fixture(scope="module", params=["alone", "separately", "together"])
def fleet(api, request):
    if request.param == "alone":
        return api.advised_fleet()
    fleet = api.new_fleet()
    policies = [api.policy(api.model(fleet, model), PUMP_COSTS)["id"] for model in (BEARING, EROSION, SEAL)]
    joined = api.post(f"{fleet}/policies", json={"policies": policies, "optimise": request.param})
    api.activate(fleet, api.succeeded(joined))
    return fleet


def stored(session, fleet):
    return session.get_one(Fleet, int(fleet.rpartition("/")[2]))


@pytest.fixture
def calls(deployment, fleet, monkeypatch):
    """By rule: how often it is asked for a wait, and its predictor for a remaining life."""
    counts = []

    def count(owner, name, counter):
        original = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *arguments: counter.update([name]) or original(*arguments))

    with deployment.database.read() as session:
        policy_id = stored(session, fleet).policy_id
        for part, *_ in by_rule(parts_of(session, policy_id)):
            policy = deciding_policy(session, policy_id, part)
            counts.append(counter := Counter())
            count(policy.rule, "wait", counter)
            count(policy.predictor, "remaining_life", counter)
    return counts


def post_after_install(api, fleet, tag, readings, calls):
    api.event(fleet, tag, "install", 0, date=day(0))
    for counter in calls:
        counter.clear()
    return api.inspect(fleet, tag, 100, readings, date=day(100))["recommendation"]


def test_an_ordinary_post_asks_each_rule_once(api, fleet, calls):
    advice = post_after_install(api, fleet, "sound", LOW, calls)
    [item] = api.items("/v1/worklist", fleet=fleet.rpartition("/")[2], search="sound")
    assert (advice["decision"], bool(advice["rul"]), bool(item["due_date"])) == ("dont_replace", True, True)
    assert calls == [{"wait": 1, "remaining_life": 1}] * len(calls)


def test_a_limit_takes_a_few_more_calls_of_its_own_rule(api, fleet, calls):
    assert "the limit" in post_after_install(api, fleet, "shaking", HIGH, calls)["reason"]
    *others, most = sorted(counter["wait"] for counter in calls)
    assert (others, most <= 4) == ([1] * len(others), True)


def test_batches_and_stored_states_give_what_single_posts_give(api, deployment, fleet, monkeypatch):
    """The batches are of two, and a failed seal puts the parts' batches out of step."""
    monkeypatch.setattr(answers, "BATCH", 2)
    inspections = {
        way: [
            {"asset": f"{way} {n}", "meter": 60 + 20 * n, "date": day(60 + 20 * n), "readings": LOW | {"RF53H": 3 * n}}
            for n in range(5)
        ]
        for way in ("single", "batch")
    }
    for way, items in inspections.items():
        for item in items:
            api.event(fleet, item["asset"], "install", 0, date=day(0))
        api.event(fleet, f"{way} 0", "failure", 50, date=day(50), component="seal")
    singly = [ok(api.post(f"{fleet}/inspections", json=item)) for item in inspections["single"]]
    batched = ok(api.post(f"{fleet}/inspections/batch", json={"items": inspections["batch"]}))["items"]
    for one, other in zip(singly[1:], batched[1:], strict=True):
        expected, found = one["recommendation"], other["record"]["recommendation"]
        assert found["rul"] == pytest.approx(expected["rul"], rel=1e-9)
        assert found["failure_probability"] == pytest.approx(expected["failure_probability"], rel=1e-9)

    with deployment.database.write() as session:
        own = stored(session, fleet)
        rows = select(WorkItem.__table__).where(WorkItem.fleet_id == own.id).order_by(WorkItem.asset_id)
        posted = session.execute(rows).all()
        refresh_worklist(session, own, session.scalars(select(Asset).filter_by(fleet_id=own.id)).all())
        assert sum(row.risk is not None and row.cost_of_waiting is not None for row in posted) >= 8
        for before, after in zip(posted, session.execute(rows).all(), strict=True):
            assert after._asdict() == before._asdict() | {"risk": before.risk and pytest.approx(before.risk, rel=1e-9)}
