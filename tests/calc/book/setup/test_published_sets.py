"""A clearing house's file as one set: whole or not at all, and replaced by the next day's."""

import pytest

from calc.book import state
from calc.book.views.stress import stress_test
from calc.pricing import span_values
from schemas.files.workbooks import read_workbook
from schemas.outputs import Caution
from schemas.ps.parameter_set import read_parameter_set
from tests.support import messages as m
from tests.support import ps_sample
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


@pytest.mark.parametrize("date", ["20270316", "20270317"], ids=["morning", "evening"])
def test_a_split_in_a_file_cancels_the_orders_and_makes_no_loss(driver, date):
    driver.fill(m.order(1, JUNE, 2500))

    outputs = driver.send(*file(date, ("<p>2510</p><cvf>20", "<p>251</p><cvf>200")))

    assert [each.reason for each in m.notifications(outputs, "order_cancelled")] == ["series_split"]
    assert driver.totals().settlement == 0


def test_prcm_has_no_use_of_a_files_class_until_it_gets_its_own_parameters(driver):
    driver.send(m.clearing_account("B", collateral_account="HOUSE"))

    assert "has only SPAN parameters" in driver.decide(m.trade(1, JUNE, 2510, account="B")).message
    assert "has only SPAN parameters" in driver.refusal(m.position(JUNE, 1, "B"))
    assert "no PRCM parameters" in driver.refusal(m.clearing_account(method="prcm"))

    driver.send(m.class_update(margin_rate=0.1), *file())
    driver.fill(m.trade(1, JUNE, 2510, account="B"))
    assert driver.account("B").margin == 2510 * 20 * 0.1
    call = m.trade(1, "OW20-202706-C-2500", 100, account="B")
    assert "its credit_coefficient, volatility_shift, extreme_weight" in driver.decide(call).message
    driver.send(m.index_class(reference_price=2500))
    driver.fill(call | {"id": "again"})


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


# Ten of each are 20 deltas a side, at 250 a spread. September's scan range is 200 wider.
SPREAD_MARGIN = 20 * 250 + 10 * 200


@pytest.mark.parametrize(
    ("near", "dropped"),
    [("FW20-202703", (1, "20270319", 2500, 20, 4000)), (JUNE, (3, "20270917", 2520, 20, 4200))],
)
def test_a_held_series_that_a_file_drops_stays_in_its_tier(driver, near, dropped):
    driver.send(m.position(JUNE, 0), m.position(near, 10), m.position(SEPTEMBER, -10))

    driver.send(*file("20270317", (x.future(*dropped), "")))

    assert driver.account().margin == SPREAD_MARGIN


def test_a_series_listed_by_hand_counts_its_deltas_as_its_published_twin_does(driver):
    driver.send(m.future("OWN", expiry="2027-06-18", reference_price=2500), m.position("OWN", 10))
    driver.send(m.position(JUNE, -10))
    assert driver.classes()["W20"].span.intra_class_charge == 0

    driver.send(m.position(JUNE, 0), m.position(SEPTEMBER, -10))
    assert driver.classes()["W20"].span.intra_class_charge == 20 * 250


@pytest.mark.parametrize("is_workbook_first", [True, False])
def test_a_workbook_leaves_a_files_spreads_alone_and_stress_keeps_them(is_workbook_first):
    with ps_sample.SAMPLE.open("rb") as stream:
        workbook = [raw for _, raw in read_parameter_set(read_workbook(stream, "w"), "w")]
    both = [*workbook, *file()] if is_workbook_first else [*file(), *workbook]
    driver = m.Driver(m.session(), *m.member("P"), m.clearing_account(method="span"))
    assert warnings(driver.send(*both, *both)) == []
    assert driver.book.market.span.withdrawn == ()

    driver.send(m.position(JUNE, 10), m.position(SEPTEMBER, -10))

    assert driver.account().margin == SPREAD_MARGIN
    assert driver.book.market.span.name.startswith("SAMPLE-2027-03-16")
    (stressed,) = stress_test(state.capture(driver.book)[0])
    assert stressed.stress_margin == 20 * 250 + 10 * 20 * (2520 - 2510) * 0.148


def test_a_file_withdraws_a_class_of_the_file_before_and_warns_if_it_is_older(driver):
    links = x.link(6, "FGOLD")
    older = file("20270315", (x.tag("ccDef", links, cc="GOLD", currency="EUR"), ""))

    said = " ".join(warnings(driver.send(*older)))

    assert "has replaced the later one for 2027-03-16" in said
    assert "stops trading in: GOLD" in said
    assert driver.decide(m.trade(1, GOLD, 2000)).reason == "unknown_series"
