"""Objects from a JSON array or from JSON Lines, each with where it stands."""

import io
import re
import unicodedata
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import Any, TypeVar

import msgspec

from schemas.decoding import MAX_MESSAGE_BYTES
from schemas.fields import MAX_MONEY
from schemas.files.delimited import DelimitedText
from schemas.files.limits import MAX_TEXT_BYTES
from schemas.files.lines import read_lines
from schemas.refusals import Refused

Field = TypeVar("Field")

# Byte-order marks, and the zeros of wide encodings.
_PADDING = b"\xef\xbb\xbf\xff\xfe\0 \t\r\n"
_JSON_START = re.compile(rb'\{["}]|\[[{\]]|[{\[]\Z')
_OTHER_OUTPUT = re.compile(rb'\{"type":"(?!day_end")')
# Not orjson, which reads amounts only as floats.
_decode = msgspec.json.Decoder(float_hook=Decimal).decode


class Record:
    def __init__(self, place: str, fields: object) -> None:
        if not isinstance(fields, dict):
            raise Refused(place, "expected a JSON object")
        self.place = place
        self.fields: dict[str, Any] = fields

    def has(self, field: str) -> bool:
        return self.fields.get(field) is not None

    def get(self, field: str, kind: type[Field], expected: str) -> Field:
        if not self.has(field):
            raise Refused(self.place, f"{field} is missing")
        try:
            return msgspec.convert(self.fields[field], kind)
        except msgspec.ValidationError:
            raise self._unexpected(field, expected) from None

    def name(self, field: str) -> str:
        if not (name := self.get(field, str, "a name in quotation marks").strip()):
            raise self._unexpected(field, "a name")
        return unicodedata.normalize("NFC", name)

    def amount(self, field: str) -> Decimal:
        number = self.get(field, Decimal, "a number")
        if not (number.is_finite() and 0 <= number <= MAX_MONEY):
            raise self._unexpected(field, "an amount from 0 to 10^12")
        return number

    def _unexpected(self, field: str, expected: str) -> Refused:
        return Refused(self.place, f"{field}: expected {expected}, got {self.fields[field]!s:.60}")


def is_json(stream: io.BufferedReader) -> bool:
    return _JSON_START.match(_start(stream)) is not None


def read_records(stream: io.BufferedReader, file: str) -> Iterator[Record]:
    """JSON Lines are streamed, since a replay's output can be of any length."""
    if _start(stream).startswith(b"["):
        text = DelimitedText(stream.read(MAX_TEXT_BYTES + 1), file, None).data
        yield from items(_parsed(text, file), file)
        return
    for number, raw in read_lines(stream):
        # A long output, such as an error that quotes its input, comes clipped and is of no use.
        if len(raw) <= MAX_MESSAGE_BYTES or not _OTHER_OUTPUT.match(raw):
            yield Record(f"{file}:{number}", _parsed(raw, f"{file}:{number}"))


def items(array: Iterable[object], source: str) -> Iterator[Record]:
    for number, fields in enumerate(array, 1):
        yield Record(f"{source}, item {number}", fields)


def _start(stream: io.BufferedReader) -> bytes:
    return stream.peek(1).translate(None, _PADDING)


def _parsed(raw: bytes, place: str) -> Any:
    try:
        return _decode(raw)
    except (ValueError, ArithmeticError, RecursionError, msgspec.DecodeError) as error:
        raise Refused(place, f"not valid JSON ({error})") from None
