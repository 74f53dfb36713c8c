"""Figures printed by Vlok (2001), or computed from the same data by other programs."""

import numpy as np
import pytest

from engine.evidence.trend import laplace, mean_cumulative
from engine.histories.sequences import counting
from engine.kinds.intensity.fit import fit_intensity
from engine.kinds.intensity.form import Form, preset_form
from engine.kinds.intensity.policy import power_law_of
from engine.kinds.intensity.residual import residual_lives
from engine.kinds.intensity.state import AssetStates
from engine.kinds.phm.policy.minimal_repair import repair_minimally
from engine.options import Options
from tests.engine.kinds.intensity.cases import event_ages, from_event_ages
from tests.engine.kinds.phm.hazard.cases import pumps

READINGS = ["RF53H", "RF54H"]


@pytest.mark.parametrize(
    ("form", "estimates", "log_likelihood"),
    [
        (Form("log_linear"), [0.00372928, -8.16918], -77.62011),
        (preset_form("proportional_intensity", READINGS), [0.00445382, -10.29043, 0.118774, 0.185617], -65.43752),
        (preset_form(None, READINGS, clock="life"), [1.46437, 1431.64, 0.127129, 0.141371], -66.57048),
    ],
)
def test_the_pumps(form, estimates, log_likelihood):
    fit = fit_intensity(pumps(), form)
    assert [each.value for each in fit.estimates] == pytest.approx(estimates, rel=1e-5)
    assert fit.log_likelihood == pytest.approx(log_likelihood, abs=1e-5)
    assert fit.expected_failures == pytest.approx(11)


def test_the_standard_errors_of_table_5_3():
    beta, _, *gamma = fit_intensity(pumps(), preset_form(None, READINGS, clock="life")).estimates
    assert [each.standard_error for each in (beta, *gamma)] == pytest.approx([0.4719, 0.0227, 0.0569], abs=1e-4)


def test_laplace_on_the_pumps():
    each, _ = laplace(counting(pumps(), "endings"))
    statistics = {asset: score.statistic for asset, score in each.items()}
    assert statistics == pytest.approx({0: 1.8043, 1: 1.6663, 4: 1.0444}, abs=1e-4)


def test_table_5_10_follows_from_its_printed_coefficients():
    model = fit_intensity(pumps(), Form("log_linear")).model
    model.theta[:] = 0.0064 * model.unit, -8.4859 + np.log(model.unit)
    states = AssetStates(model, pumps())
    for life, printed in {0: [149, 467, 711], 1: [414, 559, 727], 2: [560, 640, 757]}.items():
        [mean], [[lower, upper]] = residual_lives(model, [states.at(life, 0.0)]).summarise(np.array([0.05, 0.95]))
        found = pumps().origin[life] + np.array([lower, mean, upper])
        assert found == pytest.approx(printed, rel=0.006)  # the slope is printed to two digits


def test_minimal_repair_from_a_power_law_of_section_1_2_4_2():
    model = fit_intensity(pumps(), Form()).model
    model.theta[:] = np.log(1.7), np.log(model.unit) + np.log(0.0015) / 1.7
    best = repair_minimally(power_law_of(model), Options(8000, 8000, 50), 500).by_age
    assert (best.mean_cycle, best.cost_rate) == pytest.approx((288.77, 67.28), abs=0.02)


def test_halfbeak(shared_data):
    fit = fit_intensity(from_event_ages(event_ages(shared_data / "repairable" / "halfbeak.csv")), Form())
    assert [each.value for each in fit.estimates] == pytest.approx([2.76031, 5.44726], abs=1e-5)


def test_valve_seats(shared_data):
    curve = mean_cumulative(from_event_ages(event_ages(shared_data / "repairable" / "valve_seats.csv")))
    assert curve.mean[np.searchsorted(curve.age, [377, 586, 653])] == pytest.approx([0.659, 1.014, 1.543], abs=5e-4)
