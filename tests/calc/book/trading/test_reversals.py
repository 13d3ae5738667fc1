import pytest

from tests.support import messages as m


def test_reversal_restores_every_figure_even_after_the_price_moved():
    untouched, driver = m.small_book(m.price("CALL", 95)), m.small_book()
    driver.fill(m.trade(-7, "CALL", 81, id="T"))
    driver.send(m.price("CALL", 95))

    decision = driver.decide(m.reversal("T"))

    assert (decision.id, decision.subject, decision.status) == ("R-T", "reversal", "accepted")
    assert driver.amounts() == untouched.amounts()


def test_neither_a_limit_nor_the_kill_switch_stops_a_reversal_and_the_overrun_is_announced():
    driver = m.small_book(m.position("FUT", 5), m.account_limit(10_000))
    driver.fill(m.trade(-5, id="T"))
    driver.send(m.participant(status="suspended"))

    (notice,) = m.notifications(driver.send(m.reversal("T")), "state_changed")

    assert (notice.state, notice.used, notice.trade_id) == ("overrun", 20_000, "R-T")


def test_neither_a_resent_reversal_nor_a_second_one_nor_the_resent_trade_books_anything():
    driver = m.small_book()
    driver.fill(trade := m.trade(2, id="T"), m.reversal("T"))

    assert driver.decide(m.reversal("T")).duplicate
    assert driver.decide(m.reversal("T", id="again")).message == "trade: T was reversed by R-T"
    assert driver.decide(trade).duplicate
    assert driver.account().margin == 0


@pytest.mark.parametrize(
    ("reversal", "reason"),
    [
        (m.reversal("yesterday"), "not_reversible"),
        (m.reversal("rejected"), "not_reversible"),
        (m.reversal("never"), "unknown_trade"),
        (m.reversal("today", participant="Q"), "unknown_trade"),
        (m.reversal("today", id="today"), "id_conflict"),
    ],
)
def test_only_a_trade_booked_today_can_be_reversed(reversal, reason):
    driver = m.small_book(m.trade(id="yesterday"), m.session(m.TOMORROW), m.trade(id="today"))
    driver.send(m.trade(series="NONE", id="rejected"))

    assert driver.decide(reversal).reason == reason
    assert driver.account().margin == 8_000
