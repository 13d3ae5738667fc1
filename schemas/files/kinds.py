"""Tells what a file of messages is by its content, even in a pipe that is still being written."""

import io
import re
from typing import Any, Literal

from schemas.files.workbooks import is_workbook

FileKind = Literal["workbook", "json_lines", "text_table", "span_xml"]

GZIP = b"\x1f\x8b"

_BYTES_SEARCHED = 256 * 1024
# What is left of any encoding without these is enough to find a brace in.
_NOT_ASCII = bytes([0, 0x1A, *range(0x80, 0x100)])
# A first line may be damaged, so a later one counts too.
_JSON_OBJECT = re.compile(rb'\A\s*\{|(?:\A|[\r\n])[ \t\[]*\{\s*"')
# An entity is refused in words, whatever document it claims to be in.
_SPAN_XML = re.compile(rb"\s*+(?=<).*?(?:<spanFile|<!ENTITY)", re.DOTALL)


def is_span_xml(start: bytes) -> bool:
    return bool(_SPAN_XML.match(start.translate(None, _NOT_ASCII)))


def sniff(stream: io.BufferedReader) -> tuple[FileKind, io.BufferedReader]:
    """Also gives a stream to use in place of this one, whose start has been read.

    Every zip file counts as a workbook, since only its end says what it holds.
    """
    start = stream.read(4)
    kind: FileKind | None = None
    if is_workbook(start):
        kind = "workbook"
    elif start.startswith(GZIP):
        kind = "span_xml"
    while kind is None:
        text = start.translate(None, _NOT_ASCII)
        if is_span_xml(text):
            kind = "span_xml"
        elif _JSON_OBJECT.search(text):
            kind = "json_lines"
        elif len(start) < _BYTES_SEARCHED and (more := stream.read1(_BYTES_SEARCHED)):
            start += more
        else:
            kind = "text_table" if text.strip() else "json_lines"
    return kind, io.BufferedReader(_Rewound(start, stream))


class _Rewound(io.RawIOBase):
    def __init__(self, start: bytes, rest: io.BufferedReader) -> None:
        self._start = io.BytesIO(start)
        self._rest = rest

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        # readinto1 may wait on a pipe though it has bytes to give; read1 does not.
        data = self._start.read(len(buffer)) or self._rest.read1(len(buffer))
        buffer[: len(data)] = data
        return len(data)
