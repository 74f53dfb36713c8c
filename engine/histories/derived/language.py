"""The expression language. Python's parser reads it into a tree of the few forms allowed here; nothing is executed."""

import ast
import keyword
import re
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from engine.arrays import Floats
from engine.errors import EngineError
from engine.histories.derived import past

LONGEST = 20_000  # characters
DEEPEST = 200  # levels of nesting
MOST_PARTS = 20  # named subexpressions
LONGEST_WINDOW = 10_000  # readings

CLOCKS = ("age", "service_age")


def _comparison(compare: Callable[[Floats, Floats], Floats]) -> Callable[[Floats, Floats], Floats]:
    """A comparison that gives 1 or 0, and NaN where either side is NaN."""
    return lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, compare(a, b))


# By name: the function, and how many arguments it takes.
POINTWISE: dict[str, tuple[Callable[..., Floats], int]] = {
    "log": (np.log, 1),
    "log10": (np.log10, 1),
    "log1p": (np.log1p, 1),
    "exp": (np.exp, 1),
    "sqrt": (np.sqrt, 1),
    "abs": (np.abs, 1),
    "min": (np.minimum, 2),
    "max": (np.maximum, 2),
    "clip": (np.clip, 3),
    "where": (lambda test, yes, no: np.where(np.isnan(test), np.nan, np.where(test != 0, yes, no)), 3),
}
OPERATORS: dict[str, Callable[..., Floats]] = {
    "Add": np.add,
    "Sub": np.subtract,
    "Mult": np.multiply,
    "Div": np.divide,
    "Pow": np.power,
    "USub": np.negative,
    "UAdd": np.positive,
    "Lt": _comparison(np.less),
    "LtE": _comparison(np.less_equal),
    "Gt": _comparison(np.greater),
    "GtE": _comparison(np.greater_equal),
    "Eq": _comparison(np.equal),
    "NotEq": _comparison(np.not_equal),
    "And": _comparison(np.logical_and),
    "Or": _comparison(np.logical_or),
}
# By name: the function, and whether it takes a number of readings.
OF_THE_PAST: dict[str, tuple[Callable[..., Floats], bool]] = {
    "lag": (past.lag, True),
    "diff": (past.diff, True),
    "rate": (past.rate, False),
    "cumulative": (past.cumulative, False),
    "total": (past.total, False),
    "highest": (past.highest, False),
    "early": (past.early, True),
    "smooth": (past.smooth, True),
    "average": (past.average, True),
    "trend": (past.trend, True),
}
FROM_THE_START = frozenset({"lag", "diff", "trend", "early"})  # short of earlier readings, these count from `when_new`
LASTING = frozenset({"cumulative", "total"})  # a service does not reset these sums


@dataclass(frozen=True, eq=False)
class Node:
    form: str  # "number", "name", "part" (which may be shared), one of CLOCKS, or a key of the tables above
    arguments: tuple["Node", ...] = ()
    number: float = 0.0
    name: str = ""

    def __post_init__(self) -> None:
        # Worked out as the tree is built from its leaves, so that asking for them never recurses deeply.
        _ = self.names, self.forms, self.depth, self.memory

    @cached_property
    def names(self) -> tuple[str, ...]:
        own = [self.name] if self.form == "name" else []
        return tuple(dict.fromkeys([*own, *(name for argument in self.arguments for name in argument.names)]))

    @cached_property
    def forms(self) -> frozenset[str]:
        return frozenset({self.form}).union(*(argument.forms for argument in self.arguments))

    @cached_property
    def depth(self) -> int:
        return 1 + max((argument.depth for argument in self.arguments), default=0)

    @cached_property
    def memory(self) -> float:
        """How many readings a value depends on: the latest, or for `early` the first. Infinite if on all."""
        inner = max((argument.memory for argument in self.arguments), default=1)
        if self.form not in OF_THE_PAST or self.form == "rate":
            return inner
        if not OF_THE_PAST[self.form][1]:
            return np.inf
        window = int(self.arguments[1].number) if len(self.arguments) > 1 else past.USUAL_WINDOW
        return inner + (past.memory_of_smooth(window) if self.form == "smooth" else window)


def quote(name: str, parts: Collection[str] = ()) -> str:
    """A measurement's name as it must be written in an expression that names these parts."""
    plain = name.isascii() and name.isidentifier() and not keyword.iskeyword(name) and not name.startswith("_")
    return name if plain and name not in (*CLOCKS, *parts) else f"`{name}`"


def names_in(expression: str) -> tuple[str, ...]:
    """The measurements and attributes that an expression uses."""
    return parse(expression).names


@lru_cache(maxsize=1024)
def parse(expression: str) -> Node:
    if len(expression) > LONGEST:
        raise _invalid(expression, f"it is longer than {LONGEST:,} characters")
    quoted: dict[str, str] = {}

    def stand_in(match: re.Match[str]) -> str:
        quoted[name := f"_quoted_{len(quoted)}_"] = match[1]
        return name

    text = re.sub(r"`([^`]+)`", stand_in, expression).replace("^", "**")
    if stray := re.search(r"[^\w\s.,()+\-*/<>=!;]", text):
        raise _invalid(expression, f"{stray[0]} has no meaning here. Put a name that holds it between backticks")
    try:
        # Python only warns of a keyword run into a number, as in "1or 2".
        tree = ast.parse(re.sub(r"(?<![\w.])([\d.]+)(?=[a-df-zA-DF-Z])", r"\1 ", " ".join(text.split())))
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise _invalid(expression, "it cannot be read. Check its brackets, and put `odd names` in backticks") from None
    node = _Reader(expression, quoted).read_all(tree.body)
    if not node.names:
        raise _invalid(expression, "it uses no measurement or attribute")
    return node


@dataclass(frozen=True)
class _Reader:
    expression: str
    quoted: dict[str, str]
    parts: dict[str, Node] = field(default_factory=dict)

    def read_all(self, statements: list[ast.stmt]) -> Node:
        """Any named parts, and then the value, as in `wear = Fe - early(Fe); wear * wear`."""
        if len(statements) > MOST_PARTS + 1:
            raise _invalid(self.expression, f"it names more than {MOST_PARTS} parts")
        for place, statement in enumerate(statements, 1):
            match statement:
                case ast.Expr(value) if place == len(statements):
                    return self.read(value, 0)
                case ast.Assign([ast.Name(id=name)], value) if name not in (*CLOCKS, *self.quoted, *self.parts):
                    self.parts[name] = Node("part", (self.read(value, 0),))
                case _:
                    break
        raise _invalid(
            self.expression, "write it as 'value', or as 'name = value; value' with a new name for each part"
        )

    def read(self, tree: ast.expr, depth: int) -> Node:
        part = self.parts.get(tree.id) if isinstance(tree, ast.Name) else None
        if depth + (part.depth if part else 0) > DEEPEST:
            raise _invalid(self.expression, f"it is nested more than {DEEPEST} deep. Group a long sum in brackets")
        if part:
            return part

        def apply(form: str, *arguments: ast.expr) -> Node:
            return Node(form, tuple(self.read(argument, depth + 1) for argument in arguments))

        match tree:
            case ast.Constant(value=int() | float() as number) if abs(number) < 1e300:
                return Node("number", number=float(number))
            case ast.Name(id=name):
                return Node(name) if name in CLOCKS else Node("name", name=self.quoted.get(name, name))
            case ast.BinOp(left, operator, right) | ast.Compare(left, [operator], [right]) if _known(operator):
                return apply(type(operator).__name__, left, right)
            case ast.UnaryOp(sign, operand) if _known(sign):
                return apply(type(sign).__name__, operand)
            case ast.BoolOp(logic, [first, *others]):
                return apply(type(logic).__name__, first, others[0] if len(others) == 1 else ast.BoolOp(logic, others))
            case ast.Call(ast.Name(id=function), arguments, []):
                return self._checked(apply(function, *arguments))
        raise _invalid(self.expression, "it may hold only numbers, names, + - * / ^, one comparison and functions")

    def _checked(self, call: Node) -> Node:
        function, count = call.form, len(call.arguments)
        if function in POINTWISE:
            if count != (wanted := POINTWISE[function][1]):
                raise _invalid(self.expression, f"{function} takes {wanted} argument{'s' if wanted > 1 else ''}")
            return call
        if function not in OF_THE_PAST:
            known = ", ".join([*POINTWISE, *OF_THE_PAST])
            raise _invalid(self.expression, f"there is no function '{function[:50]}'. There are: {known}")
        counts_readings = OF_THE_PAST[function][1]
        if count == 2 and counts_readings:
            readings = call.arguments[1]
            if not (readings.form == "number" and readings.number in range(1, LONGEST_WINDOW + 1)):
                raise _invalid(self.expression, f"{function} looks back on 1 to {LONGEST_WINDOW:,} whole readings")
        elif count != 1:
            takes = "a value and a number of readings" if counts_readings else "a value"
            raise _invalid(self.expression, f"{function} takes {takes}")
        return call


def _known(operator: ast.AST) -> bool:
    return type(operator).__name__ in OPERATORS


def _invalid(expression: str, cause: str) -> EngineError:
    shown = expression if len(expression) <= 80 else f"{expression[:80]}…"
    return EngineError("invalid_expression", f"The expression '{shown}' is refused: {cause}.")


def sources_of(covariates: Iterable[Any]) -> list[str]:
    """The measurements and attributes behind these covariates, each of which has a `name` and an `expression`."""
    used = (names_in(covariate.expression) if covariate.expression else [covariate.name] for covariate in covariates)
    return list(dict.fromkeys(name for names in used for name in names))


def differenced_in(expressions: Iterable[str]) -> list[str]:
    """The names in those expressions that compare a reading with an earlier one."""
    return [name for tree in map(parse, expressions) if tree.forms & {"lag", "diff", "trend"} for name in tree.names]
