"""Whatever can be fitted has evidence that can be stored."""

import json
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.false_alarms import Truth, simulate, specification_for
from engine import EngineError
from engine.kinds.phm.condition.transitions import Transitions
from engine.kinds.phm.evidence import gather_evidence
from engine.kinds.phm.fitting import fit_model
from tests.engine.kinds.phm.hazard.cases import histories, specify
from wearline.core.stored_names import as_answered
from wearline.db.sql import to_json
from wearline.kinds.weibull_phm.schemas import EvidenceOut


def stored(lives, specification):
    found = gather_evidence(fit_model(lives, specification))
    evidence, warnings = json.loads(to_json(as_answered(EvidenceOut, found))), found.verdict.warnings
    assert EvidenceOut.model_validate_json(json.dumps(evidence, allow_nan=False)).model_dump() == evidence
    assert [each.code for each in warnings] == [each["code"] for each in evidence["verdict"]["warnings"]]
    for part in parts(evidence):
        if isinstance(part, dict) and "p_value" in part:
            assert part["statistic"] is None if part["reason"] else 0 <= part["p_value"] <= 1
        assert not isinstance(part, list) or len(part) <= 210
    return evidence


def parts(value):
    yield value
    for each in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
        yield from parts(each)


def test_one_failure_is_doubtful_and_untested():
    evidence = stored(histories([5, 8, 9], [1, 0, 0]), specify())
    assert evidence["verdict"]["grade"] == "doubtful"
    assert "at least 5 failures" in evidence["goodness_of_fit"]["z"]["reason"]
    assert evidence["estimates"]["all_covariates"]["wald"]["reason"] == "The model has no covariates."
    assert evidence["plots"]["survival"]["kaplan_meier"][-1] == pytest.approx(2 / 3)


def test_a_fixed_shape_is_not_tested_and_not_counted():
    evidence = stored(histories([5], [1]), specify(shape=2))
    estimates = evidence["estimates"]
    assert estimates["beta"] == {"value": 2, "standard_error": None, "lower": None, "upper": None}
    assert "fixed" in estimates["shape"]["likelihood_ratio"]["reason"]
    assert estimates["aic"] == pytest.approx(2 - 2 * (np.log(2 / 5) - 1))


def test_failures_of_vague_age_have_estimates_but_no_residuals():
    found = np.array([1, 0, 0, 1, 0, 1, 0, 1, 1, 1], bool)
    lives = histories(np.arange(1, 11), found, sound_until=np.where(found, 0, np.nan))
    evidence = stored(lives, specify())
    assert evidence["estimates"]["shape"]["likelihood_ratio"]["p_value"] > 0.05
    assert evidence["plots"]["residuals"] is None
    assert "6 of the 6 failures are known only" in evidence["goodness_of_fit"]["kolmogorov_smirnov"]["reason"]
    assert "fit_not_tested" in [each["code"] for each in evidence["verdict"]["warnings"]]


def test_large_fleets_keep_their_plots_short():
    truth = Truth(lives=5_000)
    evidence = stored(simulate(truth, np.random.default_rng(0)), specification_for(truth))
    assert evidence["transitions"]["lives"] < 5_000
    assert len(json.dumps(evidence)) < 100_000


def awkward_fleet(random):
    """A few lives, with ties, blanks, services, windows, attributes and odd units, each by chance."""
    truth = Truth(lives=int(random.choice([2, 4, 8, 15, 40])), beta=random.choice([0.5, 2, 8]))
    lives = simulate(replace(truth, found_late=random.choice([0, 0, 0.2, 1])), random)
    count, unit, readings = truth.lives, 10.0 ** random.choice([0, 0, -6, 7]), lives.readings
    readings = np.round(readings) if random.random() < 0.3 else readings
    readings = readings * 10.0 ** random.choice([0, 0, -9, 9], 2) + random.choice([0, 0, 0, 2e4], 2)
    readings[random.random(readings.shape) < random.choice([0, 0.3, 0.95])] = np.nan
    readings[0, 0] *= random.choice([1, 1, 1e4])
    end = np.ceil(lives.end / 400) * 400 if random.random() < 0.3 else lives.end
    at_entry = (random.random(count) < random.choice([0, 0, 0.2])) & np.isnan(lives.sound_until)
    end = np.where(at_entry, lives.entry, end)
    kept, serviced = lives.age <= end[lives.life], np.flatnonzero(random.random(count) < 0.3)
    lives = replace(
        lives,
        entry=lives.entry * unit,
        end=end * unit,
        sound_until=lives.sound_until * unit,
        life=lives.life[kept],
        age=lives.age[kept] * unit,
        readings=readings[kept],
        when_new=random.choice([np.nan, 0], 2),
        service_life=serviced,
        service_age=(lives.entry + end)[serviced] / 2 * unit,
        attributes={"maker": random.choice(["a", "b", "c"], count), "load": random.integers(0, 2, count) * 1.0},
    )
    names = [name for name in ("iron", "maker", "noise", "load") if random.random() < 0.5]
    joint = [["iron", "noise"]] if {"iron", "noise"} <= set(names) and random.random() < 0.3 else []
    return lives, specify(
        *names,
        interpolation=random.choice(["midpoint", "hold", "prior"]),
        shape=random.choice([None, None, 1.0, 3.0]),
        transitions=Transitions(age_breaks=[300 * unit] * int(random.integers(2)), joint=joint),
    )


@pytest.mark.slow
def test_awkward_fleets():
    random, grades = np.random.default_rng(0), []
    while len(grades) < 120:
        lives, specification = awkward_fleet(random)
        try:
            fit_model(lives, specification)
        except EngineError:
            continue
        grades.append(stored(lives, specification)["verdict"]["grade"])
    assert set(grades) == {"sound", "use_with_care", "doubtful"}
