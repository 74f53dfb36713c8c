"""Workbooks of every format, and tables that are laid out for the eye."""

import io
import zipfile

import pytest
from openpyxl import Workbook

from tests.wearline.imports.reader import case, read, readings, records, workbook
from wearline.core.errors import Refusal


def edited(content, old, new):
    packed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(packed, "w") as copy:
        for name in source.namelist():
            copy.writestr(name, source.read(name).replace(old, new))
    return packed.getvalue()


@pytest.mark.parametrize("name", ["old_workbook.xls", "open_document.ods"])
def test_older_and_open_formats_have_dates_durations_percentages_errors_and_merged_cells(name):
    found = read(case(name), unit="hours")
    assert found.records == [
        {"asset": "P-1", "date": "2024-01-05", "meter": 1234.5, "readings": {"Soot": 2.5, "Fe": 3}},
        {"asset": "P-1", "date": "2024-01-07", "meter": 1260, "readings": {"Soot": 3.1, "Fe": 4.5}},
    ]
    assert [problem[:16] for problem in found.problems] == ["3 Fe: '#DIV/0!' "]


EXCEL_2003 = """<?xml version="1.0"?><Workbook xmlns:ss="s"><Worksheet ss:Name="A"><Table>
<Row><Cell><Data>asset</Data></Cell><Cell><Data>meter</Data></Cell><Cell><Data>Cu</Data></Cell>
<Cell><Data>Fe</Data></Cell></Row><Row><Cell><Data>A</Data><Comment><Data>new</Data></Comment></Cell>
<Cell><Data ss:Type="Number">100</Data></Cell><Cell ss:Index="4"><Data ss:Type="Number">3.000</Data></Cell></Row>
</Table></Worksheet></Workbook>"""
WEB_ARCHIVE = b"MIME-Version: 1.0\nContent-Type: text/html\n\n" + case("html_table.xls")


@pytest.mark.parametrize("content", [case("html_table.xls"), EXCEL_2003, WEB_ARCHIVE], ids=["html", "xml", "mhtml"])
def test_markup_under_the_name_xls(content):
    assert records(content) == [{"asset": "A", "meter": 100, "readings": {"Fe": 3}}]


def test_a_percentage_is_one_value_in_a_workbook_and_in_csv():
    assert readings(case("percent.xlsx")) == readings("asset,meter,Soot\nA,100,2.5%") == [{"Soot": 2.5}]


def test_errors_and_formulas_with_no_value_are_problems_wherever_the_table_lies():
    assert read(case("error_cells.xlsx")).problems[0].startswith("2 Fe: '#DIV/0!'")
    offset = workbook(A=[[], [None, None, "asset", "meter", "Fe", "Cu"], [None, None, "A", 1, "=1+1", "#REF!"]])
    first, second = read(offset).problems
    assert (first[:22], second[:13]) == ("3 Fe: it is a formula ", "3 Cu: '#REF!'")
    worked = edited(workbook(A=[["asset", "meter", "Fe"], ["A", 1, "=1+1"]]), b"</f>", b"</f><v>2</v><x>")
    assert readings(edited(edited(worked, b"<x><v />", b""), b"<x><v></v>", b"")) == [{"Fe": 2}]


def test_a_merged_cell_reaches_all_its_rows():
    assert [each["mode"] for each in records(case("merged_cells.xlsx"), "events")] == ["seal", "seal"]


def test_other_sheets_titles_and_unnamed_columns_are_named_as_left_out():
    assert "'Inspections (2)'" in read(case("two_sheets.xlsx")).warnings["sheets_ignored"]
    found = read("Round 3\nasset,meter,Fe,\nA,1,2,7").warnings
    assert ("row 1" in found["not_in_table"], "column 4" in found["columns_ignored"]) == (True, True)


def test_a_header_of_two_rows():
    expected = [{"DE H": 1, "DE V": 2, "NDE H": 3, "NDE V": 4}]
    assert readings(case("two_header_rows.csv")) == expected
    assert readings(",,DE,,NDE,\nasset,meter,H,V,H,V\nA,100,1,2,3,4") == expected
    book, file = Workbook(), io.BytesIO()
    for row in (["asset", "meter", "DE", None, "NDE"], [None, None, *"HVHV"], ["A", 100, 1, 2, 3, 4]):
        book.active.append(row)
    for cells in ("A1:A2", "B1:B2", "C1:D1", "E1:F1"):
        book.active.merge_cells(cells)
    book.save(file)
    assert readings(file.getvalue()) == expected


def test_a_cell_too_many_is_a_problem_even_if_the_last_is_blank():
    found = read(case("extra_cell.csv"))
    assert (len(found.records), found.problems[0][:22]) == (1, "3 None: it has 6 cells")
    assert "has 4 cells" in read("asset,meter,Fe,\nA,900,10,\nA,1,250,12").problems[0]
    assert len(records("asset,meter,Fe\nA,1,2,\nA,2,3,")) == 2


def test_hours_and_minutes():
    assert records(case("hours_minutes.csv"), unit="hours")[0]["meter"] == 1250.5
    assert records(case("durations.xlsx"), unit="hours")[0]["meter"] == 1234.5
    assert records("asset,meter,Fe\nA,36:00,1", unit="days")[0]["meter"] == 1.5


def test_short_years_are_settled_by_the_meters_or_said():
    assert "'24/01/15' was read as 2015-01-24" in read(case("short_years.csv")).warnings["date_order_assumed"]
    year_first = records("asset,date,meter,Fe\nA,24/01/25,100,1\nA,24/02/10,200,1")
    assert [each["date"] for each in year_first] == ["2024-01-25", "2024-02-10"]
    assert read("asset,date,meter,Fe\nA,25/01/24,100,1\nA,10/02/24,200,1").warnings == {}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (case("no_cell_references.xlsx"), "column V and row 1,048,576"),
        (case("stray_space.xlsx"), "column S and row 1,048,576"),
        (edited(case("open_document.ods"), b'rows-spanned="3"', b'rows-spanned="30000000"'), "stray cells"),
        (b"<table><tr><td rowspan=999999999>asset", "stray cells"),
        (edited(case("durations.xlsx"), b"51.4375", b"-1e300"), "The file's sheet 'Sheet1'"),
        (case("old_workbook.xls")[:2_000], "damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_small_file_cannot_cost_much(content, cause):
    with pytest.raises(Refusal, match=cause):
        read(content)
