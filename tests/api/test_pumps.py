"""The whole job through HTTP, on both deployments, against values computed elsewhere."""

import numpy as np
import pytest

from tests.client import PUMP_COSTS, PUMP_MODEL, ok

pytestmark = pytest.mark.on("embedded", "production")


@pytest.fixture(scope="module")
def pumps(api):
    fleet = api.pump_fleet()
    model = api.model(fleet, PUMP_MODEL)
    policy = api.policy(model, PUMP_COSTS)
    return fleet, model, policy, api.activate(fleet, policy)


def test_the_model_is_the_one_that_exakt_printed(pumps):
    _, model, _, _ = pumps
    parameters, errors = model["parameters"], model["standard_errors"]
    assert (parameters["beta"], parameters["eta"]) == (
        pytest.approx(1.46437, abs=5e-6),
        pytest.approx(1431.64, abs=5e-3),
    )
    assert [each["gamma"] for each in parameters["covariates"]] == pytest.approx([0.127129, 0.141371], abs=5e-7)
    assert [errors["beta"], *errors["gamma"].values()] == pytest.approx([0.4719, 0.0227, 0.0569], abs=1e-4)
    assert model["log_likelihood"] == pytest.approx(-66.57048, abs=5e-6)


def test_the_policy_costs_what_was_computed_elsewhere(pumps):
    _, _, policy, _ = pumps
    assert policy["cost_rate"] == pytest.approx(216.191, rel=5e-4)
    assert policy["alternatives"]["run_to_failure"]["cost_rate"] == pytest.approx(381.364, rel=5e-4)
    assert policy["cost_rate"] < policy["alternatives"]["age"]["cost_rate"] < 381.364


def test_activation_advises_on_every_pump_most_urgent_first(api, pumps):
    fleet, _, policy, activation = pumps
    advice = [each for each in api.items(f"{fleet}/recommendations", limit=3) if each["asset"].startswith("PC")]
    assert ok(api.get(fleet))["policy"] == policy["id"]
    assert len(advice) == sum(activation["decisions"].values()) == 8
    assert {each["policy"] for each in advice} == {policy["id"]}
    urgency = [(each["decision"] == "replace", each["failure_probability"]) for each in advice]
    assert urgency == sorted(urgency, reverse=True)
    for each in advice:
        assert (each["decision"] == "replace") == (each["composite"] >= each["warning_level"])


@pytest.mark.parametrize(
    ("age", "bands", "life", "fails"),
    [
        (0, (0, 0), (425.32, 93.6, 360.4, 977.9), 0.01505),
        (200, (1, 1), (231.48, 18.9, 150.5, 718.8), 0.16087),
        (200, (2, 2), (116.66, 6.6, 58.4, 452.0), 0.44508),
        (
            400,
            (3, 2),
            (46.428, 1.6, 21.3, 163.7),
            0.76784,
        ),  # 46.45 elsewhere; tests/engine/kinds/phm/policy/ode.py gives this
    ],
)
def test_a_posted_inspection_is_answered_with_the_remaining_life(api, pumps, age, bands, life, fails):
    fleet, model, _, _ = pumps
    tag = f"bands {bands}"
    api.event(fleet, tag, "install", 0)
    readings = {
        each["name"]: each["values"][band] for each, band in zip(model["parameters"]["covariates"], bands, strict=True)
    }
    advice = api.inspect(fleet, tag, age, readings)["recommendation"]
    rul = advice["rul"]
    assert rul["mean"] == pytest.approx(life[0], rel=5e-4)
    assert [rul["lower"], rul["median"], rul["upper"]] == pytest.approx(life[1:], rel=5e-4, abs=0.06)
    assert advice["failure_probability"] == pytest.approx(fails, rel=5e-4)
    assert api.items(f"{fleet}/recommendations", asset=tag) == [advice]

    curve = ok(api.get(f"/v1/recommendations/{advice['id']}/reliability"))
    assert (curve["ahead"][0], curve["reliability"][0]) == (0, 1)
    assert curve["reliability"][-1] < 1e-3
    assert np.trapezoid(curve["reliability"], curve["ahead"]) == pytest.approx(life[0], rel=2e-3)
