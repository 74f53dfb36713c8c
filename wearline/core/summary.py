"""A result as plain text and tables. `wearline.summaries` makes these, and writes them as HTML or for a terminal."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from wearline.core.figures import NOTHING, figure, money
from wearline.core.money import per

Row = Mapping[str, Any]
Write = Callable[[Any], str]


def _written(value: Any) -> str:
    return value if isinstance(value, str) else figure(value, 4)


@dataclass(frozen=True)
class Column:
    key: str | Callable[[Row], Any]  # the row's field, or a function of the whole row
    label: str
    write: Write = _written
    is_text: bool = False  # text is aligned left, and numbers right
    note: Callable[[Row], str] = lambda row: ""  # shown in brackets after the value

    def value(self, row: Row) -> Any:
        return row.get(self.key) if isinstance(self.key, str) else self.key(row)

    def cell(self, row: Row) -> str:
        if (value := self.value(row)) is None:
            return "" if self.is_text else NOTHING
        return self.write(value)


def text_column(key: str | Callable[[Row], Any], label: str, write: Write = str) -> Column:
    return Column(key, label, write, is_text=True)


def bounds(write: Write, prefix: str = "") -> Callable[[Row], str]:
    """Writes the range between a row's `lower` and `upper`, whose names may have a prefix."""

    def written(row: Row) -> str:
        lower, upper = row.get(f"{prefix}lower"), row.get(f"{prefix}upper")
        if lower is None:
            return ""
        return f"at least {write(lower)}" if upper is None else f"{write(lower)} to {write(upper)}"

    return written


@dataclass(frozen=True)
class Table:
    """The library gives `rows` to programs under the table's `name`, so their keys must not change."""

    name: str
    title: str
    columns: Sequence[Column]
    rows: Sequence[Row]  # unrounded
    badge: Callable[[Row], str] = lambda row: ""  # a word that marks a row, such as "chosen"
    total: Row | None = None  # shown as a last row
    is_folded: bool = False  # a page shows only the title, until it is clicked

    def __bool__(self) -> bool:
        return bool(self.rows)

    def shown_columns(self) -> list[Column]:
        """A column that is empty in every row is left out."""
        return [column for column in self.columns if any(column.value(row) not in (None, "") for row in self.rows)]

    def shown_rows(self, most: int | None) -> list[Row]:
        return [*self.rows[:most], *([self.total] if self.total else [])]


class Fact(NamedTuple):
    label: str
    value: str
    note: str = ""


class Verdict(NamedTuple):
    grade: str | None  # such as "sound" or "readings_help"
    text: str


class ChartLink(NamedTuple):
    """One of the result's charts, by its name in the API. Only a page shows it."""

    name: str
    description: str
    covariate: str | None = None


Block = Table | list[ChartLink] | str  # a string is a footnote; an empty block is not shown


@dataclass(frozen=True)
class Summary:
    title: str
    sentences: Sequence[str] = ()
    body: Sequence[Block] = ()
    warnings: Sequence[str] = ()
    verdict: Verdict | None = None
    facts: Sequence[Fact] = ()
    key_phrase: str = ""  # within the sentences; HTML shows it in bold
    sections: Sequence["Summary"] = ()

    @property
    def tables(self) -> list[Table]:
        """The tables that have rows, in this summary and in its sections."""
        own = [block for block in self.body if isinstance(block, Table) and block]
        return own + [table for section in self.sections for table in section.tables]


@dataclass(frozen=True)
class Units:
    """How a fleet's ages and costs are written."""

    age_unit: str
    currency: str | None
    digits: int = 4  # significant, in estimates and cost rates

    @property
    def per(self) -> str:
        return per(self.age_unit)

    def age(self, value: float, digits: int = 3) -> str:
        return f"{figure(value, digits)} {self.age_unit}"

    def money(self, value: float | None, digits: int = 3) -> str:
        return money(value, self.currency, digits)

    def rate(self, value: float | None) -> str:
        return self.money(value, self.digits)

    def cost_column(self) -> Column:
        return Column("cost_rate", f"Cost {self.per}", self.rate, note=bounds(self.rate, "cost_rate_"))
