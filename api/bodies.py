"""Receiving a request's body whole, within its limit, before any lock is taken for it."""

import hashlib
import re
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass
from itertools import accumulate
from tempfile import SpooledTemporaryFile
from typing import IO

from fastapi import Request
from python_multipart.multipart import parse_options_header
from starlette.types import Message

from wearline.core import limits
from wearline.core.errors import Invalid, TooLarge

_CHUNK = 2**20
_STRINGS = re.compile(rb'"(?:[^"\\]|\\.)*+"?', re.DOTALL)
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


@dataclass(frozen=True)
class Received:
    request: Request  # reads its body from the copy
    file: IO[bytes]


@asynccontextmanager
async def received(request: Request, limit: int) -> AsyncIterator[Received]:
    declared = request.headers.get("content-length", "")
    too_large = TooLarge("body_too_large", f"The body is past the limit of {limit // 2**20} MiB. Send it in parts.")
    if declared.isdecimal() and int(declared) > limit:
        raise too_large
    with SpooledTemporaryFile(_CHUNK) as file:
        async for chunk in request.stream():
            if file.tell() + len(chunk) > limit:
                raise too_large
            file.write(chunk)
        size = file.tell()
        file.seek(0)

        async def receive() -> Message:
            return {"type": "http.request", "body": file.read(_CHUNK), "more_body": file.tell() < size}

        yield Received(Request(request.scope, receive), file)


def refuse_deep_nesting(body: bytes) -> None:
    """Check the depth of JSON by counting brackets, since a recursive parser could overflow its stack."""
    if body.count(b"[") + body.count(b"{") <= limits.NESTING:
        return
    brackets = _STRINGS.sub(b"", body).translate(None, _NOT_BRACKETS)
    if any(depth > limits.NESTING for depth in accumulate(1 if bracket in b"[{" else -1 for bracket in brackets)):
        raise Invalid("nested_too_deep", f"The JSON is nested more than {limits.NESTING} levels deep.")


def digest_of_request(body: Received) -> str:
    """A hash of a request's method, URL and body. A multipart boundary differs in each retry, so it is left out."""
    request = body.request
    boundary = parse_options_header(request.headers.get("content-type"))[1].get(b"boundary")
    delimiters = (b"--" + boundary, b"--" + boundary + b"--") if boundary else ()
    digest = hashlib.sha256(f"{request.method} {request.url.path}?{request.url.query}\n".encode(errors="replace"))
    while line := body.file.readline(_CHUNK):
        if line.rstrip() not in delimiters:
            digest.update(line)
    body.file.seek(0)
    return digest.hexdigest()
