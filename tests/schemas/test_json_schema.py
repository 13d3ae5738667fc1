import json
from pathlib import Path

import msgspec
import pytest
from jsonschema import Draft202012Validator

from schemas.json_schema import input_schema, output_schema
from tests.support import messages as m
from tests.support.random_market import random_messages

EXAMPLE = Path(__file__).parents[2] / "examples" / "every-instrument.jsonl"


def faults(schema, documents):
    validator = Draft202012Validator(schema)
    return [document for document in documents if not validator.is_valid(document)]


@pytest.mark.parametrize("schema", [input_schema(), output_schema()], ids=["input", "output"])
def test_the_schema_is_itself_valid(schema):
    assert faults(Draft202012Validator.META_SCHEMA, [schema]) == []


def test_every_line_of_the_example_fits_the_input_schema():
    documents = [json.loads(line) for line in EXAMPLE.read_text().splitlines()]
    assert len(documents) > 500
    assert faults(input_schema(), [*documents, m.trade(price="2000.50")]) == []


def test_the_input_schema_refuses_what_the_decoder_refuses():
    bad = [
        m.trade(quantity=0),
        m.trade(price="NaN"),
        m.trade(side="hold"),
        m.class_update(margin_rate=7.4),
        m.limit("credit", bindng=True),
        {"type": "telegram"},
        {"symbol": "FUT", "price": 1},
    ]
    assert faults(input_schema(), bad) == bad


def test_every_kind_of_output_fits_the_output_schema():
    driver = m.Driver()
    outputs = [output for message in random_messages(0, 300) for output in driver.feed(message)]
    outputs += driver.book.utilisation() + driver.book.report()
    documents = json.loads(msgspec.json.encode(outputs))
    kinds = {document["type"] for document in documents}
    assert kinds == {"decision", "notification", "utilisation", "day_end", "error", "warning"}
    assert faults(output_schema(), documents) == []
