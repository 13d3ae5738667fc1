import pytest

from calc.book import Book
from calc.book.views.what_if import copy_for_funding, try_funding
from schemas.decoding import decode
from schemas.refusals import Refused
from tests.support import messages as m
from tests.support.messages import small_book

TOP_UPS = [
    m.collateral_account(collateral=1_000_000.5, collateral_was=1e6),
    m.participant(deposited_margin=2e6, deposited_margin_was=1e6),
    m.participant(initial_deposit=5, initial_deposit_was=0),
    m.participant(credit_allowance=5, credit_allowance_was=0),
]


@pytest.mark.parametrize("top_up", TOP_UPS)
def test_a_top_up_that_names_the_old_amount_applies_once(top_up):
    book, (field, was) = small_book(), list(top_up)[-2:]
    before = book.totals()

    book.send(top_up)

    assert book.totals() != before
    assert book.refusal(top_up).startswith(f"{was}: ")
    assert f"is now {top_up[field]:,.2f} PLN" in book.refusal(top_up)


def test_a_stale_amount_refuses_the_whole_message():
    book = small_book()
    before = book.book.report()

    for message in (
        m.participant(status="suspended", initial_deposit=1, credit_allowance_was=0.01),
        m.participant("NEW", initial_deposit=1, initial_deposit_was=1),
        m.collateral_account("NEW", kind="house", collateral=2, collateral_was=1),
    ):
        assert "is now 0.00 PLN" in book.refusal(message)

    assert book.book.report() == before


@pytest.mark.parametrize("message", [*TOP_UPS, {"type": "acknowledgement", "event_id": "0-0-0"}])
def test_earlier_rules_refuse_what_they_did_not_know(message):
    book = Book()
    book.use_rules(3)

    (error,) = book.feed(m.encode(message))

    assert "unknown" in error.message
    assert error.field in ("type", list(message)[-1])


def tried(driver, message):
    message = decode(m.encode(message))
    return try_funding(copy_for_funding(driver.book, message), message)


@pytest.mark.parametrize(
    "message",
    [
        m.collateral_account(collateral=14_000),
        m.collateral_account("CLIENTS", collateral=19_000.5, collateral_was=7_000),
        m.collateral_account("NEW", kind="house", collateral=500),
        m.participant(deposited_margin=10, initial_deposit=20_000, credit_allowance=9_000),
    ],
)
def test_trying_funds_changes_nothing_and_foretells_what_sending_them_does(message):
    book = small_book(
        *m.member("Q"),
        m.collateral_account("HOUSE", "Q", collateral=1),
        m.collateral_account(collateral=10_000),
        m.collateral_account("CLIENTS", kind="client", collateral=7_000),
        m.clearing_account(collateral_account="CLIENTS"),
        m.position("FUT", 5),
    )
    before = book.totals()

    answer = tried(book, message)

    assert book.totals() == before
    book.send(message)
    for figures, real in ((answer.before, before), (answer.after, book.totals())):
        assert (figures.limits, figures.available_limit) == (real.limits, real.available_limit)
    assert answer.before.limits != answer.after.limits


@pytest.mark.parametrize(
    ("message", "field"),
    [
        (m.participant("NOBODY", initial_deposit=1), "participant"),
        (m.participant(status="suspended"), "status"),
        (m.collateral_account(closed=True), "closed"),
        (m.collateral_account(collateral=2, collateral_was=1), "collateral_was"),
    ],
)
def test_what_cannot_be_tried_is_refused_by_name(message, field):
    with pytest.raises(Refused) as refusal:
        tried(small_book(), message)

    assert refusal.value.field == field
