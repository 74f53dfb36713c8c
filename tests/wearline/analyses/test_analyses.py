"""One request tries every candidate on unseen lives, and makes the best ready to activate."""

import numpy as np
import pytest

from tests.client import PUMP_COSTS, ok, refused
from tests.pages import shown

COSTS = {"preventive_cost": 1, "failure_cost": 10, "inspection_interval": 10}


def wearing_fleet(api, lives, seed=0, noise=False, first=0, fleet=None, **fields):
    """`wear` climbs to 10 at failure, unless it is `noise`. Lives are lognormal about 100, and four still run."""
    random, events, inspections = np.random.default_rng(seed), ["asset,meter,event"], ["asset,meter,wear,other"]
    for tag, life in enumerate(100 * np.exp(0.35 * random.standard_normal(lives)), first):
        end, ending = (life, "failure") if tag - first < lives - 4 else (life / 2, "running")
        events += [f"{tag},0,install", f"{tag},{end:.2f},{ending}"]
        for age in np.arange(10, end, 10):
            wear = random.normal(5, 1) if noise else 10 * age / life + random.normal(0, 0.1)
            inspections.append(f"{tag},{age},{wear:.2f},{random.normal(3, 0.5):.2f}")
    fleet = fleet or api.new_fleet(**{"measurements": [{"name": "wear"}]} | fields)
    api.load(fleet, "events", "\n".join(events))
    api.load(fleet, "inspections", "\n".join(inspections))
    return fleet


def analyse(api, fleet, request=COSTS):
    analysis = api.succeeded(api.post(f"{fleet}/analyses", json=request))
    return analysis, {each["name"]: each for each in analysis["candidates"]}


@pytest.mark.on("postgresql")
def test_steady_wear_is_found_proved_and_ready_to_activate(api):
    fleet = wearing_fleet(api, 30, measurements=[{"name": "wear", "alarm_above": 4}])
    analysis, tried = analyse(api, fleet)
    costs = {name: each["held_out"]["cost_rate"] for name, each in tried.items() if each["held_out"]}
    assert (analysis["verdict"], ok(api.get(fleet))["policy"]) == ("readings_help", None)
    assert costs[analysis["chosen"]] < min(costs["age"], costs["plant_alarm"]) < costs["run_to_failure"]
    lives = api.items(f"{fleet}/histories")
    assert costs["run_to_failure"] == pytest.approx(10 * 26 / sum(life["age"] for life in lives))
    assert "no sign" in tried["intensity"]["reason"]
    assert analysis["mean_life"] == pytest.approx(106, rel=0.2)
    saving = analysis["performance"]["saving_on_actual"]
    assert 0.7 < saving["lower"] < saving["estimate"] < saving["upper"] < 1
    assert f"saves {saving['estimate']:.0%} on what the plant did" in analysis["summary"]

    api.activate(fleet, {"id": analysis["policy"]})
    api.event(fleet, "new", "install", 0)
    advice = [
        api.inspect(fleet, "new", age, {"wear": age / 8.2, "other": 3})["recommendation"] for age in range(10, 90, 10)
    ]
    assert (advice[3]["decision"], advice[3]["replace_in"]) == ("dont_replace", None)
    assert advice[-1]["decision"] == "replace" or advice[-1]["replace_in"] < 2  # it fails at 82
    assert advice[3]["rul"]["lower"] < 42 < advice[3]["rul"]["upper"]
    curve = ok(api.get(f"/v1/recommendations/{advice[3]['id']}/reliability"))
    bounds = [advice[3]["rul"][name] for name in ("lower", "median", "upper")]
    assert np.interp(bounds, curve["ahead"], curve["reliability"]) == pytest.approx([0.95, 0.5, 0.05], abs=0.03)
    assert "The readings help" in shown(api, f"/analyses/{analysis['id']}")


@pytest.mark.slow
def test_on_noise_it_goes_by_age(api):
    analysis, _ = analyse(api, wearing_fleet(api, 30, noise=True))
    assert (analysis["chosen"], analysis["verdict"]) == ("age", "readings_do_not_help")
    assert analysis["summary"].startswith("Replace at ")


@pytest.mark.slow
def test_a_few_lives_are_too_few_to_tell_and_that_travels(api):
    fleet = wearing_fleet(api, 7, noise=True)
    analysis, _ = analyse(api, fleet, {"preventive_cost": 1, "failure_cost": 10})
    api.activate(fleet, {"id": analysis["policy"]})
    assert (analysis["verdict"], ok(api.get(f"/v1/policies/{analysis['policy']}"))["inspection_interval"]) == (
        "too_few_records",
        10,
    )
    assert "too_few_records" in api.items(f"{fleet}/recommendations")[0]["flags"]


def test_what_cannot_be_analysed_is_refused_with_its_cause(api):
    fleet = api.new_fleet()
    assert "both preventive_cost and failure_cost" in refused(api.post(f"{fleet}/analyses", json={"failure_cost": 1}))
    assert api.fails(api.post(f"{fleet}/analyses", json=PUMP_COSTS))["code"] == "no_histories"
    api.load(
        fleet, "events", "asset,meter,event\n" + "".join(f"{tag},0,install\n{tag},90,running\n" for tag in range(6))
    )
    assert "failures" in api.fails(api.post(f"{fleet}/analyses", json=PUMP_COSTS))["detail"]


@pytest.mark.slow
def test_a_life_that_passed_its_limit_has_failed_for_every_candidate(api):
    fleet = wearing_fleet(api, 10, measurements=[{"name": "wear", "fails_above": 7}])
    analysis, tried = analyse(api, fleet, COSTS)
    assert [tried["run_to_failure"]["held_out"][each] for each in ("failures", "planned")] == [6, 0]
    assert "chooses among the rules" in refused(api.post(f"{fleet}/analyses", json=COSTS | {"rule": "block"}))
    assert not ok(api.get(f"/v1/models/{analysis['model']}/freshness"))["behind"]


@pytest.mark.slow
def test_it_is_repeated_as_records_come_in_and_only_proposes(api, deployment):
    fleet = wearing_fleet(api, 6)
    first, _ = analyse(api, fleet, COSTS | {"repeat": True})
    poor = api.policy(api.model(fleet, {}), COSTS | {"rule": "run_to_failure"})
    api.activate(fleet, poor)
    wearing_fleet(api, 14, seed=1, first=6, fleet=fleet)
    again = api.end_of(
        deployment.wait_for(lambda: (last := api.items(f"{fleet}/analyses")[0])["id"] != first["id"] and last)[
            "location"
        ]
    )
    assert (again["proposed"], again["active"]["policy"], ok(api.get(fleet))["policy"]) == (
        True,
        poor["id"],
        poor["id"],
    )
    assert "proposes a new policy" in api.get(fleet.removeprefix("/v1")).text


@pytest.mark.parametrize(
    ("alarm", "limit"),
    [(None, 4), ({"measurement": "wear", "above": 6}, 6), ({"smoothing": 1}, pytest.approx(8, abs=1))],
)
@pytest.mark.slow
def test_an_alarm_is_the_fleets_own_given_or_tuned(api, alarm, limit):
    fleet = wearing_fleet(api, 30, measurements=[{"name": "wear", "alarm_above": 4}])
    policy = api.policy(api.model(fleet, {}), COSTS | {"rule": "alarm", "alarm": alarm})
    [found] = policy["alarms"]
    assert (found["measurement"], found["above"]) == ("wear", limit)
    # It is caught at the first inspection past the limit, half an interval later on average.
    assert policy["mean_cycle"] == pytest.approx(10.6 * found["above"] + 5, rel=0.15)
    api.activate(fleet, policy)
    api.event(fleet, "new", "install", 0)
    below, above = (
        api.inspect(fleet, "new", age, {"wear": found["above"] + more})["recommendation"]
        for age, more in ((30, -0.1), (40, 0.1))
    )
    assert (below["decision"], above["decision"], "set off its alarm" in above["reason"]) == (
        "dont_replace",
        "replace",
        True,
    )
    assert api.succeeded(api.post(f"{policy['location']}/backtests"))["held_out"]["policy"]["failures"] <= 2
    forecast = api.succeeded(api.post(f"{fleet}/forecasts", json={"period": 2_000, "periods": 1}))
    assert forecast["total"]["spares"]["mean"] == pytest.approx(5 * 2_000 / policy["mean_cycle"], rel=0.1)
    assert "alarm limit" in shown(api, f"/policies/{policy['id']}")
