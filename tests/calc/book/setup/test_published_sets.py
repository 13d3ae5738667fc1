"""A clearing house's file as one set: whole or not at all, and replaced by the next day's."""

import pytest

from calc.pricing import span_values
from schemas.outputs import Caution
from tests.support import messages as m
from tests.support import span_xml as x

JUNE, SEPTEMBER, GOLD = "FW20-202706", "FW20-202709", "FGOLD-202706"
DEARER = x.risk_array(x.linear(4000), 1), x.risk_array(x.linear(5000), 1)


def file(date="20270316", *edits):
    text = x.sample(date)
    for old, new in edits:
        assert old in text
        text = text.replace(old, new)
    return x.read(text)[0]


def warnings(outputs):
    return [each.message for each in m.of_type(Caution, outputs)]


@pytest.fixture
def driver():
    driver = m.Driver(m.session(), *m.member("P"), m.clearing_account(method="span"))
    assert driver.send(*file()) == []
    driver.send(m.position(JUNE, 2))
    return driver


def test_a_file_takes_effect_only_with_its_last_message_even_across_a_restart(driver):
    *parts, whole = file("20270316", DEARER, ("<p>2510</p>", "<p>2600</p>"))
    driver.send(*parts[:5])
    driver.restart().send(*parts[5:-1])

    assert f"{len(parts) - 1} of its {len(parts)} parts" in driver.refusal(whole)
    assert (driver.account().margin, driver.book.market.find(JUNE).reference_price) == (8000, 2510)
    driver.send(parts[-1], whole)
    assert (driver.account().margin, driver.book.market.find(JUNE).reference_price) == (10000, 2600)


def test_one_series_that_the_book_refuses_stops_the_whole_file(driver):
    driver.send(m.unit("FW40-202709", "W40"))
    before = driver.book.market.listings
    *parts, whole = file("20270316", DEARER, ("<pfCode>FW40", "<pfCode>X"))
    parts[0] |= {"series": "FW40-202709"}
    driver.send(*parts)

    assert "does not take effect: class: FW40-202709: cannot change" in driver.refusal(whole)
    assert (driver.book.market.listings, driver.account().margin) == (before, 8000)


def test_another_set_discards_the_series_that_wait(driver):
    *parts, whole = file("20270316", DEARER)
    driver.send(*parts[:3], m.span_credits(set="other"), *parts[3:])

    assert f"{len(parts) - 3} of its" in driver.refusal(whole)


def test_a_series_left_out_is_valued_but_not_traded_until_it_is_back(driver):
    driver.send(m.position(SEPTEMBER, 1))
    without = file("20270316", (x.future(3, "20270917", 2520, 20, 4200), ""))

    (warning,) = warnings(driver.send(*without))
    assert warning.endswith(f"stops trading under SPAN in: {SEPTEMBER}")
    assert driver.restart().account().margin == 8000 + 4200
    assert "is not in the latest SPAN file" in driver.decide(m.trade(1, SEPTEMBER, 2520)).message
    driver.send(*file())
    driver.fill(m.trade(1, SEPTEMBER, 2520))


@pytest.mark.parametrize("is_sent_first", [True, False])
def test_the_days_closing_prices_are_tomorrows_references_whenever_they_come(driver, is_sent_first):
    driver.send(m.price(JUNE, 2505))
    closing = file("20270317", ("<p>2510</p>", "<p>2490</p>"))

    if is_sent_first:
        driver.send(*closing)
        assert driver.totals().settlement == 2 * 20 * (2490 - 2510)
    assert warnings(driver.send(m.session(m.TOMORROW))) == []
    if not is_sent_first:
        assert driver.send(*closing) == []

    series = driver.book.market.find(JUNE)
    assert (series.reference_price, series.price, driver.totals().settlement) == (2490, None, 0)


def test_a_new_exchange_rate_moves_the_gain_and_not_the_whole_value(driver):
    driver.fill(bought := m.trade(3, GOLD, 1990), m.order(1, GOLD, 1900))
    assert driver.totals().settlement == 3 * 10 * 4.25

    assert driver.send(*file("20270316", ("<factor>4.25", "<factor>4.5"))) == []

    assert driver.totals().settlement == 3 * 10 * 4.5
    assert driver.classes()["GOLD"].margin == 3 * 150 * 4.5
    assert len(driver.open_orders()) == 1
    driver.fill(m.reversal(bought["id"]))
    assert driver.totals().settlement == 0


def test_a_split_in_a_file_cancels_the_orders(driver):
    driver.fill(m.order(1, JUNE, 2500))

    outputs = driver.send(*file("20270316", ("<p>2510</p><cvf>20", "<p>251</p><cvf>200")))

    assert [each.reason for each in m.notifications(outputs, "order_cancelled")] == ["series_split"]


def test_prcm_has_no_use_of_a_files_class_until_it_gets_its_own_parameters(driver):
    driver.send(m.clearing_account("B", collateral_account="HOUSE"))

    assert "has only SPAN parameters" in driver.decide(m.trade(1, JUNE, 2510, account="B")).message
    assert "has only SPAN parameters" in driver.refusal(m.position(JUNE, 1, "B"))
    assert "no PRCM parameters" in driver.refusal(m.clearing_account(method="prcm"))
    assert "credit_coefficient" in driver.refusal(m.class_update(margin_rate=0.1))

    driver.send(m.index_class(reference_price=2500), *file())
    driver.fill(m.trade(1, JUNE, 2510, account="B"))
    assert driver.account("B").margin == 2510 * 20 * 0.1


def test_a_file_leaves_the_cash_market_stress_and_the_feeds_symbol_alone(driver):
    stress = m.span_class(price_scan_range=0.2, stress=True)
    shares = m.cash_class(kind="liquidity", specific_risk=0.02, market_risk=0.05), m.share()
    driver.send(stress, *shares, m.class_update(underlying="INDEX", reference_price=2500))

    assert driver.send(*file("20270316", DEARER)) == []

    driver.fill(m.trade(1, "SHARE", 100))
    market = driver.book.market
    assert (list(market.span.stress.classes), market.listings["W20"].terms.underlying) == (
        ["W20"],
        "INDEX",
    )


def test_an_old_file_gives_a_few_warnings_and_not_thousands():
    driver = m.Driver(m.session("2028-01-03"))

    said = warnings(driver.send(*x.read(x.large(40, 2))[0]))

    assert len(said) == 11
    assert said[-1].endswith("has 30 more warnings like these")


def test_a_class_priced_in_parts_has_the_margins_of_one_priced_whole(driver, monkeypatch):
    driver.send(m.position(SEPTEMBER, -1), m.position("OW20-202706-P-2400", -7))
    whole = driver.classes()
    monkeypatch.setattr(span_values, "SERIES_AT_ONCE", 2)

    assert driver.restart().classes() == whole
    assert whole["W20"].span.intra_class_charge == 2 * 250


def test_a_file_loaded_in_the_wrong_currency_leaves_nothing_behind(driver):
    right = driver.book.market.listings

    driver.send(*x.read(x.sample(), currency="EUR")[0], *file())

    assert driver.book.market.listings == right
