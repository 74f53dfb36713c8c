"""The check of meters that the data check, fits, advice and the entry page share."""

from datetime import datetime, timedelta
from math import inf
from types import SimpleNamespace

import pytest

from wearline.faults.meters import fastest_rate, peak_rate, step_fault, usage_rates
from wearline.posting.slips import Last, Recent, meter_questions
from wearline.records.lives import Dated

DAY = 86_400
HOURS, KM = SimpleNamespace(age_unit="hours"), SimpleNamespace(age_unit="km")


def reading(day, meter):
    date = datetime(2020, 1, 1) + timedelta(days=day)
    return Dated(date, meter, SimpleNamespace(date=date, meter=meter))


@pytest.mark.parametrize(
    ("day", "meter", "allowance", "fault"),
    [
        (9, 1242, 0, None),  # ten days of 24 hours, and 1%
        (9, 1243, 0, "meter_too_fast"),
        (9, 1243, 1, None),
        (9, 999, 100, "meter_backward"),
        (0.5, 999, 0, None),  # the first has no time, and may be the later
    ],
)
def test_a_step_of_an_hour_meter(day, meter, allowance, fault):
    assert step_fault(reading(0, 1000), reading(day, meter), fastest_rate(HOURS, []), allowance) == fault


def test_a_meter_in_km_is_limited_by_its_median_rate_once_it_has_two():
    dated = [reading(0, 0), reading(0.25, 500), reading(0.5, 1000), reading(10.5, 2000), reading(20.5, 2000)]
    assert fastest_rate(KM, usage_rates(dated)) == pytest.approx(20 * 2000 / DAY)
    assert fastest_rate(KM, usage_rates(dated, timedelta(days=1))) == inf
    assert fastest_rate(KM, usage_rates([*dated, reading(30.5, 3000)], timedelta(days=1))) == pytest.approx(
        20 * 100 / DAY
    )


def test_one_wild_rate_of_two_does_not_raise_the_limit():
    dated = [reading(0, 0), reading(10, 1000), reading(20, 101_000)]
    assert step_fault(*dated[1:], fastest_rate(KM, usage_rates(dated))) == "meter_too_fast"


def test_the_peak_rate_counts_a_jump_within_one_day():
    assert peak_rate([reading(0, 0), reading(10, 1000), reading(10, 10_000)]) == 9000 / DAY


def test_the_entry_page_asks_about_a_meter_in_km_that_is_too_fast_though_its_step_is_usual():
    dated = [reading(0, 0), reading(150, 15_000), reading(300, 30_000)]
    meters = [Last(usage, date) for date, usage, _ in dated]
    recent = Recent(meters, {}, set(), 100 / DAY, fastest_rate(KM, usage_rates(dated)))
    asked = [list(meter_questions(KM, recent, meter, reading(301, 0).date, 1000)) for meter in (35_000, 35_001)]
    assert asked == [[], ["The meter is 35,001, and was 30,000: that is 5,001 km more, far more than usual."]]
