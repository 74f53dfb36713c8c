"""What the library's objects share: they print, show in a notebook, and give their tables."""

from typing import Any

from wearline.core.summary import Summary
from wearline.summaries.html import as_html
from wearline.summaries.text import as_text


class Shown:
    def describe(self) -> Summary:
        raise NotImplementedError

    @property
    def tables(self) -> dict[str, list[dict[str, Any]]]:
        """The printed tables by name, whole and unrounded. `pandas.DataFrame` and `polars.DataFrame` take each."""
        found: dict[str, list[dict[str, Any]]] = {}
        for table in self.describe().tables:  # one that is printed in several pieces has the same name in each
            found.setdefault(table.name, []).extend(map(dict, table.rows))
        return found

    def __repr__(self) -> str:
        return as_text(self.describe())

    def _repr_html_(self) -> str:
        return as_html(self.describe())
