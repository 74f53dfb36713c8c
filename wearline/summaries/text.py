"""A summary as text for a terminal. Users' text is never read as markup or as an escape code."""

import io
import textwrap
from collections.abc import Iterator

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from wearline.core.figures import printable, words
from wearline.core.summary import Summary, Table

WIDTH = 110  # in characters
ROWS_SHOWN = 25  # of one table, in a terminal or a notebook


def as_text(summary: Summary, width: int = WIDTH) -> str:
    warnings = (_wrapped(f"Warning: {warning}", width) for warning in summary.warnings)
    return "\n\n".join(filter(None, [*_paragraphs(summary, width), *warnings]))


def _paragraphs(summary: Summary, width: int) -> Iterator[str]:
    yield _wrapped(summary.title, width)
    if verdict := summary.verdict:
        yield _wrapped(f"Verdict: {words(verdict.grade)}. {verdict.text}" if verdict.grade else verdict.text, width)
    yield "\n".join(_wrapped(f"{fact.label}: {fact.value} {fact.note}", width) for fact in summary.facts)
    for block in (*summary.sentences, *summary.body):
        if isinstance(block, str):
            yield _wrapped(block, width)
        elif isinstance(block, Table) and block:
            yield _table(block, width)
    for section in summary.sections:
        yield from _paragraphs(section, width)


def _table(table: Table, width: int) -> str:
    grid, columns = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False), table.shown_columns()
    for column in columns:
        grid.add_column(Text(printable(column.label)), justify="left" if column.is_text else "right", overflow="fold")
    for row in table.shown_rows(ROWS_SHOWN):
        cells = [_noted(column.cell(row), column.note(row)) for column in columns]
        cells[0] = _noted(cells[0], table.badge(row))
        grid.add_row(*(Text(printable(cell)) for cell in cells))
    Console(file=(text := io.StringIO()), width=width, color_system=None, force_jupyter=False).print(grid)
    lines = [printable(table.title), *(line.rstrip() for line in text.getvalue().splitlines())]
    if (more := len(table.rows) - ROWS_SHOWN) > 0:
        lines.append(f"and {more:,} more")
    return "\n".join(lines).lstrip("\n")


def _noted(text: str, note: str) -> str:
    return f"{text} ({note})" if note else text


def _wrapped(text: str, width: int) -> str:
    return textwrap.fill(printable(text), width)
