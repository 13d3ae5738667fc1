"""Formulas 1 to 17 of Resolution 8/15, each against a case worked out here.

The options expire today, so their scenario values are intrinsic values. Moves are in thirds of
the margin rate of 9%, which takes the index from 2,000 in steps of 60 and the unit from 200 in
steps of 6.
"""

import math
from datetime import date

import pytest
from msgspec.structs import replace

from calc.margin import closing
from calc.pricing.black_scholes import standardised_moneyness
from limitwatch import InstrumentClass, Position, Series, option_price, prcm_margin
from tests.support import messages as m
from tests.support.random_market import random_messages

TODAY = date(2027, 3, 19)
W20 = InstrumentClass(
    name="W20",
    margin_rate=0.09,
    intraday_margin_rate=0.03,
    credit_coefficient=0.5,
    underlying="WIG20",
    reference_price=2000,
    volatility_shift=0.05,
    extreme_weight=0.4,
)
KGH = InstrumentClass(name="KGH", margin_rate=0.1, futures_factor=1.5)
FUTURE = Series(
    name="F", class_name="W20", kind="future", multiplier=20, reference_price=2000, expiry=TODAY
)
UNIT = Series(name="U", class_name="W20", kind="unit", multiplier=1, reference_price=200)
CALL = replace(
    FUTURE, name="C", kind="call", multiplier=10, reference_price=5, strike=2000, volatility=0.2
)
PUT = replace(CALL, name="P", kind="put")
SHARES = replace(FUTURE, name="S", class_name="KGH", multiplier=100, reference_price=100)
DELIVERED = replace(SHARES, name="D", delivery="physical", expiry=date(2027, 3, 12))


def scenarios(flat, up_1, down_1, up_2, down_2, up_3, down_3, far_up, far_down):
    """All 16, for a position that volatility does not affect."""
    pairs = (flat, up_1, down_1, up_2, down_2, up_3, down_3)
    return [value for value in pairs for _ in range(2)] + [far_up, far_down]


def margin_of(*positions, terms=W20, **options):
    return prcm_margin(positions, [terms, KGH], TODAY, **options)


def values_of(*positions, **options):
    [only] = margin_of(*positions, **options).classes
    return only.scenarios


def test_formula_1_adds_the_series_of_a_class_in_each_scenario():
    # A step gains 1,200 on the future and loses 600 on each of the two calls.
    assert values_of(Position(FUTURE, 1), Position(CALL, -2)) == scenarios(
        0, 0, -1200, 0, -2400, 0, -3600, 3600 - 2 * 3600 * 0.4, -3600
    )


def test_formula_2_moves_a_future_on_settled_plus_todays_quantity():
    # 2 × 40,000 × 9% × 1.5 = 10,800 for the whole range; twice the range counts half.
    assert values_of(Position(FUTURE, 3, -1), terms=replace(W20, futures_factor=1.5)) == scenarios(
        0, 3600, -3600, 7200, -7200, 10800, -10800, 10800, -10800
    )


def test_formula_3_credits_a_settled_long_unit_with_part_of_its_worth():
    # 10 × (200 ± steps of 12) × 0.5
    assert values_of(Position(UNIT, 10), terms=replace(W20, units_factor=2)) == scenarios(
        1000, 1060, 940, 1120, 880, 1180, 820, 1180, 820
    )


def test_formula_4_credits_a_settled_long_option_with_part_of_its_worth():
    # 3 × 600 a step × 0.5; the far move is six steps, times SATLMT and not times w.
    assert values_of(Position(CALL, 3)) == scenarios(0, 900, 0, 1800, 0, 2700, 0, 2160, 0)
    assert values_of(Position(PUT, 3)) == scenarios(0, 0, 900, 0, 1800, 0, 2700, 0, 2160)


def test_formula_5_charges_a_settled_short_unit_its_whole_worth():
    assert values_of(Position(UNIT, -10)) == scenarios(
        -2000, -2060, -1940, -2120, -1880, -2180, -1820, -2180, -1820
    )


def test_formula_6_charges_a_settled_short_option_its_whole_worth():
    # B_op of 2 makes a step 120 points, or 1,200 PLN.
    assert values_of(Position(PUT, -1), terms=replace(W20, options_factor=2)) == scenarios(
        0, 0, -1200, 0, -2400, 0, -3600, 0, -2880
    )


def test_formula_7_charges_a_unit_sold_today_only_its_change():
    assert values_of(Position(UNIT, 0, -10)) == scenarios(
        0, -60, 60, -120, 120, -180, 180, -180, 180
    )


def test_formula_8_offsets_an_option_sold_today_by_its_market_value_unweighted():
    assert values_of(Position(CALL, 0, -1)) == scenarios(
        50, -550, 50, -1150, 50, -1750, 50, 50 - 3600 * 0.4, 50
    )


@pytest.mark.parametrize(("bought", "left"), [(0, -5), (2, -3), (5, 0), (8, 0)])
def test_formula_9_closes_settled_shorts_with_todays_purchases(bought, left):
    assert closing.settled_short(-5, bought) == left
    assert margin_of(Position(UNIT, -5, bought)).margin == -left * 218


@pytest.mark.parametrize(("sold", "short"), [(2, 0), (5, 0), (8, -3)])
def test_formula_10_counts_as_short_only_sales_beyond_the_settled_long(sold, short):
    assert closing.unsettled_short(5, -sold) == short
    assert margin_of(Position(UNIT, 5, -sold)).margin == -short * 18


@pytest.mark.parametrize(("today", "left"), [(4, 5), (-2, 3), (-5, 0), (-8, 0)])
def test_formula_11_closes_settled_longs_with_todays_sales(today, left):
    assert closing.settled_long(5, today) == left
    assert values_of(Position(UNIT, 5, today))[0] == left * 100


def test_formulas_12_to_14_price_a_one_year_option():
    # K' = X = 100, V = 0.2, r = 0.05, q = 0.03, T = 1: d = (0.05 − 0.03 + 0.02) / 0.2 = 0.2.
    asset, cash, n_of_d = 100 * math.exp(-0.03), 100 * math.exp(-0.05), 0.579259709439103
    call, put = option_price([True, False], 100, 100, 1, 0.2, 0.05, 0.03)
    assert standardised_moneyness(asset, cash, 0.2) == pytest.approx(0.2, abs=1e-12)
    assert call == pytest.approx(asset * n_of_d - cash * 0.5, abs=1e-9)
    assert put == pytest.approx(cash * 0.5 - asset * (1 - n_of_d), abs=1e-9)


@pytest.mark.parametrize(("volatility", "up", "down"), [(0.2, 0.25, 0.15), (0.03, 0.08, 0.001)])
def test_volatility_shifts_both_ways_and_stops_at_its_floor(volatility, up, down):
    # At the money with no rates, a call is worth K × erf(V √T / √8). This one has 365 days.
    call = replace(CALL, expiry=date(2028, 3, 18), volatility=volatility)
    expected = [round(-20_000 * math.erf(each / math.sqrt(8)), 2) for each in (up, down)]
    assert values_of(Position(call, -1))[:2] == expected


def test_a_scenario_price_below_zero_counts_as_zero():
    assert values_of(Position(PUT, -1), terms=replace(W20, margin_rate=0.6))[15] == -20_000 * 0.4


def test_formula_15_takes_the_worst_scenario_and_never_a_gain():
    [short] = margin_of(Position(PUT, -1)).classes
    assert (short.margin, short.worst_scenario) == (1800, 13)
    assert margin_of(Position(UNIT, 10)).margin == 0


def test_formula_15_adds_delivery_which_offsets_nothing():
    result = margin_of(Position(replace(DELIVERED, days_in_delivery=1), 1), Position(SHARES, -1))
    assert (result.classes[0].delivery_margin, result.margin) == (3000, 3000 + 1500)


@pytest.mark.parametrize(
    ("quantity", "days", "dd"),
    [(2, 1, 4), (2, 8, 4), (-2, 1, 4), (-2, 3, 4), (-2, 4, 5), (-2, 8, 9)],
)
def test_formula_16_grows_with_the_days_for_a_short_only(quantity, days, dd):
    held = Position(replace(DELIVERED, days_in_delivery=days), quantity)
    assert margin_of(held).margin == round(2 * 10_000 * 0.1 * 1.5 * math.sqrt(dd), 2)


def test_formula_17_adds_classes_with_no_offset_between_them():
    assert margin_of(Position(FUTURE, 1), Position(SHARES, -1)).margin == 3600 + 1500


def test_an_option_bought_today_owes_its_premium_and_covers_nothing():
    result = margin_of(Position(FUTURE, -1), Position(CALL, 0, 2, cost=130))
    assert (result.margin, result.premium, result.out_mtm) == (3600, 100, 30)


def test_the_intraday_rate_applies_only_in_a_class_with_no_settled_position():
    assert margin_of(Position(FUTURE, 0, 1), intraday=True).margin == 1200
    assert margin_of(Position(FUTURE, 0, 1), Position(PUT, 0), intraday=False).margin == 3600
    assert margin_of(Position(FUTURE, 0, 1), Position(CALL, 1), intraday=True).margin == 3600
    assert margin_of(Position(FUTURE, 0, 1), Position(SHARES, 1), intraday=True).margin == 2700
    assert margin_of(Position(SHARES, 0, 1), intraday=True).margin == 1500


def test_a_future_in_delivery_is_not_marked_to_market():
    result = margin_of(Position(replace(DELIVERED, days_in_delivery=1, price=90), 1))
    assert (result.requirement, result.carried_mtm, result.settlement) == (2700, 0, 0)


@pytest.mark.parametrize(
    ("positions", "field"),
    [
        ([Position(FUTURE, 1), Position(FUTURE, 1)], "series"),
        ([Position(replace(FUTURE, class_name="X"), 1)], "class"),
        ([Position(replace(FUTURE, price=math.nan), 1)], "series.price"),
        ([Position(replace(CALL, strike=None), 1)], "strike"),
        ([Position(FUTURE, 1.5)], "settled"),
        ([Position(FUTURE, 0, 1, math.inf)], "cost"),
        ([Position(DELIVERED, 1)], "days_in_delivery"),
        ([Position(replace(SHARES, days_in_delivery=-1), 1)], "days_in_delivery"),
        ([Position(replace(DELIVERED, days_in_delivery=1, delivery="cash"), 1)], "expiry"),
        ([Position(replace(DELIVERED, days_in_delivery=1), 0, 1)], "today"),
    ],
)
def test_a_portfolio_that_cannot_be_margined_raises_naming_the_field(positions, field):
    with pytest.raises(ValueError, match=f"^{field}: "):
        margin_of(*positions)


@pytest.mark.parametrize(
    ("intraday", "margin", "most_contracts"), [(False, 2840, 1), (True, 1420, 3)]
)
def test_ings_published_fw20_margin_and_the_contracts_that_5000_pln_buys(
    intraday, margin, most_contracts
):
    """FW20 at 2,000 points, with rates of 7.1% and, intraday, 3.55%. The source is ING:

    https://www.ing.pl/indywidualni/inwestycje-i-oszczednosci/inwestycje-gieldowe/depozyt-intraday
    """
    driver = m.small_book(
        m.class_update(margin_rate=0.071, intraday_margin_rate=0.0355),
        m.clearing_account(intraday=intraday),
        m.account_limit(5000),
    )
    driver.fill(m.trade())
    assert driver.account().margin == margin
    driver.fill(*(m.trade() for _ in range(most_contracts - 1)))
    assert driver.decide(m.trade()).reason == "limit_exceeded"


@pytest.mark.parametrize("seed", range(30, 34))
def test_the_plain_function_gives_the_books_figures_for_every_account(seed):
    driver = m.Driver()
    for message in random_messages(seed, 400, prcm_only=True):
        driver.feed(message)
    book = driver.book
    market, ledger = book.market, book.ledger
    held = [[] for _ in ledger.pa_names]
    for row, contract, settled, today, cost, *_ in book.portfolios.held().tolist():
        series = market.find(book.portfolios.catalogue.names[contract])
        held[row].append(Position(series, settled, today, cost / 1e6))
    assert any(held)

    for row, positions in enumerate(held):
        plain = prcm_margin(
            positions,
            [listing.terms for listing in market.listings.values()],
            market.business_date,
            intraday=bool(ledger.pas.intraday[row]),
            mark_carried=market.mark_carried,
            credit_carried_gains=market.credit_carried_gains,
        )
        owner, account = ledger.holder("PA", row)
        booked = driver.account(account, ledger.participant_names[owner])
        for figure in ("margin", "premium", "out_mtm", "carried_mtm"):
            assert getattr(plain, figure) == getattr(booked, figure)
