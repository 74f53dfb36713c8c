"""A life with a count gives what so many lives give."""

from dataclasses import asdict, replace

import numpy as np
import pytest
from pytest import approx  # noqa: PT013

from engine import EngineError
from engine.evidence.trend import renewal_trend
from engine.histories.sequences import written_out
from engine.kinds.intensity.fit import fit_intensity
from engine.kinds.intensity.form import Form
from engine.kinds.phm.condition.transitions import Transitions
from engine.kinds.phm.evidence import gather_evidence
from engine.kinds.phm.expected_failures import expected_failures
from engine.kinds.phm.fitting import Specification, fit_model
from engine.kinds.phm.selection import select
from tests.engine.kinds.phm.hazard.cases import histories, specify
from tests.engine.kinds.phm.hazard.test_separation import chip_fleet
from tests.engine.kinds.phm.selection.fleets import wandering, wearing
from tests.engine.kinds.phm.selection.test_chains import engines, fitted_late


def counted_and_written_out(fleet):
    counts = np.random.default_rng(0).choice([1, 1, 2, 7], len(fleet.end))
    return replace(fleet, count=counts * 1.0), fleet.lives(np.repeat(np.arange(len(counts)), counts))


def leaves(value, path=""):
    if isinstance(value, dict | list | tuple | np.ndarray):
        members = value.items() if isinstance(value, dict) else enumerate(value)
        return {name: leaf for key, member in members for name, leaf in leaves(member, f"{path}/{key}").items()}
    return {f"{path}/{value}": 0.0} if value is None or isinstance(value, str) else {path: float(value)}


def with_makers(found_late=0.0):
    fleet = wandering(0, 50, [0.8, 0.5], 0, attributes={"maker": list("abcab") * 10, "load": np.arange(50) % 7.0})
    return replace(fleet, sound_until=np.where(fleet.failed & bool(found_late), fleet.end * (1 - found_late), np.nan))


@pytest.mark.parametrize(
    ("fleet", "specification"),
    [
        (with_makers(), specify("true0", "true1", "maker", "load")),
        (with_makers(0.03), specify("true0", transitions=Transitions("counts", [100.0]))),
        (engines(lives=15)[0], specify("Fe")),
        (chip_fleet(lives=20), specify("chip")),
    ],
    ids=["attributes", "windows", "services", "separation"],
)
def test_a_model_and_its_evidence(fleet, specification):
    found = []
    for lives in counted_and_written_out(fleet):
        fitted = fit_model(lives, specification)
        evidence = asdict(gather_evidence(fitted))
        residuals = evidence["plots"].pop("residuals")  # these have a point a row
        evidence["ends"] = (
            residuals["against_expectation"]["expected"][-1],
            residuals["in_order"]["share_within_limits"],
        )
        evidence["verdict"]["warnings"] = [each["code"] for each in evidence["verdict"]["warnings"]]
        evidence["expected"] = expected_failures(fitted.model, fitted.design)
        found.append((leaves(evidence.pop("goodness_of_fit")), leaves([asdict(fitted.model), evidence])))
    (tests, figures), (written_tests, written_figures) = found
    assert figures == approx(written_figures, rel=1e-4, abs=1e-9, nan_ok=True)
    assert tests == approx(written_tests, rel=0.05, abs=0.01)  # their variances come from a sample


@pytest.mark.parametrize(
    "fleet",
    [fitted_late(wandering(1, 60, [1.0, 0.7], 2), "true0"), wearing(0, 15, sensors=3, noises=0)[0]],
    ids=["separate", "index"],
)
def test_automatic_selection(fleet):
    counted, written = (select(lives, Specification()) for lives in counted_and_written_out(fleet))
    assert counted.specification.covariates
    assert counted == written


def test_a_billion_survivors_are_one_row():
    fleet = replace(histories([10, 30, 50], [1, 1, 0]), count=np.array([2, 3, 1e9]))
    fitted = fit_model(fleet, specify(shape=1))
    assert fitted.hazard.eta == approx((110 + 50e9) / 5)
    assert gather_evidence(fitted).plots.survival.at_risk[0] == 10**9 + 5


def test_an_intensity_and_a_trend_follow_each_asset_that_is_counted():
    ends, asset, origin = [9, 5, 2, 8, 3, 4], [0, 0, 0, 1, 1, 1], [0, 9, 14, 0, 8, 11]
    fleet = histories(ends, [1, 1, 1, 1, 1, 0], asset=asset, origin=origin)
    counted = replace(fleet, count=np.array([2.0, 2, 2, 1, 1, 1]))
    written = replace(fleet.lives(np.array([0, 1, 2, 0, 1, 2, 3, 4, 5])), asset=np.repeat([0, 1, 2], 3))
    assert fit_intensity(counted, Form()).log_likelihood == approx(fit_intensity(written, Form()).log_likelihood)
    assert renewal_trend(counted).statistic == approx(renewal_trend(written).statistic)
    for counts in [2.0, 1, 1, 1, 1, 1], [1e6] * 6:
        with pytest.raises(EngineError) as refusal:
            written_out(replace(fleet, count=np.array(counts)))
        assert refusal.value.code == "counts_not_supported"
