"""A summary, and how it is written: as text for a terminal, and as HTML for a notebook or a report."""

import io
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from wearline.core.figures import NOTHING, figure

Row = dict[str, Any]

_WIDTH = 110
_ROWS_SHOWN = 25
TEMPLATES = Environment(
    loader=PackageLoader("wearline.library"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def _usual(value: Any) -> str:
    return value if isinstance(value, str) else figure(value, 4)


@dataclass(frozen=True)
class Column:
    key: str
    label: str
    write: Callable[[Any], str] = _usual
    is_text: bool = False


@dataclass(frozen=True)
class Table:
    """`rows` hold the numbers unrounded, for programs. A column that is empty throughout is not shown."""

    name: str
    title: str
    columns: Sequence[Column]
    rows: Sequence[Row]

    def shown_columns(self) -> list[Column]:
        return [each for each in self.columns if any(row[each.key] not in (None, "") for row in self.rows)]

    def cells(self, most: int | None) -> list[list[str]]:
        columns = self.shown_columns()
        return [
            [
                ("" if each.is_text else NOTHING) if row[each.key] is None else each.write(row[each.key])
                for each in columns
            ]
            for row in self.rows[:most]
        ]


@dataclass(frozen=True)
class Summary:
    title: str
    sentences: Sequence[str] = ()
    tables: Sequence[Table] = ()
    warnings: Sequence[str] = ()


def as_text(summary: Summary, width: int = _WIDTH) -> str:
    def wrapped(text: str) -> str:
        return textwrap.fill(_printable(text), width)

    parts = [wrapped(summary.title), *map(wrapped, summary.sentences)]
    parts += [_table_as_text(table, width) for table in summary.tables if table.rows]
    parts += [wrapped(f"Warning: {each}") for each in summary.warnings]
    return "\n\n".join(parts)


def as_html(summary: Summary) -> str:
    return TEMPLATES.get_template("summary.html").render(summary=summary, most=_ROWS_SHOWN)


def _table_as_text(table: Table, width: int) -> str:
    grid = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for column in table.shown_columns():
        grid.add_column(Text(_printable(column.label)), justify="left" if column.is_text else "right", overflow="fold")
    for cells in table.cells(_ROWS_SHOWN):
        grid.add_row(*(Text(_printable(cell)) for cell in cells))
    Console(file=(text := io.StringIO()), width=width, color_system=None, force_jupyter=False).print(grid)
    lines = [_printable(table.title), *(line.rstrip() for line in text.getvalue().splitlines())]
    if (more := len(table.rows) - _ROWS_SHOWN) > 0:
        lines.append(f"and {more:,} more")
    return "\n".join(lines)


def _printable(text: str) -> str:
    """A tag from a file must not reach a terminal as an escape code."""
    return "".join(each if each.isprintable() else " " for each in text)
