from dataclasses import replace

import numpy as np
import pytest

from engine import EngineError
from engine.histories.usable import one_mode
from engine.kinds.phm.condition.transitions import Transitions
from engine.kinds.phm.fitting import Specification, fit_model
from engine.kinds.phm.selection import select
from tests.engine.kinds.phm.hazard.cases import PUMPS, histories, pumps, read_rows
from tests.engine.kinds.phm.selection.fleets import picked, proved_and_guessed, wandering, wearing


def with_columns(fleet, **columns):
    return replace(
        fleet,
        names=(*fleet.names, *columns),
        readings=np.column_stack([fleet.readings, *columns.values()]),
        when_new=np.append(fleet.when_new, [np.nan] * len(columns)),
        reset_by_service=np.append(fleet.reset_by_service, [True] * len(columns)),
    )


def read_at_failures(fleet, shift, before=0.0):
    """With one more inspection at each failure, which finds the last readings plus `shift`."""
    last = np.flatnonzero((np.diff(fleet.life, append=-1) != 0) & fleet.failed[fleet.life])
    last = last[fleet.age[last] < fleet.end[fleet.life[last]] - before]
    return replace(
        fleet,
        life=np.insert(fleet.life, last + 1, fleet.life[last]),
        age=np.insert(fleet.age, last + 1, fleet.end[fleet.life[last]] - before),
        readings=np.insert(fleet.readings, last + 1, fleet.readings[last] + shift, axis=0),
    )


def said(selection, action):
    return {step.covariate: step.reason for step in selection.steps if step.action == action}


def warned(selection):
    return {caveat.code: caveat.message for caveat in selection.caveats}


@pytest.mark.slow
def test_true_covariates_are_found_and_noise_seldom_is():
    found = [picked(wandering(seed, 100, [1.0, -0.7], 4)) for seed in range(50)]
    assert all(names >= {"true0", "true1"} for names in found)
    assert sum(len(names) > 2 for names in found) <= 7  # a true rate of 5% passes 99 times in 100


@pytest.mark.slow
def test_pure_noise_is_seldom_picked_even_from_few_failures():
    proved, guessed = zip(*(proved_and_guessed(wandering(seed, 15, [], 6)) for seed in range(40)), strict=True)
    assert sum(map(bool, proved)) <= 6
    assert sum(map(bool, guessed)) <= 10  # six noises pass the criterion, rising, 16% of the time


def test_the_choice_fits_near_the_truth_and_accounts_for_everything():
    fleet = wandering(0, 400, [1.0], 3, removed_by=150)
    assert fleet.failed.mean() < 0.5
    selection = select(fleet, Specification())
    [covariate] = (model := fit_model(fleet, selection.specification).model).covariates
    assert (covariate.name, covariate.gamma, model.beta) == ("true0", pytest.approx(1, 0.2), pytest.approx(2, 0.15))
    assert covariate.bands.tolist() == selection.specification.covariates[0].bands
    assert len(said(selection, "dropped")) == 3
    assert said(selection, "selected").keys() == said(selection, "banded").keys() == {"true0"}
    assert warned(selection).keys() == {"selected_from_data"}


def test_a_covariate_that_shows_only_beside_another_is_found():
    fleet = wandering(1, 150, [1.0], 1)
    true, load = fleet.readings.T
    assert picked(with_columns(fleet.measurements([]), hot=true + 2 * load, load=load)) == {"hot", "load"}


def test_faulty_columns_are_named_and_the_rest_still_chosen():
    fleet = wandering(2, 80, [1.0], 0)
    true, random = fleet.readings[:, 0], np.random.default_rng(0)
    fleet.readings[random.random(len(true)) < 0.15] = np.nan
    columns = {
        "copy": 2 * true,
        "flat": np.full(len(true), 7.0),
        "empty": np.full(len(true), np.nan),
        "rare": np.where(fleet.life < 20, random.normal(size=len(true)), np.nan),
    }
    attributes = {"serial": np.arange(80).astype(str), "site": np.full(80, "north"), "lost": np.full(80, np.nan)}
    selection = select(replace(with_columns(fleet, **columns), attributes=attributes), Specification())
    assert said(selection, "screened_out").keys() == {"flat", "empty", "rare", *attributes}
    [reason] = said(selection, "dropped").values()
    assert "cannot be told apart" in reason
    assert len(selection.specification.covariates) == 1


@pytest.mark.parametrize(
    ("spoil", "form"),
    [
        (lambda true: np.exp(1.5 * true), "log("),
        (lambda true: np.where(np.arange(len(true)) % 97 == 0, 1e9, true), "clip("),
        (lambda true: true + np.random.default_rng(0).normal(0, 2, len(true)), "smooth("),
    ],
)
def test_the_form_that_undoes_a_distortion_is_chosen(spoil, form):
    fleet = wandering(3, 400, [0.8], 0)
    selection = select(with_columns(fleet.measurements([]), x=spoil(fleet.readings[:, 0])), Specification())
    [term] = selection.specification.covariates
    assert form in term.expression
    assert said(selection, "transformed").keys() == {term.name}


def test_wear_metal_is_freed_of_its_oil_changes():
    random = np.random.default_rng(0)
    pace = random.lognormal(0, 0.4, 60)
    end = 400 * random.weibull(5, 60) / pace
    rows = [
        (life, age, pace[life] * ((age - 1) % 50 + 1)) for life in range(60) for age in range(10, int(end[life]), 10)
    ]
    services = [(life, age) for life in range(60) for age in range(50, int(end[life]), 50)]
    fleet = histories(end, [True] * 60, rows, ["Fe"], services)
    assert list(said(select(fleet, Specification()), "selected")) in (["Fe_cumulative"], ["Fe_rate"])


def test_attributes_are_candidates():
    random = np.random.default_rng(0)
    make, load = random.choice(["a", "b", "c"], 150), random.normal(size=150)
    attributes = {
        "make": np.where(np.arange(150) < 3, "", make),
        "load": load,
        "colour": random.choice(["x", "y"], 150),
    }
    fleet = wandering(4, 150, [], 1, attributes=attributes, extra_risk=1.5 * (make == "b") + 0.7 * load)
    assert picked(fleet) == {"make", "load"}


@pytest.mark.parametrize("before", [0.0, 0.5])
def test_a_reading_that_rises_only_with_the_failure_is_not_picked(before):
    selection = select(read_at_failures(wandering(5, 80, [1.0], 2), [0, 3, 0], before), Specification())
    assert said(selection, "selected").keys() == {"true0"}
    assert "noise0" in warned(selection)["only_in_hindsight"]
    assert selection.specification.interpolation == "midpoint"


def test_readings_at_failures_may_not_inflate_a_true_effect():
    fleet = read_at_failures(wandering(6, 150, [0.8], 0), 2.0)
    selection = select(fleet, Specification())
    assert "'prior'" in said(selection, "changed")[None]
    assert fit_model(fleet, selection.specification).model.gamma == pytest.approx([0.8], abs=0.2)
    assert "late_readings" in warned(select(read_at_failures(wandering(6, 150, [0.8], 0), 2.0, 0.5), Specification()))


def test_a_measurement_taken_only_at_failures_is_screened_out():
    fleet = read_at_failures(wandering(7, 40, [], 1, removed_by=1e4), 0.0)
    fleet = with_columns(fleet, teardown=np.where(fleet.age == fleet.end[fleet.life], fleet.age, np.nan))
    assert "no warning" in said(select(fleet, Specification()), "screened_out")["teardown"]


def test_each_parameter_needs_five_failures():
    selection = select(wandering(8, 9, [3.0, 3.0], 0), Specification())
    assert len(selection.specification.covariates) == 1
    assert "selection_uncertain" in warned(selection)


def test_a_mode_is_explained_by_its_own_covariate():
    fleet = wandering(9, 200, [1.0], 1)
    shaft = 150 * np.random.default_rng(0).weibull(2, 200)  # a second way to fail, which no reading foretells
    end, kept = np.minimum(fleet.end, shaft), fleet.age < shaft[fleet.life]
    fleet = replace(fleet, life=fleet.life[kept], age=fleet.age[kept], readings=fleet.readings[kept], end=end)
    fleet = replace(fleet, failed=fleet.failed | (end == shaft), mode=np.where(end == shaft, "shaft", "seal"))
    assert (picked(one_mode(fleet, "seal", [])), picked(one_mode(fleet, "shaft", []))) == ({"true0"}, set())


def test_a_reading_that_takes_over_from_age_leaves_no_falling_hazard():
    shapes = []
    for seed in range(6):
        fleet = wearing(seed, 20, sensors=1, noises=0)[0]
        selection = select(fleet, Specification())
        shapes.append(fit_model(fleet, selection.specification).model.beta)
        assert (shapes[-1] == 1) == any("fixed at 1" in step.reason for step in selection.steps)
    assert min(shapes) == 1


def test_given_settings_are_kept():
    transitions = Transitions("jump", [100.0], joint=[["true0", "true1", "noise0"]])
    chosen = select(wandering(0, 100, [1.0, 1.0], 1), Specification((), "hold", transitions, 2.0)).specification
    assert (chosen.interpolation, chosen.shape) == ("hold", 2.0)
    assert chosen.transitions == replace(transitions, joint=[["true0", "true1"]])


def test_fleets_with_nothing_to_choose_from():
    assert "nothing_selected" in warned(select(histories([5, 7, 9], [True, True, False]), Specification()))
    with pytest.raises(EngineError, match="no failures"):
        select(histories([5, 7], [False, False], [(0, 1, 2.0)], ["x"]), Specification())


def test_the_pumps_rank_the_readings_of_the_thesis_first_but_cannot_prove_them():
    selection = select(pumps(tuple(read_rows(PUMPS / "inspections.csv")[0])[3:]), Specification())
    assert [*said(selection, "selected"), *said(selection, "dropped")][:2] == ["RF53H_log", "RF54H"]
    assert "RF53H" in warned(selection)["unproven_covariate"]
