import itertools
import math
import sys

import pytest

from schemas.decoding import MAX_MESSAGE_BYTES, MESSAGE_TYPES, Invalid, clip, decode, excerpt
from schemas.inputs import Trade
from tests.support import messages as m
from tests.support.messages import encode, trade

TRADE = trade(id="X")
TABLES = ("levels", "spreads", "option_rates", "credits")
LEG = {"class": "W20", "side": "A"}


def credits(**fields):
    return {"type": "span_credits", "credits": [{"priority": 1, "rate": 0.5} | fields]}


def padded_to(size):
    return encode({"note": "x" * (size - len(encode({"note": ""} | TRADE)))} | TRADE)


@pytest.mark.parametrize(
    "fields",
    [{"price": "2000.00"}, {"quantity": 1.0}, {"desk": {"id": [1]}}, {"note": "[{" * 500}],
    ids=["decimal string", "whole float", "unknown field", "brackets in a string"],
)
def test_another_spelling_of_a_trade_gives_the_same_trade(fields):
    assert isinstance(decode(encode(TRADE)), Trade)
    assert decode(encode(TRADE | fields)) == decode(encode(TRADE))


def test_a_parameter_message_tells_a_null_from_a_field_left_out():
    assert decode(encode(m.class_update(price_band=None))).given("name") == {"price_band": None}


@pytest.mark.parametrize(
    ("message", "field", "cause"),
    [
        (b"", None, "malformed JSON"),
        (b'{"type": "trade",', None, "malformed JSON"),
        (b'{"type": "\xff"}', None, "not valid UTF-8"),
        (b'{"type": "trade", "id": "\\ud800"}', None, "not valid UTF-8"),
        (b"[1]", None, "expected one JSON object"),
        (b"[" * 60_000, None, "nests more than 128 levels"),
        (b'{"type": "price", "symbol": "F", "price": 1e999}', "price", "got Infinity"),
        ({}, "type", "missing"),
        ({"type": "telegram"}, "type", "unknown message type"),
        ({"type": "price", "symbol": "F"}, "price", "missing"),
        (TRADE | {"account": 7}, "account", "expected a string, got an integer"),
        (TRADE | {"id": "x" * 129}, "id", "length <= 128"),
        (TRADE | {"quantity": True}, "quantity", "expected an integer, got true or false"),
        (TRADE | {"quantity": 1.5}, "quantity", "expected an integer"),
        (TRADE | {"quantity": 0}, "quantity", ">= 1"),
        (TRADE | {"price": -1}, "price", ">= 0"),
        (TRADE | {"price": math.nan}, "price", "got NaN"),
        (TRADE | {"price": "NaN"}, "price", "decimal string"),
        (TRADE | {"price": "1,5"}, "price", "decimal string"),
        (TRADE | {"side": "hold"}, "side", "expected one of buy, sell"),
        (TRADE | {"time": "2027-03-17T09:00:00"}, "time", "timezone"),
        (TRADE | {"time": 5}, "time", "expected a time or null"),
        (m.session("17.03.2027"), "date", "not a date"),
        (m.limit("credit", binding="yes"), "binding", "expected true or false"),
        (m.limit("credit", bindng=True), "bindng", "unknown field; did you mean binding?"),
        (m.series_update("F", risk_array=[0] * 15), "risk_array", "length >= 16"),
        (m.series_update("F", risk_array=[0, math.nan] * 8), "risk_array[1]", "got NaN"),
        (credits(rate=70, legs=[LEG, LEG | {"class": "W40"}]), "credits[0].rate", "<= 1"),
        (credits(legs=[LEG]), "credits[0].legs", "length >= 2"),
        (credits(legs=[LEG, LEG | {"side": "B"}]), "credits[0]", "the same class"),
        (credits(legs=[LEG, LEG | {"delta": 2}]), "credits[0].legs[1].delta", "unknown field"),
    ],
    ids=lambda value: str(value)[-24:],
)
def test_bad_input_is_described_by_field_and_cause(message, field, cause):
    bad = decode(encode(message))
    assert bad.field == field
    assert cause in bad.cause


@pytest.mark.parametrize("tag", MESSAGE_TYPES)
def test_a_list_in_any_field_is_refused_by_name_in_plain_words(tag):
    for field in MESSAGE_TYPES[tag].__struct_encode_fields__:
        value, place = ([[]], f"{field}[0]") if field in TABLES else ([], field)
        bad = decode(encode({"type": tag, field: value}))
        assert (bad.field, "`" in bad.cause) == (place, False), bad.cause


def test_a_message_of_exactly_64_kib_passes_and_one_byte_more_does_not():
    assert isinstance(decode(padded_to(MAX_MESSAGE_BYTES)), Trade)
    assert "64 KiB" in decode(padded_to(MAX_MESSAGE_BYTES + 1)).cause


@pytest.mark.parametrize(
    "note", ["x" * 200_000, [{"a": {"b": "c"}}] * 20_000], ids=["text", "tree"]
)
def test_an_oversized_trade_is_read_the_same_once_clipped(note):
    for raw in (encode({"note": note} | TRADE), encode(TRADE | {"note": note})):
        assert decode(raw).id == "X"
        assert decode(clip(raw)) == decode(raw)
        assert len(excerpt(raw)) < 2000


def test_a_trade_cut_anywhere_after_its_id_still_gives_the_id():
    raw = encode(TRADE)
    for end in range(raw.index(b'"X"') + 3, len(raw)):
        bad = decode(raw[:end])
        assert (type(bad), bad.id, bad.topic) == (Invalid, "X", "trades")


def test_the_fields_of_a_nested_object_are_never_taken_for_the_messages_own():
    nested = {"client": {"type": "limit", "id": "Y", "legs": [{"participant": "Q"}], "a": "}"}}
    bad = decode(encode(nested | TRADE | {"quantity": 0}))
    assert (bad.type, bad.id, bad.participant) == ("trade", "X", "P")
    assert decode(encode({"type": "trade"} | nested)).id is None
    assert decode(encode({"type": "trade"} | nested)[:-10]).id is None


def test_names_are_read_as_json_reads_them():
    raw = encode(TRADE | {"quantity": 0}).replace(b'"participant"', b'"p\\u0061rticipant"')
    bad = decode(b'{"id": "overridden", ' + raw[1:])
    assert (bad.id, bad.participant) == ("X", "P")


@pytest.mark.parametrize(
    ("start", "unit", "end"),
    [
        (b'"price":', b'"', b""),
        (b'"price":', b"}", b""),
        (b'"price":', b"{}", b""),
        (b'"price":"x","note":[', b"{},", b"1]}"),
        (b'"price":"x","note":[', b'[""],', b"1]}"),
    ],
)
def test_refusing_a_large_trade_takes_few_steps_in_python(start, unit, end):
    raw = b'{"type":"trade","id":"X",' + start + unit * (63_000 // len(unit)) + end
    steps = itertools.count()

    def trace(frame, event, argument):
        next(steps)
        return trace

    sys.settrace(trace)
    try:
        bad = decode(raw)
    finally:
        sys.settrace(None)

    assert (type(bad), bad.id) == (Invalid, "X")
    assert next(steps) < 10_000
