"""Dates as people write them. Day and month are told apart once for a whole column."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from wearline.core.choices import DateOrder
from wearline.core.fields import utc_now
from wearline.imports.report import quoted

ISO_DAYS = re.compile(r"(?:\d{4}-[^\n]*\n|\n)*+", re.ASCII)  # of a column's cells, each ended by a line break
SERIAL = re.compile(r"[1-7]\d{4}(?:[.,]\d+)?", re.ASCII)

_MONTH_NAMES = (
    "january januar|february februar|march märz mär mrz|april|may mai|june juni|july juli|august|september sept|"
    "october oktober okt|november|december dezember dez"
)
_MONTHS = {
    name: number for number, names in enumerate(_MONTH_NAMES.split("|"), 1) for name in (*names.split(), names[:3])
}
_TIME = re.compile(
    r"(?:^|[ t,]+)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))? ?(?:(?P<half>[ap])\.?m\.?)? ?"
    r"(?:z|utc|gmt)? ?(?:(?P<sign>[-+])(?P<zone_hours>\d\d?):?(?P<zone_minutes>\d\d)?)?$"
)
_DB2_TIME = re.compile(r"(?<=\d{4}-\d\d-\d\d)[- ](\d\d)\.(\d\d)\.")  # as in Maximo's 2020-01-01-08.00.00.000000
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)(?:[ t]?(\d\d)(\d\d)(\d\d)z?)?")
_NUMERIC_DATE = re.compile(r"(\d{1,4})([-/.]) ?(\d\d?)\2 ?(\d{1,4})")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_LONGEST = 60  # characters


@dataclass
class DateProfile:
    """What a column's cells reveal about the order of day, month and year."""

    orders: dict[DateOrder, tuple[int, str]] = field(default_factory=dict)  # with the first cell that proves each
    ambiguous: tuple[int, str] | None = None
    short_year: str | None = None  # a date such as 24/01/15, whose year could be at either end
    year_is_last: bool = False  # some date cannot begin with its year

    def update(self, cells: Iterable[tuple[int, str]]) -> None:
        for row, cell in cells:
            digits = _NUMERIC_DATE.match(_WEEKDAY.sub("", cell.lower()))
            if not digits or len(digits[1]) > 2:
                continue
            first, second = int(digits[1]), int(digits[3])
            if len(digits[4]) == 2 and second <= 12 and 0 < int(digits[4]) <= 31 and _year(f"{first:02}") > 1950:
                self.short_year = self.short_year or cell
            else:
                self.year_is_last = True
            if first > 31:
                self.orders.setdefault("ymd", (row, cell))
            elif digits[2] == "-" and len(digits[4]) == 2 and int(digits[4]) <= 31 and second <= 12:
                self.ambiguous = self.ambiguous or (row, cell)  # 24-01-15 may well have its year first
            elif (first > 12) != (second > 12):
                self.orders.setdefault("dmy" if first > 12 else "mdy", (row, cell))
            elif first != second and digits[2] != ".":  # with dots, the day comes first wherever they are used
                self.ambiguous = self.ambiguous or (row, cell)


def parse_date(cell: str, order: DateOrder | None) -> datetime:
    """The cell's date and time in UTC. One without a zone is taken to be in UTC already."""
    with suppress(ValueError, OverflowError, KeyError):
        if len(cell) <= _LONGEST and 1900 <= (moment := _moment(" ".join(cell.lower().split()), order)).year <= 2200:
            return moment
    raise ValueError(f"{quoted(cell)} is not a date between 1900 and 2200. Write it as 1998-03-09")


def parse_time(cell: str, has_seconds: bool = True) -> timedelta:
    """The time since midnight. Bare digits are HHMMSS; without `has_seconds`, up to four digits are HHMM."""
    text = " ".join(cell.lower().split())
    if text.isdecimal() and len(text) <= 6:  # SAP's HHMMSS, which loses its first zeros in a spreadsheet
        text = ":".join(re.findall("..", text.zfill(6 if has_seconds or len(text) > 4 else 4)))
    with suppress(ValueError):
        if len(text) <= _LONGEST and (time := _TIME.fullmatch(text)):
            return _since_midnight(time)
    raise ValueError(f"{quoted(cell)} is not a time of day. Write it as 14:30, or map the column to something else")


def without_time(cell: str) -> str:
    return _TIME.sub("", cell.lower()[:_LONGEST])


def _moment(text: str, order: DateOrder | None) -> datetime:
    text = _DB2_TIME.sub(r" \1:\2:", text)
    if SERIAL.fullmatch(text):
        return datetime(1899, 12, 30) + timedelta(seconds=round(float(text.replace(",", ".")) * 86_400))
    if compact := _COMPACT.fullmatch(text):
        day = datetime(int(compact[1]), int(compact[2]), int(compact[3]))
        return day + parse_time("".join(compact.groups("")[3:]) or "0")
    if time := _TIME.search(text):
        return _day(text[: time.start()], order) + _since_midnight(time)
    return _day(text, order)


def _day(text: str, order: DateOrder | None) -> datetime:
    text = _WEEKDAY.sub("", text)
    if digits := _NUMERIC_DATE.fullmatch(text) or re.fullmatch(r"(\d{4})()(\d\d)(\d\d)", text):
        first, second, third = digits.group(1, 3, 4)
        parts = dict(zip("ymd" if len(first) == 4 else order or "dmy", (first, second, third), strict=True))
        return datetime(_year(parts["y"]), int(parts["m"]), int(parts["d"]))
    words = re.findall(r"[^\W\d]+|\d+", re.sub(r"(?<=\d)(?:st|nd|rd|th)\b", "", text))
    [month] = [word for word in words if not word.isdecimal()]
    day, year = (word for word in words if word.isdecimal())
    if len(day) == 4:
        day, year = year, day
    return datetime(_year(year), _MONTHS[month], int(day))


def _year(digits: str) -> int:
    """A two-digit year is the latest year that ends in those digits and is not beyond next year."""
    if len(digits) != 2:
        return int(digits)
    latest = utc_now().year + 1
    return latest - (latest - int(digits)) % 100


def _since_midnight(time: re.Match[str]) -> timedelta:
    hour, minute, second = int(time["hour"]), int(time["minute"]), float((time["second"] or "0").replace(",", "."))
    if minute > 59 or second >= 61 or (hour, minute, second) > ((12, 59, 61) if time["half"] else (24, 0, 0)):
        raise ValueError
    if time["half"]:
        hour = hour % 12 + 12 * (time["half"] == "p")
    zone = timedelta(hours=int(time["zone_hours"] or 0), minutes=int(time["zone_minutes"] or 0))
    return timedelta(hours=hour, minutes=minute, seconds=second) - (-zone if time["sign"] == "-" else zone)
