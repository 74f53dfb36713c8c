import re
from datetime import date

from wearline.demo import trucks


def test_the_trucks_are_dated_up_to_a_given_day():
    orders, samples = (each.decode() for each in trucks.exports_up_to(date(2031, 3, 1)).values())
    days = re.findall(r"\d{4}-\d\d-\d\d", orders)
    days += [f"{year}-{month}-{day}" for month, day, year in re.findall(r"(\d\d)/(\d\d)/(\d{4})", samples)]
    assert (len(days), max(days)) == (3_843 + 7_648, "2031-03-01")
