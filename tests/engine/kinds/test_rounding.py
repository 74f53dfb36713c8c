"""Processors round differently, so answers must not change when their inputs move by a few units in the last place."""

from dataclasses import replace

import numpy as np
import pytest

from engine.histories.moments import present
from engine.kinds.intensity.fit import fit_intensity
from engine.kinds.intensity.fleet import ReadingPaths, sample_fleet
from engine.kinds.intensity.forecast import PATHS, CovariateDrift, forecast_of
from engine.kinds.wear.fitting import fit_wear
from engine.kinds.wear.model import life_left, observed_at, tracks_of
from tests.engine.kinds.intensity.simulation import form, power, simulate
from tests.engine.kinds.wear.fleets import engines, pads, removed_at


def nudged(values, seed):
    return values * (1 + np.finfo(float).eps * np.random.default_rng(seed).integers(-3, 4, np.shape(values)))


@pytest.mark.parametrize("first", [0, 1, 7])
@pytest.mark.parametrize("curve", ["linear", "exponential", "quadratic", "polynomial"])
@pytest.mark.slow
def test_the_forecast_of_evenly_spaced_readings(curve, first):
    drift = CovariateDrift(["z"], np.zeros(1), np.array([1e3]), np.zeros((1, PATHS)))
    for count in range(3, 31):
        ages, values = 50.0 * (first + np.arange(count)), 2 + np.arange(count) + np.sin(np.arange(count))
        ahead = ages[-1] + np.array([20.0, 60.0])
        expected = forecast_of(drift, "z", ages, values, curve).paths(ahead)
        for seed in range(6):
            found = forecast_of(drift, "z", nudged(ages, seed), nudged(values, seed + 1), curve).paths(ahead)
            np.testing.assert_allclose(found, expected, rtol=1e-8)


def test_the_simulated_paths_of_readings_with_few_digits():
    histories = simulate(lambda now: power(now.t, 1.5, 110) * np.exp(0.5 * now.z), assets=10)
    histories = replace(histories, readings=histories.readings.round(1))
    fit = fit_intensity(histories, form())
    sample, draws = sample_fleet(fit, histories), np.linspace(0.01, 0.99, 64)
    age, readings = np.full(len(draws), 30.0), np.full((1, len(draws)), 1.2)

    paths = ReadingPaths(fit.model, sample)

    def future(readings):
        path, shift = paths.through(age, readings, draws)
        assert paths.at(path, age, shift) == pytest.approx(readings)
        assert np.abs(shift).max() < 0.2  # they are among the nearest
        return paths.at(path, age + 45, shift)

    expected = future(readings)
    for seed in range(3):
        np.testing.assert_allclose(future(nudged(readings, seed)), expected, atol=1e-9)


@pytest.mark.parametrize(
    "lives", [removed_at(pads(2, 8), 500), engines(2, 5)], ids=["with a limit", "with several sensors"]
)
@pytest.mark.slow
def test_a_wear_model(lives):
    young = lives.until(np.arange(len(lives.end)), lives.end / 2)

    def quantiles(readings):
        model = fit_wear(replace(lives, readings=readings)).model
        return life_left(model, observed_at(model, tracks_of(model, young)[0], young, present(young)))[0]

    expected = quantiles(lives.readings)
    for seed in range(2):
        np.testing.assert_allclose(quantiles(nudged(lives.readings, seed)), expected, rtol=1e-4)
