"""Records at the edge of what a wear model can use still give finite advice, a cost, evidence and a chart."""

from dataclasses import replace

import numpy as np
import pytest

from engine.histories.histories import Limits
from engine.histories.moments import present
from engine.histories.usable import with_inspections
from engine.kinds.wear.evidence import gather_evidence, reach_verdict
from engine.kinds.wear.fitting import fit_wear
from engine.kinds.wear.predictor import WearPredictor
from engine.options import Options
from engine.rules.readings import prepare
from engine.rules.standard import optimise
from tests.engine.kinds.wear.fleets import engines, fleet, pads, removed_at, spoiled

WEAR = {"wear": Limits(fails_above=4.0)}
PADS = pads(0, 4, every=200.0)
FLEETS = {
    "one reading each": removed_at(fleet([(500, [400], [1 + n / 5]) for n in range(6)], ["wear"], limits=WEAR), 450),
    "one life": removed_at(fleet([(500, [100, 200], [0.5, 1.0])], ["wear"], limits=WEAR), 250),
    "no noise": fleet([(400, [100, 200, 300], [1, 2, 3])] * 6, ["wear"], limits=WEAR),
    "no wear": removed_at(fleet([(500, [100, 200, 300], [1.1, 1.0, 0.9])] * 3, ["wear"], limits=WEAR), 400),
    "past the limit": removed_at(fleet([(900, [200, 400, 600, 800], [2, 3.5, 5, 7])] * 2, ["wear"], limits=WEAR), 850),
    "unread failures": replace(with_inspections(PADS, PADS.life > 1), failed=np.arange(4) < 2, limits={}),
    "only first readings": fleet([(100 + 9 * n, [0], [[n % 3, n]]) for n in range(7)], ["a", "b"]),
    "tiny units": replace(PADS, end=PADS.end * 1e-9, age=PADS.age * 1e-9, readings=PADS.readings * 1e12, limits={}),
    "mostly blank": spoiled(engines(0, 3, load="regimes", every=10.0), 0, blanks=0.6),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", FLEETS)
@pytest.mark.slow
def test_it_copes(name):
    lives = FLEETS[name]
    fit, interval = fit_wear(lives), lives.end.mean() / 4
    assert reach_verdict(fit, gather_evidence(fit)).grade != "sound"
    policy = optimise(WearPredictor(fit.model), Options(1, 10, interval))
    assert 0 < policy.rule.alternatives["optimal"].cost_rate < np.inf
    asked = lives.until(np.full(4, len(lives.end) - 1), lives.end[-1] * np.array([0.0, 0.6, 1.0, 500.0]))
    for now in asked, replace(asked, readings=asked.readings * -1e30):
        quantiles = policy.states(now, present(now)).condition
        assert (quantiles > 0).all()
        assert (np.diff(quantiles) >= 0).all()
    for life in range(4):
        fan = policy.projection(asked.lives(np.array([life])), policy.predictor.projected[0])
        assert (fan.lower <= fan.upper).all()


def test_a_young_unit_that_reads_as_failed_is_not_waved_by_as_noise():
    lives = replace(pads(0, 8, every=100.0), limits={})  # they fail at a thickness of 2, which is not stated
    policy = optimise(WearPredictor(fit_wear(lives).model), Options(1, 10, 100.0, rule="age"))
    young = fleet([(100, [100], [thickness]) for thickness in (11.0, 1.0, -5.0)], ["thickness"])
    found = prepare(policy, young, present(young))
    assert found.flags["reads_as_failed"].tolist() == [False, True, True]
    assert found.is_sound.tolist() == [True, False, False]
