"""The evidence against printed values, sums done by hand, and scipy."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from benchmarks.false_alarms import Truth, simulate, specification_for
from engine.kinds.phm.condition.transitions import Transitions
from engine.kinds.phm.evidence import gather_evidence, strata
from engine.kinds.phm.fitting import Specification, fit_model
from tests.engine.kinds.phm.hazard.cases import PUMP_TERMS, histories, pumps, specify

approx = pytest.approx


def evidence_on(lives, specification):
    return gather_evidence(fit_model(lives, specification))


def simulated(truth, **options):
    return evidence_on(simulate(truth, np.random.default_rng(1)), replace(specification_for(truth), **options))


def warned(evidence):
    return {caveat.code: caveat.message for caveat in evidence.verdict.warnings}


def test_the_pumps_wald_tests_are_those_exakt_printed():
    estimates = evidence_on(pumps(), Specification(PUMP_TERMS)).estimates
    found = [each.wald.statistic for each in (estimates.shape, *estimates.covariates.values())]
    assert found == approx([0.9678, 31.24, 6.172], rel=5e-4)
    assert estimates.all_covariates.likelihood_ratio.statistic == approx(2 * (77.56366 - 66.57048), abs=1e-4)
    assert [estimates.aic, estimates.bic] == approx([133.14096 + 8, 133.14096 + 4 * np.log(11)], abs=1e-4)
    assert estimates.gamma["RF53H"].upper == approx(0.1271 + 1.96 * 0.0227, abs=2e-4)


def test_the_pumps_residuals_and_verdict():
    evidence = evidence_on(pumps(), Specification(PUMP_TERMS))
    assert evidence.plots.residuals.in_order.residual.sum() == approx(27)
    assert evidence.verdict.grade == "use_with_care"
    assert set(warned(evidence)) == {"few_failures", "covariates_move_together"}
    assert "It rests on 11 failures" in evidence.verdict.summary


@pytest.mark.parametrize("found_late", [0, 1])
def test_likelihood_ratios_are_those_of_separate_fits(found_late):
    lives = simulate(Truth(lives=400, found_late=found_late), np.random.default_rng(0))
    lives = replace(lives, attributes={"maker": np.array(["a", "b", "c", "a"] * 100)})
    names = ["iron", "maker", "noise"]
    fitted = fit_model(lives, specify(*names))
    estimates = gather_evidence(fitted).estimates
    smaller = [specify(*(other for other in names if other != name)) for name in names]
    smaller += [specify(*names, shape=1), specify()]
    lost = [fitted.hazard.log_likelihood - fit_model(lives, each).hazard.log_likelihood for each in smaller]
    tests = [
        each.likelihood_ratio for each in (*estimates.covariates.values(), estimates.shape, estimates.all_covariates)
    ]
    assert [test.statistic / 2 for test in tests] == approx(lost, rel=2e-4)
    assert [test.degrees_of_freedom for test in tests] == [1, 2, 1, 1, 4]
    assert tests[1].p_value == approx(np.exp(-lost[1]), rel=1e-4)


def test_residuals_by_hand():
    # A constant hazard of 3 failures in 30 units of service.
    evidence = evidence_on(histories([2, 4, 10, 16], [1, 0, 1, 1], entry=[0, 0, 2, 0]), specify(shape=1))
    residuals = evidence.plots.residuals
    assert residuals.in_order.residual == approx([0.2, 1.4, 0.8, 1.6])
    assert residuals.against_expectation.observed == approx([0.2, 0.8, 1.6])
    assert residuals.against_expectation.expected == approx(np.cumsum([1 / 4, 1 / 2, 1]))
    assert residuals.uniform.expected[0] == approx(1 - np.exp(-0.25))
    assert np.sin(residuals.stabilised.observed * np.pi / 2) ** 2 == approx(np.exp([-0.2, -0.8, -1.6]))


def test_without_suspensions_the_tests_are_the_textbook_ones_on_total_time_on_test():
    ages = np.sort(np.random.default_rng(0).exponential(size=200))
    goodness = evidence_on(histories(ages, np.ones(200)), specify(shape=1)).goodness_of_fit
    shares = np.minimum.outer(ages, ages).sum(axis=1) / ages.sum()
    textbook = stats.kstest(shares, "uniform")
    assert goodness.kolmogorov_smirnov.statistic == approx(textbook.statistic)
    assert goodness.kolmogorov_smirnov.p_value == approx(textbook.pvalue, abs=0.03)
    assert goodness.z.statistic == approx((shares.sum() - 100) / np.sqrt(200 / 12), rel=1e-6)


def test_kaplan_meier_with_late_entry_by_hand():
    lives = histories([2, 3, 5, 6, 8], [1, 0, 1, 1, 0], entry=[0, 0, 0, 4, 5])
    fitted = fit_model(lives, specify())
    survival = gather_evidence(fitted).plots.survival
    at = np.searchsorted(survival.age, [2, 5, 6])
    assert survival.at_risk[at].tolist() == [3, 2, 2]
    assert survival.kaplan_meier[at] == approx([2 / 3, 1 / 3, 1 / 6])
    assert survival.model == approx(np.exp(-((survival.age / fitted.hazard.eta) ** fitted.hazard.beta)))


@pytest.mark.filterwarnings("ignore:The confidence interval is undefined")
def test_kaplan_meier_and_its_bounds_are_scipys():
    lives = pumps()
    survival = evidence_on(lives, specify()).plots.survival
    theirs = stats.ecdf(stats.CensoredData.right_censored(lives.end, ~lives.failed)).sf
    bounds = theirs.confidence_interval(method="log-log")
    for ours, curve in (survival.kaplan_meier, theirs), (survival.lower, bounds.low), (survival.upper, bounds.high):
        assert ours[survival.age >= 75] == approx(curve.evaluate(survival.age[survival.age >= 75]))


def test_a_true_models_survival_follows_kaplan_meier():
    survival = simulated(Truth(lives=3_000)).plots.survival
    assert survival.model == approx(survival.kaplan_meier, abs=0.02)


def test_strata_by_hand():
    lives = histories([2, 4, 6, 3, 9], [1, 1, 0, 1, 0], attributes={"maker": ["a", "a", "a", "b", "b"]})
    a, b = evidence_on(lives, specify("maker")).plots.strata["maker"]
    assert (a.label, a.failures, a.expected_failures) == ("a", 2, approx(2))
    assert a.cumulative.age.tolist() == [2, 4]
    assert [*a.cumulative.hazard, *b.cumulative.hazard] == approx([1 / 3, 1 / 3 + 1 / 2, 1 / 2])
    assert [*a.average.hazard, *b.average.hazard] == approx([2 / 12, 1 / 12])


def test_strata_recover_the_true_hazards_from_all_intervals_or_a_sample(monkeypatch):
    lives = simulate(Truth(lives=6_000), np.random.default_rng(1))
    flagged = replace(lives, readings=(lives.readings > 0.5) * 1.0)

    def at_age_700():
        found = evidence_on(flagged, specify("iron", "noise", interpolation="hold")).plots.strata["iron"]
        assert [each.label for each in found] == ["up to 0", "above 0"]
        return [np.interp(700, each.cumulative.age, each.cumulative.hazard) for each in found]

    whole, iron = at_age_700(), lives.readings[:, 0]
    risks = np.array([np.exp(0.8 * iron[stratum]).mean() for stratum in (iron <= 0.5, iron > 0.5)])
    assert whole == approx(0.7**2 * risks, rel=0.08)
    monkeypatch.setattr(strata, "MOST_INTERVALS", 20_000)
    assert at_age_700() == approx(whole, rel=0.05)


@pytest.mark.parametrize("blanks", [0, 20])
def test_the_readings_summary_and_correlations(blanks):
    readings = pumps().readings.copy()
    readings[:blanks, 0] = np.nan
    found = evidence_on(replace(pumps(), readings=readings), Specification(PUMP_TERMS)).readings
    summary, (first, second) = found.summary["RF53H"], readings[blanks:].T
    assert (summary.count, summary.blank, summary.trend) == (98 - blanks, blanks, 1)
    assert [summary.mean, summary.standard_deviation] == approx([first.mean(), first.std(ddof=1)])
    assert [summary.minimum, summary.lower_quartile, summary.maximum] == approx(np.quantile(first, [0, 0.25, 1]))
    assert found.correlations["RF53H"]["RF54H"] == approx(np.corrcoef(first, second)[0, 1])


def test_the_tests_do_not_depend_on_units():
    def p_values(lives):
        goodness = evidence_on(lives, specify("RF53H", "RF54H")).goodness_of_fit
        return [goodness.kolmogorov_smirnov.p_value, goodness.z.p_value, goodness.proportionality.p_value]

    lives = pumps()
    odd = {"readings": lives.readings * 1e6 + 2e10, "when_new": lives.when_new + 2e10}
    assert p_values(replace(lives, end=lives.end * 86_400, age=lives.age * 86_400, **odd)) == approx(p_values(lives))


@pytest.mark.parametrize(
    ("truth", "code", "words"),
    [
        (Truth(beta=7.0), "high_shape", "booked as failures"),
        (Truth(beta=0.6), "falling_hazard", "no reason to replace"),
        (Truth(gamma=-0.8), "surprising_sign", "takes a higher iron as safer"),
        (Truth(), "covariate_not_significant", "without noise"),
        (Truth(weak=0.3), "poor_fit", "Kolmogorov-Smirnov"),
        (Truth(drift=-1.0), "not_proportional", "The effect of iron changes"),
        (Truth(quickening=3.0), "transitions_change_with_age", "iron and noise"),
        (Truth(coupling=0.3), "covariates_move_together", "iron with noise"),
    ],
)
def test_each_fault_is_put_in_words(truth, code, words):
    evidence = simulated(replace(truth, lives=500))
    assert words in " ".join(each.message for each in evidence.verdict.warnings if each.code == code)
    assert evidence.verdict.grade == ("doubtful" if code in ("poor_fit", "not_proportional") else "use_with_care")


def test_a_reading_that_falls_with_wear_may_have_a_negative_effect():
    lives = simulate(Truth(lives=300), np.random.default_rng(1))
    evidence = evidence_on(replace(lives, readings=-lives.readings), specify("iron", interpolation="hold"))
    assert evidence.estimates.gamma["iron"].upper < 0
    assert "surprising_sign" not in warned(evidence)


def test_readings_that_say_the_same_are_named():
    lives = simulate(Truth(), np.random.default_rng(1))
    twins = replace(lives, readings=lives.readings @ [[1, 1], [0, 0.1]])
    assert (
        "iron says nearly the same as noise"
        in warned(evidence_on(twins, specify("iron", "noise")))["correlated_readings"]
    )


def test_one_wild_reading_that_hides_an_effect_is_named():
    readings = pumps().readings.copy()
    readings[0, 0] = 1_200
    said = warned(evidence_on(replace(pumps(), readings=readings), Specification(PUMP_TERMS)))
    assert "without RF53H" in said["covariate_not_significant"]
    assert "RF53H has a value of 1200" in said["outlying_reading"]


def test_a_slight_departure_in_a_large_fleet_is_a_warning_but_not_a_doubt():
    evidence = simulated(Truth(lives=8_000, drift=-0.15, covariates=("iron",)))
    assert evidence.goodness_of_fit.proportionality.p_value < 0.001
    assert "even a slight departure" in warned(evidence)["not_proportional"]
    assert evidence.verdict.grade == "use_with_care"


def test_a_model_that_left_failures_out_is_not_called_sound():
    lives = simulate(Truth(lives=500), np.random.default_rng(1))
    lives.readings[lives.life == np.argmax(lives.failed)] = np.nan
    verdict = evidence_on(lives, specification_for(Truth(covariates=("iron",)))).verdict
    assert (verdict.grade, verdict.warnings) == ("use_with_care", [])


def test_the_cures_that_the_warnings_name_do_cure():
    quickening = simulated(Truth(lives=500, quickening=3.0), transitions=Transitions(age_breaks=[1_000 / 3]))
    assert "transitions_change_with_age" not in warned(quickening)
    coupled = simulated(Truth(lives=500, coupling=0.3), transitions=Transitions(joint=[["iron", "noise"]]))
    assert coupled.transitions.independence == []
    assert simulated(Truth(lives=500, covariates=("iron",))).verdict.grade == "sound"


def test_whatever_progress_raises_stops_the_work():
    def cancel(fraction):
        raise InterruptedError

    with pytest.raises(InterruptedError):
        gather_evidence(fit_model(pumps(), specify()), cancel)
