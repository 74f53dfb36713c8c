"""A file of text as rows of cells: its compression, its encoding and its delimiter."""

import codecs
import csv
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from typing import IO

from wearline.core import limits
from wearline.core.errors import Invalid, TooLarge
from wearline.imports.report import Report, quoted

DELIMITERS = {",": ",", ";": ";", "tab": "\t", "|": "|"}

_BLOCK = 2**20
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def start_of(file: IO[bytes], size: int = 4_096) -> bytes:
    file.seek(0)
    start = file.read(size)
    file.seek(0)
    return start


def unpacked(file: IO[bytes], scratch: IO[bytes]) -> IO[bytes]:
    """The file itself or, if it is gzip, `scratch` with its content."""
    if start_of(file, 2) != b"\x1f\x8b":
        return file
    try:
        with gzip.GzipFile(fileobj=file, mode="rb") as packed:
            while block := packed.read(_BLOCK):
                if scratch.tell() + len(block) > limits.UNPACKED_BYTES:
                    raise too_large_unpacked(limits.UNPACKED_BYTES)
                scratch.write(block)
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise Invalid("unreadable_file", "The gzip file is damaged or cut short. Pack it and send it again.") from None
    return scratch


def too_large_unpacked(limit: int) -> TooLarge:
    return TooLarge(
        "file_too_large", f"Unpacked, the file is past the limit of {limit // 2**20} MiB. Send it in parts."
    )


def encoding_of(file: IO[bytes], given: str | None, report: Report) -> str:
    """The file's encoding: by its byte-order mark, else as given, else UTF-8 if all of it decodes, else cp1252."""
    start = start_of(file)
    if known := next((name for mark, name in _BYTE_ORDER_MARKS if start.startswith(mark)), given):
        return known
    if start.count(0) > len(start) / 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    decoder, all_ascii = codecs.getincrementaldecoder("utf-8")(), True
    try:
        while block := file.read(_BLOCK):
            all_ascii &= decoder.decode(block).isascii()
        decoder.decode(b"", final=True)
    except UnicodeDecodeError as error:
        around = error.object[max(error.start - 12, 0) : error.end + 12].decode("cp1252", errors="replace")
        if not all_ascii or re.search(rb"[\xc2-\xdf][\x80-\xbf]", error.object[3:].replace(b"\xdf", b"")):
            raise Invalid(
                "unknown_encoding",
                f"The file is only partly UTF-8: see {quoted(around)}. Save it as UTF-8, or give `encoding`.",
            ) from None
        if re.search(rb"[\x80-\xff]{4}|(?:[\x81-\x9f].){3}", error.object):  # no Western word looks like this
            raise Invalid(
                "unknown_encoding",
                f"The file is neither UTF-8 nor Western text: see {quoted(around)}. Give `encoding`, such as cp1251.",
            ) from None
        report.note("encoding_assumed", quoted(around))
        return "cp1252"
    return "utf-8"


def text_rows(file: IO[bytes], encoding: str, delimiter: str, *, strict: bool = True) -> Iterator[list[str]]:
    file.seek(0)
    text = io.TextIOWrapper(file, encoding, newline="")
    reader = csv.reader(_lines(text), delimiter=DELIMITERS[delimiter], skipinitialspace=True, strict=strict)
    try:
        yield from reader
    except csv.Error as error:
        raise Invalid(
            "unreadable_file",
            f"The file cannot be read at line {reader.line_num} ({error}). Look above it for a quote left open.",
        ) from None
    except UnicodeError:
        raise Invalid(
            "unknown_encoding", f"The file is not {encoding} text. Save it as CSV in UTF-8, or give `encoding`."
        ) from None
    finally:
        text.detach()


def _lines(text: IO[str]) -> Iterator[str]:
    while line := text.readline(limits.LINE_CHARACTERS):
        if len(line) == limits.LINE_CHARACTERS:
            raise TooLarge("line_too_long", f"A line is longer than {len(line):,} characters, so this is no table.")
        if "\0" in line:
            raise Invalid("unreadable_file", "The file is not text. Send CSV, TSV or a workbook, or one in gzip.")
        if not line.isascii():
            line = line.lstrip("\ufeff")  # concatenated files keep their byte-order marks
        if line != "\x1a":  # the end-of-file character of DOS
            yield line
