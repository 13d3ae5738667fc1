"""Results for other programs, and the forms that figures take in every format."""

import io
import sys
from collections.abc import Sequence
from decimal import ROUND_HALF_UP, Decimal
from typing import Any

import msgspec

from schemas.files.csv_output import write_csv

# Not orjson, which cannot write a Decimal.
_encode = msgspec.json.Encoder(decimal_format="number").encode


def cents(amount: Decimal) -> Decimal:
    return amount.quantize(Decimal("0.01"), ROUND_HALF_UP)


def percent(rate: float | Decimal) -> str:
    """A parameter, with all its digits: 0.005 is 0.5%."""
    return f"{(Decimal(str(rate)) * 100).normalize():f}%"


def print_json(results: Sequence[msgspec.Struct]) -> None:
    sys.stdout.buffer.write(msgspec.json.format(_encode(_plain(results))) + b"\n")


def print_csv(kind: type[msgspec.Struct], results: Sequence[Any], omit: str = "") -> None:
    headings = [name for name in kind.__struct_fields__ if name != omit]
    text = io.StringIO()
    write_csv(
        text, headings, ([_plain(getattr(each, name)) for name in headings] for each in results)
    )
    sys.stdout.buffer.write(text.getvalue().encode())


def _plain(value: Any) -> Any:
    """Every Decimal in a result is money."""
    match value:
        case Decimal():
            return cents(value)
        case msgspec.Struct():
            return {name: _plain(getattr(value, name)) for name in value.__struct_fields__}
        case list() | tuple():
            return [_plain(each) for each in value]
    return value
