"""A clean table, saved in any of the ordinary ways, gives the same records or is refused with its cause."""

import csv
import gzip
import html
import io
import zipfile
from datetime import date

from hypothesis import given, settings
from hypothesis import strategies as st

from tests.wearline.imports.reader import read, records, workbook
from wearline.core.errors import Refusal

TAGS = st.sampled_from(["P-1", "Süd 2", "a,b", 'Fan "B"', "T&<7>"])
DAYS = st.dates(date(2001, 1, 1), date(2025, 1, 1))
AGES = st.integers(1, 10**6).map(lambda tenths: tenths / 10)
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
        st.lists(st.tuples(*cells), min_size=1, max_size=5, unique_by=lambda row: row[0]),
    )
    for kind, header, cells in HEADERS_AND_ROWS
)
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


def shown(rows, locale):
    mark, separator, dates = locale

    def text(cell):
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


@settings(max_examples=300)
@given(TABLES, st.sampled_from(list(WAYS)), LOCALES, st.booleans(), st.randoms(use_true_random=True))
def test_any_way_of_saving(table, way, locale, has_title, random):
    kind, header, rows = table
    clean = records(as_text(shown([header, *rows], (".", "", "%Y-%m-%d"))), kind)
    order = random.sample(range(len(header)), len(header))
    rows = [["Report"], []] * has_title + [[row[place] for place in order] for row in (header, *rows)]
    content = WAYS[way](rows, locale)

    date_order = {"%m": "mdy", "%d": "dmy"}.get(locale[2][:2])
    assert records(content, kind, decimal=locale[0], date_order=date_order) == clean
    try:
        guessed = read(content, kind)
    except Refusal as refusal:
        cure = {"ambiguous_date": "`date_order`", "ambiguous_number": "`decimal`"}[refusal.code]
        assert cure in refusal.detail  # noqa: PT017
    else:
        assert (guessed.problems, guessed.records) == ([], clean)
