"""A clean table, saved in any of the ordinary ways, gives the same records or is refused with its cause."""

import csv
import gzip
import html
import io
import re
import zipfile
from datetime import date
from random import Random

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from tests.wearline.imports.reader import read, workbook
from wearline.core.errors import Refusal

# Each has one common value, so that rows often claim one place.
TAGS = st.just("P-1") | st.sampled_from(["P-1", "Süd 2", "a,b", 'Fan "B"', "T&<7>"])
DAYS = st.just(date(2020, 1, 25)) | st.dates(date(2001, 1, 1), date(2025, 1, 1))
AGES = st.just(1250.5) | st.integers(1, 10**6).map(lambda tenths: tenths / 10)
READINGS = st.integers(-(10**6), 10**6).map(lambda thousandths: thousandths / 1_000)
HEADERS_AND_ROWS = [
    ("events", "asset date meter event", (TAGS, DAYS, AGES, st.sampled_from(["install", "failure", "service"]))),
    ("inspections", "asset date meter Fe Cu", (TAGS, DAYS, AGES, READINGS, st.none() | READINGS)),
    ("inspections", "asset date meter parameter value", (TAGS, DAYS, AGES, st.sampled_from(["Fe", "Cu"]), READINGS)),
    ("lifetimes", "time event count load", (AGES, st.integers(0, 1), st.integers(1, 3), READINGS)),
    ("assets", "asset load make", (TAGS, READINGS, st.sampled_from(["Sulzer", "KSB"]))),
]
TABLES = st.one_of(
    st.tuples(
        st.just(kind),
        st.just(header.split()),
        st.lists(
            st.tuples(*cells),
            min_size=1,
            max_size=5,
        ),
    )
    for kind, header, cells in HEADERS_AND_ROWS
)
TWO_FOR_ONE_PLACE = ("inspections", ["asset", "meter", "Fe"], [("P-1", 2.5, iron) for iron in range(6)])
# A decimal mark, a thousands separator and a form of date.
LOCALES = st.sampled_from(
    [
        (".", "", "%Y-%m-%d"),
        (".", ",", "%m/%d/%Y"),
        (".", "", "%d/%m/%Y"),
        (",", ".", "%d.%m.%Y"),
        (",", " ", "%d-%b-%y"),
    ]
)


class Padded(float):
    """A number that is written with a 0 too many, as 2.50."""


def shown(rows, locale):
    mark, separator, dates = locale

    def text(cell):
        if isinstance(cell, Padded):
            return text(float(cell)) + "0"
        if isinstance(cell, float):
            return f"{cell:,}".translate(str.maketrans({".": mark, ",": separator}))
        return cell.strftime(dates) if isinstance(cell, date) else "" if cell is None else str(cell)

    return [list(map(text, row)) for row in rows]


def as_text(rows, delimiter=",", encoding="utf-8", **dialect):
    csv.writer(text := io.StringIO(), delimiter=delimiter, **dialect).writerows(rows)
    return text.getvalue().encode(encoding)


def as_printed_list(rows):
    lines = [f"|{'|'.join(cell.rjust(14) for cell in row)}|" if row else "" for row in rows]
    return "\r\n".join(["-" * 40, lines[0], "-" * 40, *lines[1:], "-" * 40]).encode("utf-8-sig")


def as_html(rows):
    cells = ("".join(f"<td><b>{html.escape(cell) or '&nbsp;'}</b>" for cell in row) for row in rows)
    return f"<html><meta charset=utf-8><table><tr>{'<tr>'.join(cells)}</table>".encode()


def as_ods(rows):
    def cell(value):
        kind = {float: 'value-type="float" value', int: 'value-type="float" value', date: "date-value"}.get(type(value))
        return (
            f'<table-cell {kind}="{value}"/>' if kind else f"<table-cell><p>{html.escape(value or '')}</p></table-cell>"
        )

    body = "".join(f"<table-row>{''.join(map(cell, row))}</table-row>" for row in rows)
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("content.xml", f'<table name="A">{body}</table>')
    return file.getvalue()


WAYS = {
    "tabs in UTF-16": lambda rows, locale: as_text(shown(rows, locale), "\t", "utf-16"),
    "semicolons in cp1252": lambda rows, locale: as_text(shown(rows, locale), ";", "cp1252"),
    "all quoted": lambda rows, locale: as_text(shown(rows, locale), quoting=csv.QUOTE_ALL, encoding="utf-8-sig"),
    "a delimiter at each end": lambda rows, locale: as_text([[*row, ""] for row in shown(rows, locale)], ";"),
    "gzip": lambda rows, locale: gzip.compress(as_text(shown(rows, locale), lineterminator="\n")),
    "a printed list": lambda rows, locale: as_printed_list(shown(rows, locale)),
    "HTML": lambda rows, locale: as_html(shown(rows, locale)),
    "XLSX": lambda rows, _: workbook(A=rows),
    "XLSX of text": lambda rows, locale: workbook(A=shown(rows, locale)),
    "ODS": lambda rows, _: as_ods(rows),
}


def outcome(content, kind, **options):
    """The records, and how many rows were refused for contradicting another."""
    found = read(content, kind, **options)
    assert all(re.search("another|starts again", problem) for problem in found.problems)
    return found.records, len(found.problems)


@example(TWO_FOR_ONE_PLACE, "gzip", (".", ",", "%m/%d/%Y"), False, Random(0))
@settings(max_examples=300)
@given(TABLES, st.sampled_from(list(WAYS)), LOCALES, st.booleans(), st.randoms(use_true_random=True))
@pytest.mark.slow
def test_any_way_of_saving(table, way, locale, has_title, random):
    kind, header, rows = table
    clean = outcome(as_text(shown([header, *rows], (".", "", "%Y-%m-%d"))), kind)
    if way not in ("XLSX", "ODS"):  # whose numbers have no spelling
        rows = [
            [Padded(cell) if type(cell) is float and random.random() < 0.5 else cell for cell in row] for row in rows
        ]
    order = random.sample(range(len(header)), len(header))
    rows = [["Report"], []] * has_title + [[row[place] for place in order] for row in (header, *rows)]
    content = WAYS[way](rows, locale)

    date_order = {"%m": "mdy", "%d": "dmy"}.get(locale[2][:2])
    assert outcome(content, kind, decimal=locale[0], date_order=date_order) == clean
    try:
        guessed = outcome(content, kind)
    except Refusal as refusal:
        cure = {"ambiguous_date": "`date_order`", "ambiguous_number": "`decimal`"}[refusal.code]
        assert cure in refusal.detail  # noqa: PT017
    else:
        assert guessed == clean
