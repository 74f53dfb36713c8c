"""How readings move between bands, against counts made by hand and against a chain that is known."""

import numpy as np
import pytest
from scipy.linalg import expm

from engine import EngineError
from engine.histories import knots_of
from engine.kinds.phm.condition.process import chain_probabilities
from engine.kinds.phm.condition.transitions import Transitions, estimate_chain
from engine.kinds.phm.model import Chain, Covariate
from tests.engine.kinds.phm.hazard.cases import histories

approx = pytest.approx

# The bands are up to 2, 2 to 4, and above 4. A straight line from 1 to 5 crosses at ages 2.5 and 7.5, and one from 5
# to 3 at age 15. The 5 units after the last reading tell nothing.
ROWS = [(0, 0, 1), (0, 10, 5), (0, 20, 3), (1, 0, 1), (1, 10, 1)]
TWO_LIVES = histories([25, 10], [1, 0], ROWS, ["z"])


def chain_of(lives, bands=(2, 4), **how):
    edges = np.array(bands, float)
    members = {at: Covariate(name, 1.0, edges, np.append(edges, 9)) for at, name in enumerate(lives.names)}
    chain, caveats = estimate_chain(lives, knots_of(lives)[0], members, Transitions(**how))
    return chain, {caveat.code: caveat.message for caveat in caveats}


def rates(moves, states=3):
    matrix = np.zeros((states, states))
    for (source, target), rate in moves.items():
        matrix[source, target] = rate
    return approx(matrix - np.diag(matrix.sum(axis=1)))


def test_crossing():
    chain, said = chain_of(TWO_LIVES)
    assert chain.rates[0] == rates({(0, 1): 1 / 12.5, (1, 2): 1 / 10, (2, 1): 1 / 7.5})
    assert (chain.initial.tolist(), said) == ([1, 0, 0], {})


def test_jump():
    chain, said = chain_of(TWO_LIVES, method="jump")
    assert chain.rates[0] == rates({(0, 2): 1 / 20, (2, 1): 1 / 10})
    assert "the band 2 to 4" in said["band_never_left"]


def test_the_way_back_can_be_turned_off_to_leave_equations_10_and_12():
    falling = histories([25], [1], [(0, 0, 3), (0, 10, 1), (0, 20, 1)], ["z"])
    assert chain_of(falling, method="jump")[0].rates[0] == rates({(1, 0): 1 / 10, (0, 1): 1 / 10})
    chain, said = chain_of(falling, method="jump", way_back_assumed=False)
    assert chain.rates[0] == rates({(1, 0): 1 / 10})
    assert "far too long" in said["no_way_back"]
    assert chain_of(falling, method="counts", way_back_assumed=False)[0].probabilities[0, 0].tolist() == [1, 0, 0]
    assert chain_of(TWO_LIVES, way_back_assumed=False)[1] == {}


def test_counts_leave_out_steps_of_another_length():
    chain, said = chain_of(histories([25, 40], [1, 0], [*ROWS, (1, 40, 3)], ["z"]), method="counts")
    assert chain.step == 10
    assert chain.probabilities[0].tolist() == [[0.5, 0, 0.5], [0, 1, 0], [0, 1, 0]]
    assert "1 of the 4 steps" in said["irregular_steps"]
    with pytest.raises(EngineError, match="about 3 apart"):
        chain_of(TWO_LIVES, method="counts", step=3)


def test_age_ranges_share_out_the_time_and_borrow_what_they_did_not_see():
    chain, said = chain_of(TWO_LIVES, age_breaks=[5])
    assert chain.rates[0] == rates({(0, 1): 1 / 7.5, (2, 1): 1 / 7.5})
    assert chain.rates[1] == rates({(1, 2): 1 / 7.5, (2, 1): 1 / 7.5})
    assert "the band above 4" in said["age_range_unseen"]


def test_a_step_that_ends_on_an_age_break_belongs_to_the_earlier_range():
    chain, _ = chain_of(TWO_LIVES, method="jump", age_breaks=[10])
    assert chain.rates[0, 0, 2] == approx(1 / 20)
    chain, _ = chain_of(
        histories([20], [0], [(0, 0, 1), (0, 10, 1), (0, 20, 3)], ["z"]), method="counts", age_breaks=[10]
    )
    assert chain.probabilities[:, 0].tolist() == [[1, 0, 0], [0, 1, 0]]


def test_a_reading_on_an_edge_is_in_the_lower_band():
    chain, _ = chain_of(histories([20], [0], [(0, 0, 1), (0, 10, 2), (0, 20, 3)], ["z"]))
    assert chain.rates[0] == rates({(0, 1): 1 / 10})


def test_a_joint_chain():
    # The first life crosses in a at age 2 and in b at age 5. The second crosses in both at age 4.
    lives = histories([10, 8], [0, 0], [(0, 0, 1, 0), (0, 10, 6, 4), (1, 0, 1, 0), (1, 8, 3, 4)], ["a", "b"])
    assert chain_of(lives, [2])[0].rates[0] == rates({(0, 2): 1 / 6, (0, 3): 1 / 6, (2, 3): 1 / 3}, 4)
    assert chain_of(lives, [2], method="jump")[0].rates[0] == rates({(0, 3): 2 / 18}, 4)


def test_a_blank_is_stepped_over():
    lives = histories([10], [0], [(0, 0, 1), (0, 9, np.nan), (0, 10, 3)], ["z"])
    assert chain_of(lives)[0].rates[0] == rates({(0, 1): 1 / 5})


@pytest.mark.parametrize(
    ("given", "moves"),
    [
        ({}, {(0, 1): 1 / 15}),  # nothing is known from the service to the next reading
        ({"when_new": [1]}, {(0, 1): 1 / 23}),  # it is 1 from the service on
        ({"reset_by_service": [False]}, {(0, 1): 1 / 20, (1, 0): 1 / 10}),
    ],
)
def test_the_drop_at_a_service_is_not_a_transition(given, moves):
    rows = [(0, 0, 1), (0, 10, 3), (0, 20, 1), (0, 30, 1)]
    assert chain_of(histories([30], [0], rows, ["z"], [(0, 12)], **given))[0].rates[0] == rates(moves)


def test_one_reading_a_life_gives_a_chain_that_stands_still():
    chain, said = chain_of(histories([5, 5], [1, 0], [(0, 0, 1), (1, 0, 5)], ["z"]))
    assert not chain.rates.any()
    assert chain.initial.tolist() == [0.5, 0, 0.5]
    assert "too hopeful" in said["no_transitions"]


@pytest.mark.parametrize("method", ["crossing", "jump", "counts"])
def test_a_known_chain_is_recovered_in_each_age_range(method):
    young = np.array([[-2, 2, 0], [1, -3, 2], [0, 1, -1]]) / 200
    steps, lives, random = [expm(young), expm(2 * young)], 2_000, np.random.default_rng(0)
    band = np.zeros((lives, 201), int)
    band[:, 0] = random.integers(0, 3, lives)
    for age in range(200):
        band[:, age + 1] = (steps[age >= 100].cumsum(axis=1)[band[:, age]] < random.random((lives, 1))).sum(axis=1)
    rows = np.column_stack([*np.indices(band.shape).reshape(2, -1), 1 + 2 * band.ravel()])
    chain, _ = chain_of(histories(np.full(lives, 200), np.zeros(lives), rows, ["z"]), method=method, age_breaks=[100])
    found = chain.probabilities - np.eye(3) if method == "counts" else chain.rates
    # Only `crossing` takes two moves within one step for what they are.
    expected = np.array([young, 2 * young]) if method == "crossing" else np.array(steps) - np.eye(3)
    assert found == approx(expected, rel=0.12, abs=3e-4)


def test_rates_for_bands_that_are_always_left_keep_their_pace():
    one_band_a_step = np.eye(12, k=1)
    one_band_a_step[-1, -1] = 1
    chain = Chain((0,), np.eye(12)[0], probabilities=one_band_a_step[None], step=40.0)
    [moved] = chain_probabilities(chain, 60)
    assert moved[0] @ np.arange(12) == approx(1.5)
