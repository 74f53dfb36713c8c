"""Keeping text as text in a CSV file, where a spreadsheet would make a formula, a number or a date of it."""

import re

_CONVERTED = re.compile(
    r"'*(?:[-+=@\t\r].*|[\d.,(][\d.,:/%() +eE-]*|true|false|"
    r"[<>].*|#?n/?a|null|none|[–—]|\\n|"  # an import would take these for a limit or a blank
    r"(?:\d+[ -]?)?(?:jan|feb|mar|apr|may|jun|jul|aug|sept?|oct|nov|dec)[\d -]*)",
    re.IGNORECASE | re.DOTALL,
)
_TEXT_FORMULA = re.compile(r'="([^"]+)"')


def escape_cell(text: str) -> str:
    return f"'{text}" if _CONVERTED.fullmatch(text) else text


def unescape_cell(cell: str) -> str:
    """Remove the apostrophe that `escape_cell` adds. Also reads ="000123", the escape that other programs write."""
    if cell.startswith("'") and _CONVERTED.fullmatch(cell[1:]):
        return cell[1:]
    return formula[1] if (formula := _TEXT_FORMULA.fullmatch(cell)) else cell
