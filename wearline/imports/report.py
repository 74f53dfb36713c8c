"""The problems and warnings that an import finds in its file."""

from collections import Counter, defaultdict

from engine import Caveat
from engine.catalogue import IMPORT_WARNINGS
from wearline.core import limits
from wearline.core.errors import Invalid
from wearline.imports.schemas import RowProblem

LISTED = 1_000
_COMMONEST = 12
_OF_ROWS_LEFT_OUT = (
    "rows_not_wanted",
    "codes_left_out",
    "codes_unmapped",
    "work_not_done",
    "words_denied",
    "second_orders",
    "no_value",
    "cancelled_readings",
)


class Report:
    def __init__(self) -> None:
        self.problems: list[RowProblem] = []
        self.problem_count = 0
        self._counts: Counter[str] = Counter()
        self._cases: dict[str, Counter[str]] = defaultdict(Counter)

    def problem(self, row: int, column: str | None, message: str) -> None:
        self.problem_count += 1
        if len(self.problems) < LISTED:
            self.problems.append(RowProblem(row=row, column=column, message=message))

    def note(self, code: str, case: object = "", count: int = 1) -> None:
        self._counts[code] += count
        cases = self._cases[code]
        if len(cases) < limits.COLUMNS or str(case) in cases:
            cases[str(case)] += count

    @property
    def rows_left_out(self) -> int:
        return sum(self._counts[code] for code in _OF_ROWS_LEFT_OUT)

    def caveats(self) -> list[Caveat]:
        return [Caveat(code, self._message(code)) for code, count in self._counts.items() if count]

    def _message(self, code: str) -> str:
        cases = self._cases[code]
        commonest = [f"{case}: {count:,}" for case, count in cases.most_common(_COMMONEST)]
        return IMPORT_WARNINGS[code].message(
            count=f"{self._counts[code]:,}",
            first=", ".join(list(cases)[:3]),
            all=", ".join(cases),
            commonest="; ".join(commonest + ["and others"] * (len(cases) > _COMMONEST)),
        )

    def listed(self) -> list[dict[str, object]]:
        return [problem.model_dump() for problem in sorted(self.problems, key=lambda problem: problem.row)]

    def refusal(self) -> Invalid:
        first = min(self.problems, key=lambda problem: problem.row)
        place = f"Row {first.row}" + (f", column '{first.column}'" if first.column else "")
        others = f" `errors` lists {len(self.problems):,} problems." if self.problem_count > 1 else ""
        cure = "Nothing was stored: mend the file, or set `skip_bad_rows`."
        return Invalid("bad_rows", f"{place}: {first.message}.{others} {cure}", self.listed())


def quoted(text: str) -> str:
    shown = "".join(each if each.isprintable() else " " for each in text[:60])
    return f"'{shown}…'" if len(text) > 60 else f"'{shown}'"
