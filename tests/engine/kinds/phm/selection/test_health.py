from dataclasses import replace

import numpy as np
import pytest

from engine.histories.derived import derive
from engine.kinds.phm.fitting import Specification, fit_model
from engine.kinds.phm.policy import optimise
from engine.kinds.phm.selection import select
from engine.options import Options
from tests.engine.advising import advise, present_covariates
from tests.engine.kinds.phm.selection.fleets import picked, upload, wandering, wearing


def spoilt(fleet):
    """A tenth of the cells blank, and one in a thousand wild."""
    luck = np.random.default_rng(0).random(fleet.readings.shape)
    return replace(fleet, readings=np.where(luck < 0.1, np.nan, np.where(luck > 0.999, 1e6, fleet.readings)))


@pytest.mark.parametrize(
    ("fleet", "as_read"),
    [(wearing(0, 60)[0], replace), (wearing(1, 120, removed_by=600)[0], replace), (wearing(2, 60)[0], spoilt)],
    ids=["run to failure", "censored", "blanks and outliers"],
)
@pytest.mark.slow
def test_an_index_tells_the_life_left_of_other_components(fleet, as_read):
    fleet = as_read(fleet)
    specification = select(fleet, Specification()).specification
    assert [term.name for term in specification.covariates] == ["health_index"]
    model = fit_model(fleet, specification).model
    policy = optimise(model, Options(1, 10, 5))

    others, failure = wearing(99, 600, removed_by=450)
    running = ~others.failed
    readings, seen = present_covariates(model, as_read(others))
    age, left = others.end[running], (failure - others.end)[running]
    advice = advise(policy, age, readings[running], seen[running])
    by_age = np.array([(failure[failure > each] - each).mean() for each in age])
    assert np.mean((advice.rul_mean - left) ** 2) < 0.6 * np.mean((by_age - left) ** 2)
    assert 0.82 < np.mean((advice.rul_lower <= left) & (left <= advice.rul_upper)) < 0.97


def test_an_index_leaves_out_noise_and_bears_a_repeated_sensor():
    fleet = wearing(3, 40, sensors=6)[0]
    fleet.readings[:, 1] = fleet.readings[:, 0]
    assert picked(fleet) == {f"sensor {n}" for n in range(6)}


@pytest.mark.parametrize(
    "fleet", [wearing(4, 8)[0], wandering(0, 250, [0.6] * 4, 0)], ids=["few failures", "no common wear"]
)
def test_no_index_without_grounds_for_one(fleet):
    names = [term.name for term in select(fleet, Specification()).specification.covariates]
    assert names
    assert "health_index" not in names


@pytest.mark.slow
def test_the_service_stores_an_index_and_advises_from_it_as_the_engine_does(api):
    fleet = wearing(5, 25, sensors=4, noises=1)[0]
    path = upload(api, fleet)
    stored = api.model(path, {"covariates": "auto"})
    api.activate(path, api.policy(stored, {"preventive_cost": 1, "failure_cost": 10, "inspection_interval": 5}))

    other = wearing(6, 1, sensors=4, noises=1)[0]
    api.event(path, "new", "install", 0)
    live = [
        api.inspect(path, "new", age, dict(zip(other.names, readings.tolist(), strict=True)))["recommendation"]
        for age, readings in zip(other.age.tolist(), other.readings, strict=True)
    ]
    model = fit_model(fleet, select(fleet, Specification()).specification).model
    index = derive(other, model.expressions).readings[:, -1:]
    expected = advise(optimise(model, Options(1, 10, 5)), other.age, index, other.age)
    assert [each["rul"]["mean"] for each in live] == pytest.approx(expected.rul_mean, rel=1e-3)
    assert {each["decision"] for each in live[: len(live) * 3 // 4]} == {live[0]["decision"]} != {"replace"}
    assert live[-1]["decision"] == "replace"
