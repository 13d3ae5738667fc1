"""Turns bytes into a message, or into an `Invalid` that says what is wrong with which field."""

import difflib
import json
import math
import re
from array import array
from contextlib import suppress
from functools import cache, lru_cache
from itertools import accumulate
from typing import Any, final, get_args

import msgspec
from msgspec import Struct, inspect

from schemas import additions, identity
from schemas.fields import ID_FIELDS, MAX_NAME_LENGTH, Subject
from schemas.inputs import InputTopic, Message, Parameter, Trade
from schemas.refusals import Refused

MAX_MESSAGE_BYTES = 64 * 1024
MAX_NESTING = 128
DECIMAL_TEXT = r"^-?[0-9]{1,30}(\.[0-9]{1,30})?$"

MESSAGE_TYPES: dict[str, type[Message]] = {
    kind.__struct_config__.tag: kind for kind in get_args(Message)
}

_decode_message = msgspec.json.Decoder(Message).decode
_STRING = re.compile(identity.OPEN_STRING + b'"?')
_BRACKET_STEPS = bytes.maketrans(b"[{]}", b"\x01\x01\xff\xff")
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[{]}"))
_PLAIN_WORDS = {
    "`int`": "an integer",
    "`int | null`": "an integer or null",
    "`float`": "a number",
    "`float | null`": "a number or null",
    "`str`": "a string",
    "`str | null`": "a string or null",
    "`bool`": "true or false",
    "`bool | null`": "true, false or null",
    "`null`": "null",
    "`array`": "a list",
    "`object`": "an object",
    "`date`": "a date",
    "`date | null`": "a date or null",
    "`datetime`": "a time",
    "`datetime | null`": "a time or null",
    "Invalid enum value": "Unknown value",
    "Invalid RFC3339 encoded datetime": "Not an RFC 3339 time, such as 2027-03-17T09:00:00+01:00",
    "Invalid RFC3339 encoded date": "Not a date in the form 2027-03-17",
}


@final
class Invalid(Struct):
    """An input that is no message, with whatever could still be read of it."""

    field: str | None
    cause: str
    type: str | None = None
    id: str | None = None
    participant: str | None = None
    account: str | None = None

    @property
    def topic(self) -> InputTopic:
        """Where it was most likely meant to go."""
        if self.type in MESSAGE_TYPES:
            return MESSAGE_TYPES[self.type].topic
        return "trades" if self.id else "parameters"

    @property
    def subject(self) -> Subject | None:
        """What its decision would be about, if its sender waits for one."""
        kind = MESSAGE_TYPES.get(self.type or "", Trade)
        return getattr(kind, "subject", None)


def decode(raw: bytes) -> Message | Invalid:
    """Never raises, and gives the same answer wherever it runs. The answer must not be changed."""
    # Nothing shorter can break either limit, so an ordinary trade pays one comparison.
    if len(raw) > 2 * MAX_NESTING and _may_break_a_limit(raw):
        return _decode_with_care(clip(raw))
    try:
        message: Message = _decode_message(raw)
    except (msgspec.DecodeError, UnicodeDecodeError):
        return _decode_with_care(raw)
    return message


def decode_under(rules_version: int, raw: bytes) -> Message | Invalid:
    """As the release that had those rules read it."""
    if rules_version >= additions.SINCE_RULES_VERSION:
        return decode(raw)
    message = None if additions.may_appear_in(raw) else decode_if_quick(raw)
    return message or _decode_with_care(clip(raw), has_additions=False)


def decode_if_quick(raw: bytes) -> Message | None:
    """None where `decode` takes thirty times as long: for a fault, or a number written as text."""
    if len(raw) > 2 * MAX_NESTING and _may_break_a_limit(raw):
        return None
    try:
        message: Message = _decode_message(raw)
    except (msgspec.DecodeError, UnicodeDecodeError):
        return None
    return message


def refused(message: Message, field: str | None, cause: str) -> Invalid:
    """For a message that was read, and cannot be used."""
    own = {name: getattr(message, name) for name in message.__struct_fields__}
    own["type"] = message.__struct_config__.tag
    return Invalid(field, cause, *identity.of_document(own))


def invalid(
    raw: bytes,
    field: str | None,
    cause: str,
    max_braces: int | None = identity.MAX_BRACES,
    has_additions: bool = True,
) -> Invalid:
    """For an input that need not be JSON at all."""
    names = identity.by_pattern(clip(raw), len(raw) > MAX_MESSAGE_BYTES, max_braces, has_additions)
    return _named(field, cause, names, has_additions)


def clip(raw: bytes) -> bytes:
    """Shortens an oversized input. It stays oversized, and keeps the ends, where ids stand."""
    if len(raw) <= MAX_MESSAGE_BYTES + identity.TAIL_BYTES:
        return raw
    return raw[:MAX_MESSAGE_BYTES] + raw[-identity.TAIL_BYTES :]


def excerpt(raw: bytes) -> str:
    """The input as an `error` quotes it: whole, unless its size is the fault."""
    if len(raw) > MAX_MESSAGE_BYTES:
        raw = raw[:1024] + b"..."
    return raw.decode(errors="backslashreplace")


def nests_too_deeply(raw: bytes) -> bool:
    if not _has_many_brackets(raw):
        return False
    steps = _STRING.sub(b"", raw).translate(_BRACKET_STEPS, _NOT_BRACKETS)
    return max(accumulate(array("b", steps)), default=0) > MAX_NESTING


def explain(error: msgspec.ValidationError) -> Refused:
    """Rewords msgspec's complaint for someone who reads JSON, not Python."""
    cause, _, path = str(error).rpartition(" - at `$")
    if not cause:
        cause, path = path, ""
    path = path.rstrip("`").lstrip(".")
    if named := re.fullmatch(
        r"Object (missing required|contains unknown) field `(.*)`", cause, re.S
    ):
        field = ".".join(filter(None, [path, named[2][:MAX_NAME_LENGTH]]))
        return Refused(field, "missing" if named[1] == "missing required" else "unknown field")
    for jargon, words in _PLAIN_WORDS.items():
        cause = cause.replace(jargon, words)
    return Refused(path or None, cause[0].lower() + cause[1:300])


def unknown_field(tag: str, name: str) -> Refused:
    refusal = Refused(name, "unknown field")
    return Refused(name, refusal.cause + _hint(refusal, _FIELD_TYPES[tag]))


def _named(field: str | None, cause: str, names: identity.Names, has_additions: bool) -> Invalid:
    is_unknown = names[0] in additions.TYPES and not has_additions
    return Invalid(field, cause, None if is_unknown else names[0], *names[1:])


def _has_many_brackets(raw: bytes) -> bool:
    return raw.count(b"[") + raw.count(b"{") > MAX_NESTING


def _may_break_a_limit(raw: bytes) -> bool:
    return len(raw) > MAX_MESSAGE_BYTES or _has_many_brackets(raw)


# The route, the sequencer and each book all read the same input.
@lru_cache(maxsize=256)
def _decode_with_care(raw: bytes, has_additions: bool = True) -> Message | Invalid:
    """Accepts numbers written as text and ids written as numbers, or finds out what is wrong."""
    try:
        if len(raw) > MAX_MESSAGE_BYTES:
            raise Refused(None, f"the message is over the limit of {MAX_MESSAGE_BYTES // 1024} KiB")
        if nests_too_deeply(raw):
            raise Refused(None, f"the message nests more than {MAX_NESTING} levels deep")
        with suppress(msgspec.DecodeError, UnicodeDecodeError):
            message: Message = _decode_message(raw if has_additions else _without_additions(raw))
            return message
        document = _parse(raw)
    except Refused as refusal:
        return invalid(raw, refusal.field, refusal.cause, has_additions=has_additions)
    if has_additions:
        _write_ids_as_text(document, document.get("buyer"), document.get("seller"))
    try:
        return _convert(document, has_additions)
    except Refused as refusal:
        return _named(refusal.field, refusal.cause, identity.of_document(document), has_additions)


def _without_additions(raw: bytes) -> bytes:
    """Reads no value but the type, since an ignored field need not even be text."""
    if not additions.may_appear_in(raw):
        return raw
    fields = msgspec.json.decode(raw, type=dict[str, msgspec.Raw])
    tag = msgspec.json.decode(fields.get("type", b'""'), type=str)
    kept = {
        name: each for name, each in fields.items() if name not in additions.FIELDS.get(tag, ())
    }
    if tag in additions.TYPES or (
        len(kept) < len(fields) and issubclass(MESSAGE_TYPES[tag], Parameter)
    ):
        raise msgspec.DecodeError("it was refused")
    return msgspec.json.encode(kept)


def _write_ids_as_text(*documents: Any) -> None:
    for document in documents:
        for name in ID_FIELDS if isinstance(document, dict) else ():
            value = document.get(name)
            # Beyond this a float has lost digits, and two ids could become one.
            if type(value) is int or (type(value) is float and value % 1 == 0 < 2**53 - abs(value)):
                document[name] = str(int(value))


def _parse(raw: bytes) -> dict[str, Any]:
    try:
        # Unlike orjson, this reads NaN and long integers, so the error can name their field.
        document = json.loads(raw.decode("utf-8-sig"))
        if b"\\ud" in raw or b"\\uD" in raw:  # Half of a surrogate pair is no text.
            json.dumps(document, ensure_ascii=False).encode()
    except UnicodeError:
        raise Refused(None, "the message is not valid UTF-8 text") from None
    except json.JSONDecodeError as error:
        raise Refused(None, f"malformed JSON: {error.msg} (character {error.pos + 1})") from None
    except ValueError:
        raise Refused(None, "malformed JSON: a number has too many digits") from None
    if not isinstance(document, dict):
        raise Refused(None, "expected one JSON object")
    return document


def _convert(document: dict[str, Any], has_additions: bool) -> Message:
    tag = document.get("type")
    tags = [each for each in MESSAGE_TYPES if has_additions or each not in additions.TYPES]
    if not isinstance(tag, str) or tag not in tags:
        cause = "missing" if tag is None else "unknown message type"
        raise Refused("type", f"{cause}; expected one of {', '.join(tags)}")
    fields = _FIELD_TYPES[tag]
    if not has_additions and (added := additions.FIELDS.get(tag)):
        fields = {name: each for name, each in fields.items() if name not in added}
        for name in filter(document.__contains__, added):
            if issubclass(MESSAGE_TYPES[tag], Parameter):
                raise Refused(name, "unknown field")
            del document[name]
    numbers = {
        name: _read_number(name, value, fields[name])
        for name, value in document.items()
        if name in fields
    }
    try:
        return msgspec.convert(document | numbers, MESSAGE_TYPES[tag])
    except msgspec.ValidationError as error:
        refusal = explain(error)
        raise Refused(refusal.field, refusal.cause + _hint(refusal, fields)) from None


def _read_number(name: str, value: Any, expected: inspect.Type) -> Any:
    if isinstance(value, float) and not math.isfinite(value):
        raise Refused(name, f"expected a finite number, got {json.dumps(value)}")
    if isinstance(expected, inspect.VarTupleType) and isinstance(value, list):
        if len(value) > (expected.max_length or len(value)):
            return value  # It is refused for that, so its items need no reading.
        item = _bare(expected.item_type)
        return [
            each if each == {} else _read_number(f"{name}[{index}]", each, item)
            for index, each in enumerate(value)
        ]
    if isinstance(expected, inspect.StructType) and isinstance(value, dict):
        types = _field_types(expected.cls)
        return value | {
            key: _read_number(f"{name}.{key}", value[key], types[key])
            for key in types
            if key in value
        }
    if isinstance(expected, inspect.FloatType) and isinstance(value, str):
        if not re.fullmatch(DECIMAL_TEXT, value):
            raise Refused(name, 'expected a number or a decimal string such as "1234.50"')
        return float(value)
    if isinstance(expected, inspect.IntType) and isinstance(value, float) and value.is_integer():
        return int(value)
    return value


def _hint(refusal: Refused, fields: dict[str, inspect.Type]) -> str:
    expected = fields.get(refusal.field or "")
    if isinstance(expected, inspect.LiteralType):
        return f"; expected one of {', '.join(map(str, expected.values))}"
    if expected is None and (close := difflib.get_close_matches(refusal.field or "", fields, 1)):
        return f"; did you mean {close[0]}?"
    return ""


def _bare(kind: inspect.Type) -> inspect.Type:
    """The type without its description or its `| None`."""
    if isinstance(kind, inspect.Metadata):
        return _bare(kind.type)
    if isinstance(kind, inspect.UnionType):
        return _bare(next(part for part in kind.types if not isinstance(part, inspect.NoneType)))
    return kind


@cache
def _field_types(kind: type[Struct]) -> dict[str, inspect.Type]:
    return {
        field.encode_name: _bare(inspect.type_info(field.type))
        for field in msgspec.structs.fields(kind)
    }


_FIELD_TYPES = {tag: _field_types(kind) for tag, kind in MESSAGE_TYPES.items()}
