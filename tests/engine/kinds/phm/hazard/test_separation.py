"""Readings that separate the failures, against Firth's estimates worked out in other ways."""

import numpy as np
import pytest
from pytest import approx  # noqa: PT013
from scipy.optimize import minimize

import engine
from engine.histories.moments import Moments
from engine.kinds.phm.evidence import gather_evidence
from engine.kinds.phm.fitting import Specification, fit_model
from engine.kinds.phm.policy import hazard_policy, optimise
from engine.kinds.phm.selection import select
from engine.options import Options
from tests.engine.kinds.phm.hazard.cases import histories, specify


def chip_fleet(seed=0, lives=60, chips=1, quiet=0.0):
    """Inspected every 100 hours. The detector shows up to `chips` at the last inspection before each failure."""
    random = np.random.default_rng(seed)
    failure, removal = 150 + 2000 * random.weibull(2, lives), random.uniform(500, 5000, lives)
    end, failed = np.minimum(failure, removal), failure < removal
    life, step = np.nonzero(np.arange(0.0, 9000, 100) < end[:, None])
    fired = failed[life] & (end[life] - 100 * step <= 100)
    chip = quiet + fired * random.integers(1, chips + 1, len(life)) ** 2
    return histories(
        end, failed, np.column_stack([life, 100 * step, chip, random.normal(size=len(life))]), ["chip", "noise"]
    )


def test_with_a_constant_hazard_half_a_failure_is_added_to_each_side():
    rows = [0, 0, 90, 0, 50], [200, 90, 100, 50, 70], [0, 0, 1, 0, 1], [0, 0, 1, 0, 1]
    with pytest.raises(engine.EngineError, match="separate the failures"):
        engine.fit_weibull_phm(*rows, shape=1)
    fit = engine.fit_weibull_phm(*rows, shape=1, names=["chip"], firth=True)
    assert fit.gamma == approx([np.log((2.5 / 30) / (0.5 / 340))], abs=1e-4)
    assert (340 + 30 * np.exp(fit.gamma[0])) / fit.eta == approx(2)
    assert [(each.code, "chip" in each.message) for each in fit.caveats] == [("separation", True)]


@pytest.mark.parametrize("interpolation", ["hold", "midpoint"])
def test_the_estimates_are_those_of_a_plain_search_on_the_penalised_likelihood(interpolation):
    fitted = fit_model(chip_fleet(lives=25), specify("chip", "noise", interpolation=interpolation))
    rows = fitted.design.intervals
    start, stop, x = rows.start / 1000, rows.stop / 1000, np.column_stack([np.ones(len(rows.stop)), rows.covariates])

    def loss(parameters):
        beta, linear = parameters[0], rows.covariates @ parameters[1:]
        powers = [stop**beta * np.log(stop) ** k - start**beta * np.log(start + 1e-300) ** k for k in range(3)]
        linear += np.log(rows.failed.sum() / (np.exp(linear) @ powers[0]))
        h0, h1, h2 = np.exp(linear) * powers
        information = np.block([[h2.sum() + rows.failed.sum() / beta**2, h1 @ x], [(h1 @ x)[:, None], x.T * h0 @ x]])
        plain = (np.log(beta) + (beta - 1) * np.log(stop) + linear)[rows.failed].sum() - h0.sum()
        return -plain - np.linalg.slogdet(information)[1] / 2

    found = minimize(loss, [1, 3, 0], bounds=[(0.1, 5), (-15, 15), (-15, 15)], tol=1e-13).x
    assert [fitted.hazard.beta, *fitted.hazard.gamma] == approx(found, abs=2e-4)
    evidence = gather_evidence(fitted)
    assert evidence.verdict.grade != "sound"
    assert "Risk rises as chip rises. noise is not shown to matter." in evidence.verdict.summary


@pytest.mark.parametrize(("auto", "chips", "quiet"), [(False, 1, 0), (False, 1, 2e4), (True, 1, 0), (True, 6, 0)])
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.slow
def test_the_policy_replaces_when_the_detector_fires_and_not_otherwise(auto, chips, quiet, seed):
    fleet = chip_fleet(seed, chips=chips, quiet=quiet)
    fitted = fit_model(fleet, select(fleet, Specification()).specification if auto else specify("chip"))
    [warning] = [each.message for each in fitted.caveats if each.code == "separation"]
    assert "chip" in warning
    assert "noise" not in warning
    policy = hazard_policy(optimise(fitted.model, Options(1, 10, 100)))
    wait = policy.decide(policy.states(fleet, Moments(fleet.life, fleet.age))).wait
    fired = fleet.readings[:, 0] > quiet
    assert (wait[fired] <= 0).all()
    assert (wait[~fired] > 100).all()


def test_auto_passes_over_an_attribute_that_only_records_the_ending():
    fleet = chip_fleet()
    fleet = histories(fleet.end, fleet.failed, attributes={"scrapped": fleet.failed * 1.0})
    assert not select(fleet, Specification()).specification.covariates
