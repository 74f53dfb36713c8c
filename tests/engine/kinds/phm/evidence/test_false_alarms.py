"""Each test rejects about 5% of true models, and most false ones. benchmarks/false_alarms.py measures this closely."""

from dataclasses import replace

import pytest
from scipy.stats import binom

from benchmarks.false_alarms import FALSE_MODELS, Truth, rejection_rates


@pytest.mark.parametrize(("lives", "fleets"), [(30, 200), (200, 120)])
@pytest.mark.slow
def test_true_models_are_rejected_at_the_stated_rate(lives, fleets):
    rates = rejection_rates(Truth(lives=lives, beta=1.0), fleets)
    least, most = binom.ppf([0.005, 0.999], fleets, 0.05) / fleets
    assert rates.pop("Graded doubtful") <= most
    assert len(rates) == 12
    assert {name: rate for name, rate in rates.items() if not least <= rate <= most} == {}


@pytest.mark.parametrize("fault", FALSE_MODELS)
@pytest.mark.slow
def test_false_models_are_rejected(fault):
    truth, names = FALSE_MODELS[fault]
    rates = rejection_rates(replace(truth, lives=600), 10)
    assert min(rates[name] for name in names) >= 0.8


def test_real_effects_are_found():
    rates = rejection_rates(Truth(lives=200, beta=2.0), 5)
    assert rates["Wald, β = 1"] == rates["Likelihood ratio, β = 1"] == 1
