import numpy as np
import pytest

from engine import EngineError
from engine.histories.derived import derive, require_defined
from tests.engine.kinds.phm.hazard.cases import histories

NAN = np.nan
# One life with an oil change at 30, just after its third sample, and a second life.
ROWS = [(0, 10, 2), (0, 20, 6), (0, 30, 9), (0, 40, 3), (0, 60, 5), (1, 5, 100), (1, 15, 80)]


def values(expression, rows=ROWS, names=("Fe",), **given):
    lives = histories([70, 20], [True, False], rows, names, [(0, 30)], **given)
    return require_defined(lives, {"z": expression}).readings[:, -1].tolist()


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("-2 * Fe^2 + 1", [-7, -71, -161, -17, -49, -19999, -12799]),
        ("clip(Fe, 3, 9)", [3, 6, 9, 3, 5, 9, 9]),
        ("log(exp(Fe / 10))", [0.2, 0.6, 0.9, 0.3, 0.5, 10, 8]),
        ("where(age > 10 and age <= 40, Fe, 0)", [0, 6, 9, 3, 0, 0, 80]),
        ("lag(Fe)", [2, 2, 6, 3, 3, 100, 100]),
        ("diff(Fe, 2)", [0, 4, 7, 0, 2, 0, -20]),
        ("rate(Fe)", [0.2, 0.3, 0.3, 0.3, 5 / 30, 20, 80 / 15]),
        ("cumulative(Fe)", [2, 6, 9, 12, 14, 100, 80]),
        ("total(Fe)", [2, 8, 17, 20, 25, 100, 180]),
        ("highest(Fe)", [2, 6, 9, 3, 5, 100, 100]),
        ("Fe - early(Fe, 2)", [0, 2, 5, -1, 1, 0, -10]),
        ("average(Fe, 2)", [2, 4, 7.5, 3, 4, 100, 90]),
        ("smooth(Fe, 3)", [2, 7 / 1.5, 12.5 / 1.75, 3, 6.5 / 1.5, 100, 130 / 1.5]),
        ("trend(Fe, 3)", [0, 0.4, 0.35, 0, 0.1, 0, -2]),
        ("diff(cumulative(Fe))", [0, 4, 3, 3, 2, 0, -20]),
        ("rise = Fe - 2; twice = rise + rise; twice * diff(rise)", [0, 32, 42, 0, 12, 0, -3120]),
        ("Fe = Fe + 1; Fe * `Fe`", [6, 42, 90, 12, 30, 10100, 6480]),
    ],
)
def test_values_worked_out_on_paper(expression, expected):
    assert values(expression) == pytest.approx(expected)


def test_a_reading_that_no_service_resets_looks_back_across_one():
    assert values("diff(Fe)", reset_by_service=[False]) == [0, 4, 3, -6, 2, 0, -20]


def test_blanks_odd_names_and_attributes():
    rows = [(0, 10, 1, NAN), (0, 20, NAN, 2), (0, 25, NAN, NAN), (0, 30, 5, NAN), (1, 5, NAN, 7)]
    found = values("`Fe (ppm)` + `age` * load", rows, ("Fe (ppm)", "age"), attributes={"load": [10.0, 1.0]})
    assert found == pytest.approx([NAN, 21, NAN, 25, NAN], nan_ok=True)


def test_a_new_component_has_the_value_of_its_readings_when_new():
    lives = histories([70, 20], [True, False], ROWS, ["Fe"], when_new=[3], attributes={"load": [4.0, 9.0]})
    derived = derive(lives, {"a": "Fe * 2", "b": "diff(Fe)", "c": "sqrt(load)"})
    assert (derived.when_new.tolist(), derived.attributes["c"].tolist()) == ([3, 6, 0], [2, 3])


@pytest.mark.parametrize("seed", range(5))
def test_a_value_depends_on_neither_the_future_nor_other_lives(seed):
    random = np.random.default_rng(seed)
    rows = [(life, age, *random.lognormal(size=2)) for life in range(4) for age in range(1, random.integers(20, 60))]
    rows = np.where((random.random((len(rows), 4)) < 0.2) & [False, False, True, True], NAN, rows)
    services = [(life, age) for life in range(4) for age in (7, 18.5)]
    expression = {"z": "smooth(a - early(a, 4), 6) + trend(cumulative(b), 7) * average(rate(a), 5) + lag(total(b), 3)"}
    whole = derive(histories([60] * 4, [True] * 4, rows, "ab", services), expression).readings[:, -1]
    for row in random.choice(len(rows), 20):
        life, age = rows[row, :2]
        own = rows[(rows[:, 0] == life) & (rows[:, 1] <= age)] * [0, 1, 1, 1]
        alone = histories([age], [False], own, "ab", [(0, at) for at in (7, 18.5) if at <= age])
        np.testing.assert_array_equal(derive(alone, expression).readings[-1, -1], whole[row])


@pytest.mark.parametrize(
    ("expression", "cause"),
    [
        ("open(Fe)", "no function 'open'"),
        ("Fe.real", "may hold only"),
        ("Fe + 'a'", "no meaning here"),
        ("1if Fe else 2", "may hold only"),
        ("Fe +", "cannot be read"),
        ("(" * 5000 + "Fe" + ")" * 5000, "cannot be read"),
        ("Fe" + " + 1" * 300, "nested more than"),
        ("Fe" + " " * 20_000, "longer than"),
        ("lag(Fe, -1)", "whole readings"),
        ("clip(Fe, 1)", "takes 3 arguments"),
        ("a = Fe", "name = value; value"),
        ("Fe; Fe", "name = value; value"),
        ("age = Fe; age", "a new name"),
        ("a = Fe; a = 2; a", "a new name"),
        ("a = Fe" + " + 1" * 150 + "; a" + " + 1" * 150, "nested more than"),
        ("".join(f"a{n} = Fe; " for n in range(21)) + "Fe", "more than 20 parts"),
        ("age", "uses no measurement"),
        ("Cu", "'Cu', which is no measurement"),
        ("log(Fe - 2)", "no finite value for 1 inspections, the first at age 10"),
        ("Fe + 9^9^9", "no finite value for 7"),
    ],
    ids=lambda text: text[:20],
)
def test_what_is_refused(expression, cause):
    with pytest.raises(EngineError, match=cause):
        values(expression)
