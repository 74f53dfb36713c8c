"""How the engine says no, and how it says "yes, but"."""

from dataclasses import dataclass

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
