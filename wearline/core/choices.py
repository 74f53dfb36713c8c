"""Fixed choices that the command line offers too. They stand apart so that `wearline --help` imports nothing slow."""

from typing import Literal

# Each role may do all that those before it may.
Role = Literal["read", "report", "engineer", "admin"]
Clock = Literal["meter", "calendar"]
ImportKind = Literal["events", "inspections", "lifetimes", "assets", "measurements"]
DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal[".", ","]
Delimiter = Literal[",", ";", "|", "tab"]
