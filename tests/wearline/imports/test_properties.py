"""However a table is written down, it reads as the same records, or is refused with the option that settles it."""

import csv
import gzip
import io
from contextlib import suppress
from datetime import date

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from tests.wearline.imports.reader import read, records, workbook
from wearline.core.errors import Refusal
from wearline.core.spreadsheets import escape_cell, unescape_cell

TAGS = st.sampled_from(["000123", "P-1/A", "Pumpe Süd", 'Fan "B"', "a,b;c", "NA", "1.50"])
READINGS = st.none() | st.builds(
    lambda figures, places: figures / 10**places, st.integers(-(10**7), 10**7), st.integers(0, 4)
)
ROWS = st.lists(
    st.tuples(TAGS, st.dates(date(1980, 1, 1), date(2025, 1, 1)), st.integers(0, 10**7), READINGS),
    min_size=1,
    max_size=6,
    unique_by=lambda row: row[:3],
)
DATES = {
    "{0:%Y-%m-%d}": None,
    "{0:%Y%m%d}": None,
    "{0:%Y/%m/%d} 00:00": None,
    "{0.day}-{0:%b-%y}": None,
    "{0:%B} {0.day}, {0:%Y}": None,
    "{0:%d.%m.%Y}": None,
    "{0:%Y-%m-%d}T02:00:00+02:00": None,
    "{0.day}/{0.month}/{0:%Y}": "dmy",
    "{0:%m/%d/%y} 12:00:00 AM": "mdy",
}


def expected(rows):
    return [
        {"asset": tag, "date": day.isoformat(), "meter": meter, "readings": {} if value is None else {"Vib": value}}
        for tag, day, meter, value in rows
    ]


@settings(max_examples=300)
@given(
    ROWS,
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]),
    st.sampled_from(",;\t|"),
    st.sampled_from([(".", ""), (".", ","), (",", ""), (",", "."), (",", "\u00a0"), (".", "'")]),
    st.sampled_from(list(DATES)),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sets(st.sampled_from(["title", "repeat", "gaps", "upper", "gzip", "pad", "late minus"])),
)
@pytest.mark.slow
def test_any_notation(rows, encoding, delimiter, marks, dates, newline, drift):
    def number(value):
        text = "-" if value is None else f"{value:,}".translate(str.maketrans({".": marks[0], ",": marks[1]}))
        return f"{text[1:]}-" if "late minus" in drift and value and value < 0 else text

    header = [name.upper() if "upper" in drift else name for name in ("Asset", "Date", "Meter", "Vib")]
    lines = [["Vibration round"], []] * ("title" in drift) + [header]
    for tag, day, meter, value in rows:
        lines.append(
            [f"{cell} " if "pad" in drift else cell for cell in (tag, dates.format(day), number(meter), number(value))]
        )
        lines += [header] * ("repeat" in drift) + [[], [""] * 4] * ("gaps" in drift)
    csv.writer(text := io.StringIO(), delimiter=delimiter, lineterminator=newline).writerows(lines)
    content = (gzip.compress if "gzip" in drift else bytes)(text.getvalue().encode(encoding))

    assert records(content, measurements=["Vib"], decimal=marks[0], date_order=DATES[dates]) == expected(rows)
    try:
        guessed = records(content, measurements=["Vib"])
    except Refusal as refusal:
        cure = {"ambiguous_date": "`date_order`", "ambiguous_number": "`decimal`"}[refusal.code]
        assert cure in refusal.detail  # noqa: PT017
    else:
        # In a file of commas, 1.234 is taken at its word.
        assert guessed == expected(rows) or (delimiter, marks) == (",", (",", "."))


@settings(max_examples=25)
@given(ROWS)
def test_a_workbook(rows):
    content = workbook(
        Notes=[["Read me"]], Round=[[], [None, "asset", "date", "meter", "Vib"], *([None, *row] for row in rows)]
    )
    assert records(content, measurements=["Vib"]) == expected(rows)


@settings(max_examples=300)
@given(
    st.binary(max_size=40) | st.text('0123456789,;."\n\r\t-:/ eE<aS\0é', max_size=60).map(str.encode),
    st.sampled_from(
        [
            b"",
            b"\x1f\x8b",
            b"PK\x03\x04",
            b"\xff\xfe",
            b"asset,date,meter,event,time,x\n",
            b"asset;meter;metername;value\n",
        ]
    ),
    st.sampled_from(["events", "inspections", "lifetimes", "assets", "measurements"]),
)
def test_no_file_does_worse_than_be_refused(body, start, kind):
    with suppress(Refusal):
        found = read(start + body, kind)
        assert all("asset" in record for record in found.records)


@given(st.text("'=+-@\"01.eTRUa ", min_size=1))
@example("=1+1")
@example('="1"')
@example("'007")
def test_guarded_text_comes_back_and_is_never_a_formula_or_a_number(text):
    cell = escape_cell(text)
    assert unescape_cell(cell) == text
    assert cell[0] not in "=+-@"
    if text == text.strip():
        with pytest.raises(ValueError, match="could not convert"):
            float(cell)
