"""Sums as they are typed and shown."""

import pytest

from api.pages.forms import typed_money
from wearline.core.errors import Invalid
from wearline.core.money import with_currency


@pytest.mark.parametrize(
    ("typed", "value"),
    [
        *((each, 520_000) for each in ("$520,000", "520,000", "USD 520000", "US$ 520,000.00", "Rs. 5,20,000")),
        *(
            (each, 25_000)
            for each in ("R 25 000", "R25\u00a0000,00", "25.000 €", "€25.000", "CHF 25'000.-", "25 000 kr.")
        ),
        ("1.250,50 €", 1_250.5),
        ("1.250.000", 1_250_000),
        ("£0.125", 0.125),
        ("$.50", 0.5),
        ("12,5", 12.5),
        ("1e5", 100_000),
    ],
)
def test_a_sum_is_read_as_it_is_written(typed, value):
    assert typed_money(typed, "the cost", None) == value


@pytest.mark.parametrize("typed", ["$520k", "2 MIO", "1.250", "$1.250", "$", "5,20,0", "500 €", "10-20"])
def test_a_doubtful_sum_is_refused(typed):
    with pytest.raises(Invalid, match="the cost"):
        typed_money(typed, "the cost", "USD")


def test_a_fleets_own_currency_is_read_and_shown():
    assert typed_money("KSh 4,000", "the cost", "KSh") == 4_000
    assert [with_currency("−5", each) for each in ("$", "R", None)] == ["−$5", "−R\u00a05", "−5"]
