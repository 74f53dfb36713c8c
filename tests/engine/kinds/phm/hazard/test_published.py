"""Fits against printed values and other programs' results."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import engine
from engine.histories.usable import one_mode
from engine.kinds.phm.fitting import Specification, fit_model
from tests.engine.kinds.phm.hazard.cases import PUMP_TERMS, histories, pumps, read_fleet, read_rows, specify


def estimates(fit):
    return [fit.beta, fit.eta, *fit.gamma, fit.log_likelihood]


@pytest.mark.parametrize(
    ("specification", "expected"),
    [
        (Specification(PUMP_TERMS, "midpoint"), [1.46437, 1431.64, 0.127129, 0.141371, -66.57048]),
        (Specification(PUMP_TERMS, "hold"), [1.24864, 4203.36, 0.303693, 0.099948, -56.61891]),
        (Specification(PUMP_TERMS, "prior"), [1.65097, 740.55, 0.085059, 0.114696, -74.60961]),
        (Specification(), [1.98366, 468.817, -77.56366]),
    ],
)
def test_the_pumps_hazard(specification, expected):
    assert estimates(fit_model(pumps(), specification).hazard) == pytest.approx(expected, rel=1e-5)


def test_the_pumps_standard_errors_are_those_exakt_printed():
    errors = np.sqrt(np.diag(fit_model(pumps(), Specification(PUMP_TERMS)).hazard.covariance))
    assert errors[[0, 2, 3]] == pytest.approx([0.4719, 0.0227, 0.0569], abs=1e-4)


def test_the_pumps_bands_and_rates():
    fitted = fit_model(pumps(), Specification(PUMP_TERMS))
    expected = json.loads((Path(__file__).parents[4] / "pumps_model.json").read_text())["covariates"]
    for covariate, chain, given in zip(fitted.model.covariates, fitted.model.chains, expected, strict=True):
        assert covariate.values == pytest.approx(given["values"], abs=5e-5)
        assert chain.rates == pytest.approx(np.array(given["rates"]), rel=1e-9)
        assert chain.initial.tolist() == [1, 0, 0, 0, 0]
    assert "RF53H was never seen to leave the band above 26.84" in " ".join(each.message for each in fitted.caveats)


def test_power_transformers_enter_late(shared_data):
    time, event, entry = np.loadtxt(shared_data / "lifetimes/power_transformers.csv", delimiter=",", skiprows=1).T
    assert estimates(engine.fit_weibull_phm(entry, time, event)) == pytest.approx(
        [3.46597, 81.4432, -1698.2428], rel=2e-6
    )


@pytest.mark.parametrize(
    ("mode", "expected"),
    [(None, [3.16047, 27718.7, -123.9954]), ("Mode1", [3.38395, 31205.8]), ("Mode2", [2.82221, 40865.9])],
)
def test_shock_absorbers_by_mode(shared_data, mode, expected):
    rows = read_rows(shared_data / "lifetimes/shock_absorbers.csv")
    lives = histories(
        [row["miles"] for row in rows], [row["event"] == "Failure" for row in rows], mode=[row["mode"] for row in rows]
    )
    assert estimates(fit_model(one_mode(lives, mode, []) if mode else lives, Specification()).hazard)[
        : len(expected)
    ] == pytest.approx(expected, rel=3e-6)


def test_turbine_cracks_are_found_at_inspections(shared_data):
    days, found = np.loadtxt(shared_data / "lifetimes/turbine_cracks.csv", delimiter=",", skiprows=1).T
    counts = [*found.astype(int), 167 - int(found.sum())]
    sound_until = np.repeat([0, *days[:-1], np.nan], counts)
    lives = histories(np.repeat([*days, days[-1]], counts), ~np.isnan(sound_until), sound_until=sound_until)
    assert estimates(fit_model(lives, Specification()).hazard) == pytest.approx([1.48477, 2182.00, -309.631], rel=3e-6)


@pytest.mark.slow
def test_drives_have_blanks_and_late_entry(shared_data):
    names = ("smart_5", "smart_187", "smart_197")
    drives = read_fleet(shared_data / "drives/events.csv.gz", shared_data / "drives/inspections.csv.gz", names)
    fitted = fit_model(replace(drives, readings=np.log1p(drives.readings)), specify(*names, interpolation="prior"))
    assert fitted.hazard.log_likelihood == pytest.approx(-18392.872, abs=1e-3)
    assert [fitted.hazard.beta, *fitted.hazard.gamma] == pytest.approx([1.3116, -0.0456, 0.0220, 1.0531], abs=1e-4)
    assert fitted.hazard.eta == pytest.approx(190_079, rel=1e-4)
    said = {caveat.code: caveat.message for caveat in fitted.caveats}
    assert "The 86 lives left out hold 74 of the 1565 failures" in said["failures_left_out"]
    assert "blank_readings" in said
