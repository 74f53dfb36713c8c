"""How the engine says no, and how it says "yes, but"."""

from dataclasses import dataclass

# A rate estimated from n failures has a relative standard error of 1/√n. Below this many that is over 18%, so only a
# strong effect can be told from chance, and one failure more or fewer moves a cost visibly.
ENOUGH_FAILURES = 30


class EngineError(ValueError):
    """The input cannot carry an answer. The message names the cause and the cure; `code` is for programs."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message

    def __str__(self) -> str:
        return self.message


@dataclass(frozen=True)
class Caveat:
    """Something a reader must know before trusting a result."""

    code: str
    message: str
