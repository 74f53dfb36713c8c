"""Activation in pieces, step by step on both databases. tests/worker kills real workers in the middle of one."""

from collections import Counter

import pytest
from sqlalchemy import func, select

from tests.wearline.plant import Plant
from wearline.access.callers import OPERATOR
from wearline.advice import activation, piecewise
from wearline.advice.activation import cancel_and_take_back, settle_switches
from wearline.advice.feed import read_feed
from wearline.advice.recommendations import count_decisions, current_condition, list_current, show_recommendation
from wearline.advice.tables import Recommendation, Switch
from wearline.core.errors import Conflict
from wearline.core.paging import Paging
from wearline.jobs.run import run_job
from wearline.planning.digests import digest_of
from wearline.planning.spares import spares_for
from wearline.planning.worklist import list_work

ASSETS, IN_THE_SWITCH = 130, 100
ALL = Paging(limit=1_000)


@pytest.fixture
def plant(database, monkeypatch):
    """A fleet for which the switch has time for one piece only. The `early` policy replaces more than the `late`."""
    monkeypatch.setattr(activation, "_SWITCH_SECONDS", 0)
    monkeypatch.setattr(activation, "_FEWEST_IN_A_SHARE", 10)
    monkeypatch.setattr(activation, "_SQLITE_PAUSE", 0)
    plant = Plant(database, assets=ASSETS)
    plant.early, plant.late = plant.policy(failure_cost=500_000), plant.policy(failure_cost=60_000)
    return plant


def shown(plant):
    """The list of advice and the worklist, without what changes when the same advice is given again."""
    with plant.reading() as (session, fleet):
        advice, work = list_current(session, fleet, ALL).items, list_work(session, OPERATOR, ALL).items
    return (
        [each.model_dump(exclude={"id", "created_at"}) for each in advice],
        [each.model_dump(exclude={"recommendation"}) for each in work],
    )


def is_settled(plant):
    with plant.reading() as (session, _):
        return session.scalar(select(Switch)) is None


@pytest.mark.slow
def test_pieces_give_what_one_transaction_gives(plant, monkeypatch):
    job = plant.finish(plant.activate(plant.early))
    in_pieces = shown(plant)
    assert len(plant.subjobs(job.id)) == (1 if plant.database.is_sqlite else 3)
    assert Counter(each["decision"] for each in in_pieces[0]) == +Counter(job.result["decisions"])
    assert (len(in_pieces[0]), is_settled(plant)) == (ASSETS, True)

    monkeypatch.setattr(activation, "_SWITCH_SECONDS", 1_000)
    plant.finish(plant.activate(plant.late))
    assert shown(plant) != in_pieces
    assert plant.subjobs(plant.finish(plant.activate(plant.early)).id) == []
    assert shown(plant) == in_pieces


@pytest.mark.slow
def test_after_the_switch_nothing_shows_the_former_advice(plant):
    plant.finish(plant.activate(plant.early))
    run_job(plant.database, job_id := plant.activate(plant.late))
    assert plant.job(job_id).status == "running"
    posted = plant.post("P129", 400).recommendation
    assert (posted.policy, posted.age) == (plant.late, 400)

    waiting = {f"P{number}" for number in range(IN_THE_SWITCH, ASSETS - 1)}
    with plant.reading() as (session, fleet):
        advice = list_current(session, fleet, ALL).items
        assert {each.policy for each in advice} == {plant.late}
        awaited = [each for each in advice if each.flags == ["policy_changing"]]
        assert {(each.asset, each.decision, each.rul) for each in awaited} == {(t, "no_advice", None) for t in waiting}
        assert any("called for its replacement" in each.reason for each in awaited)
        assert show_recommendation(session, OPERATOR, awaited[0].id) == awaited[0]
        for decision, count in count_decisions(session, fleet).items():
            tags = {each.asset for each in advice if each.decision == decision}
            assert {each.asset for each in list_current(session, fleet, ALL, decision=decision).items} == tags
            items = list_work(session, OPERATOR, ALL, decision=decision).items
            assert ({each.asset for each in items}, count) == (tags, len(tags))
            assert all(each.decision == decision for each in items)
            assert all(each.due_date is each.cost_of_waiting is None for each in items if each.asset in waiting)
        assert f"{len(waiting)} without advice" in digest_of(session, [fleet]).subject
        with pytest.raises(Conflict, match="no current advice"):
            current_condition(session, fleet, "P110")
        with pytest.raises(Conflict, match="changing its policy"):
            spares_for(session, fleet, 30)

    assert plant.finish(job_id).status == "succeeded"
    with plant.reading() as (session, _):
        assert session.scalar(select(func.count()).where(Recommendation.policy_id == plant.late)) == ASSETS


@pytest.mark.parametrize("is_first", [True, False])
@pytest.mark.slow
def test_a_cancelled_activation_is_taken_back(plant, is_first):
    former = None if is_first else plant.finish(plant.activate(plant.early)).parent_id
    before = shown(plant)
    run_job(plant.database, job_id := plant.activate(plant.late))
    with plant.database.write() as session:
        cancel_and_take_back(session, OPERATOR, job_id)
    with plant.reading() as (_, fleet):
        assert fleet.policy_id == former
    advice, work = shown(plant)
    assert sum(each["decision"] == "no_advice" for each in work) == (ASSETS if is_first else IN_THE_SWITCH)
    assert all(each["policy"] == former for each in advice)

    while not is_settled(plant):
        settle_switches(plant.database)
    assert shown(plant) == before
    with plant.database.write() as session:
        followed = {each.asset: each for each in read_feed(session, plant.fleet_id, ALL).items}
    assert all(each.flags == ["no_policy"] if is_first else each.policy == former for each in followed.values())


@pytest.mark.slow
def test_an_activation_whose_share_fails_is_taken_back(plant, monkeypatch):
    plant.finish(plant.activate(plant.early))
    before = shown(plant)
    run_job(plant.database, job_id := plant.activate(plant.late))
    with monkeypatch.context() as patch:
        patch.setattr(piecewise, "refresh_advice", lambda *_: 1 / 0)
        assert plant.finish(job_id).error["code"] == "internal_error"
    while not is_settled(plant):
        settle_switches(plant.database)
    assert shown(plant) == before


@pytest.mark.slow
def test_the_activation_asked_for_last_stands(plant):
    first, second, third = (plant.activate(each) for each in (plant.early, plant.early, plant.late))
    for job_id in second, third, first:
        run_job(plant.database, job_id)
    assert [plant.finish(each).error["code"] for each in (first, second)] == ["superseded"] * 2
    settle_switches(plant.database)
    assert plant.finish(third).status == "succeeded"
    assert {(each["policy"], "policy_changing" in each["flags"]) for each in shown(plant)[0]} == {(plant.late, False)}
