"""A summary, as HTML and as text."""

from wearline.core.answers import as_fields
from wearline.core.summary import ChartLink, Column, Fact, Summary, Table, Units, Verdict, bounds, text_column
from wearline.summaries import each_warning_once, summarise
from wearline.summaries.html import as_html
from wearline.summaries.text import as_text

ODD = "<b>[red]\x1b[2J{{7*7}}"


def test_users_text_stays_text_in_every_part_of_a_summary():
    columns = [text_column("tag", ODD), text_column("reason", ODD), Column("age", ODD, note=lambda row: ODD)]
    table = Table("odd", ODD, columns, [{"tag": ODD, "reason": f"`{ODD}`", "age": 1}], lambda row: ODD)
    section = Summary(ODD, [ODD], [ODD], facts=[Fact(ODD, ODD, ODD)], key_phrase=ODD)
    summary = Summary(ODD, [ODD], [table], [ODD], Verdict(None, ODD), sections=[section])
    page, text = as_html(summary), as_text(summary, 300)
    assert "<b>" not in page
    assert "\x1b" not in text
    assert page.count("&lt;b&gt;[red]") == text.count("<b>[red] [2J{{7*7}}") == 18


def test_empty_columns_tables_and_charts_are_left_out_and_a_long_table_keeps_its_total():
    columns = [text_column("name", "Name"), Column("cost", "Cost", note=bounds(str)), Column("unknown", "Unknown")]
    rows = [{"name": f"row {number}", "cost": number, "lower": 0} for number in range(30)]
    body = [
        Table("long", "", columns, rows, total={"name": "In all", "cost": 435}),
        Table("none", "Empty", columns, []),
    ]
    summary = Summary("Costs", body=[*body, [ChartLink("costs", "A chart")]])
    assert [table.name for table in summary.tables] == ["long"]
    for written in as_html(summary), as_text(summary):
        assert all(words in written for words in ("row 24", "(at least 0)", "435", "and 5 more"))
        assert not any(words in written for words in ("row 25", "Unknown", "Empty", "A chart"))


def test_results_that_are_shown_together_give_each_warning_once():
    shown = each_warning_once([Summary("Model", warnings=["a"]), Summary("Policy", warnings=["a", "b"])])
    assert [summary.warnings for summary in shown] == [["a"], ["b"]]


def test_a_forecast_gives_programs_its_periods_and_people_their_total_too():
    def period(start, end, mean):
        expected = {"mean": mean, "lower": mean - 1, "upper": mean + 1}
        return {"start": start, "end": end, "cost": None} | dict.fromkeys(("failures", "planned", "spares"), expected)

    forecast = {"job": "forecast", "request": {"level": 0.9}, "assets": 8, "modes": None}
    forecast |= {"periods": [period(0, 30, 2), period(30, 60, 5)], "total": period(0, 60, 7)}
    summary = summarise(as_fields(forecast | {"warnings": [{"message": "Few failures."}]}), Units("days", None))
    assert [row["spares"] for row in summary.tables[0].rows] == [2, 5]
    text = " ".join(as_text(summary).split())
    assert all(words in text for words in ("need 7 spares (6 to 8)", "In all 7 (6 to 8)", "Warning: Few failures."))
