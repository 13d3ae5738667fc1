"""Margins under a SPAN XML file, against a direct calculation from it and against marginism."""

import random
from collections import Counter

import pytest
from marginism.algorithm import ResolvedPosition, compute_commodity
from marginism.parser import parse_spn

from tests.support import messages as m
from tests.support import span_xml
from tests.support.examples import REFERENCE_DATA
from tests.support.span_by_hand import SpanFile

REAL = REFERENCE_DATA / "data/span/takas.spn"
needs_real_file = pytest.mark.skipif(not REAL.exists(), reason="no real SPAN file here")
# The book rounds each contract's figures to millionths, so a half grosz may fall either way.
GROSZ = 0.0101


def book_under(path, currency):
    messages, _ = span_xml.read(path.read_bytes(), currency=currency)
    return m.Driver(*messages, *m.member("P"))


def holding(driver, account, positions):
    driver.send(m.clearing_account(account, collateral_account="HOUSE", method="span"))
    driver.send(*(m.position(name, quantity, account) for name, quantity in positions.items()))
    return driver.classes(account)


@pytest.mark.parametrize(
    ("path", "currency"),
    [
        (span_xml.SAMPLE, "PLN"),
        (span_xml.SAMPLE, "EUR"),
        pytest.param(REAL, "TRY", marks=needs_real_file),
        pytest.param(REAL, "USD", marks=needs_real_file),
    ],
)
def test_random_portfolios_agree_with_a_direct_calculation(path, currency):
    file, driver, dice = SpanFile(path, currency), book_under(path, currency), random.Random(1)
    assert set(driver.book.market.class_of) == set(file.contracts)
    by_class, seen = {}, Counter()
    for name, contract in file.contracts.items():
        by_class.setdefault(contract.cc, []).append(name)

    for account in map(str, range(300)):
        classes = dice.sample(sorted(by_class), dice.randint(1, min(len(by_class), 12)))
        positions = {
            name: dice.choice((-1, 1)) * dice.randint(1, 40)
            for each in classes
            for name in dice.choices(by_class[each], k=dice.randint(1, 4))
        }
        ours = holding(driver, account, positions)

        for name, expected in file.components(positions).items():
            span = ours[name].span
            found = span.scan_risk, span.intra_class_charge, span.inter_class_credit
            found += span.short_option_minimum, span.net_option_value
            assert found == pytest.approx(expected, abs=GROSZ), (name, positions)
            seen.update(field for field, value in expected._asdict().items() if value)
        assert driver.account(account).margin == pytest.approx(file.margin(positions), abs=GROSZ)
    assert len(seen) == 5
    assert min(seen.values()) >= 50, seen


@needs_real_file
def test_the_real_file_agrees_with_marginism_where_that_is_a_peer():
    driver, dice = book_under(REAL, "TRY"), random.Random(2)
    classes = [each for each in parse_spn(str(REAL)).commodities.values() if each.options]

    for account in map(str, range(300)):
        theirs = dice.choice(classes)
        named = {f"{theirs.cc}-{each.expiry}": each for each in theirs.futures} | {
            f"{theirs.cc}-{each.expiry}-{each.option_type}-{each.strike:g}": each
            for each in theirs.options
        }
        positions = {name: dice.randint(-20, 20) or 1 for name in dice.sample(sorted(named), 5)}
        ours = holding(driver, account, positions)[theirs.cc].span

        resolved = [ResolvedPosition(named[name], each) for name, each in positions.items()]
        other = compute_commodity(theirs, resolved)
        assert (ours.scan_risk, ours.short_option_minimum, ours.net_option_value) == pytest.approx(
            (other.scan_risk, other.short_option_minimum, other.net_option_value), abs=GROSZ / 2
        )


@needs_real_file
def test_one_calendar_spread_in_the_real_index_future_costs_955():
    driver = book_under(REAL, "TRY")

    holding(driver, "S", {"XU030-201606S0": 1, "XU030-201608S0": -1})

    assert driver.account("S").margin == 955
