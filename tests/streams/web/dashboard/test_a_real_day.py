"""One service and one page through a day's mishaps, since each takes seconds to start."""

import re
from datetime import date

from playwright.sync_api import expect

from tests.streams.web.dashboard.pages import feed, rows
from tests.support import tiny
from tests.support.process import json_lines, limitwatch, metric
from tests.support.ps_sample import SAMPLE, sample
from tests.support.workbooks import xlsx

MARKUP = "<img src=x>"
SESSION, W20, FUTURE = tiny.market()
OPTION_TERMS = {"credit_coefficient": 0.7, "volatility_shift": 0.04, "extreme_weight": 0.5}
CALL = {"series": "CALL", "kind": "call", "strike": 2400, "volatility": 0.2}


def banner(page, text):
    return page.locator(".banner", has_text=text)


def test_mishaps_are_shown_to_the_desk_and_to_the_sender(server, visit, tmp_path):
    page = visit(server)
    an_execution_is_missing_until_it_is_sent_again(server, page)
    last_years_workbook_gets_a_warning(server, page, tmp_path)
    every_breach_is_listed(server, page)
    orders_lapse_and_options_are_delivered(server, page)
    expect(page.locator("img:not(.brand img)")).to_have_count(0)


def an_execution_is_missing_until_it_is_sent_again(server, page):
    unbooked = 'limitwatch_unbooked_executions{partition="0"}'
    execution = tiny.trade("E1", participant=MARKUP, executed=True)

    server.ok("/v1/trades", execution)

    expect(banner(page, "Executions not booked")).to_contain_text(f"1 executed trade: {MARKUP}")
    expect(page).to_have_title("1 not booked · limitwatch")
    expect(feed(page).filter(has_text="Not booked")).to_contain_text("Unknown account · E1")
    assert metric(server, unbooked) == 1
    assert f"not booked: {MARKUP} (1)" in limitwatch("status", "--url", server.url).stdout

    server.ok("/v1/messages", [*tiny.member(MARKUP), execution])

    expect(banner(page, "Executions not booked")).to_have_count(0)
    assert metric(server, unbooked) == 0


def last_years_workbook_gets_a_warning(server, page, folder):
    sheets, old = sample(), folder / "latest.ZRS"
    for sheet in sheets.values():
        sheet[2][1] = date(2026, 3, 17)
    old.write_bytes(xlsx(sheets))

    sent = limitwatch("send", SAMPLE, old, "--url", server.url)

    (warning,) = json_lines(sent.stdout)
    assert (sent.returncode, warning["type"], warning["source"]) == (0, "warning", str(old))
    assert "Check the warnings (1)" in sent.stderr
    expect(banner(page, "Possible slip")).to_contain_text(warning["message"])
    expect(page.locator(".figures")).to_contain_text(re.compile("set 12/PS/27-.*2026-03-17"))
    assert metric(server, "limitwatch_warnings_total") == 1
    status = limitwatch("status", "--url", server.url).stdout
    assert warning["message"] in status
    assert re.search("Parameter set 12/PS/27-.*, dated 2026-03-17", status)


def every_breach_is_listed(server, page):
    _, _, _, limit = tiny.member(limit=9_000)
    server.ok("/v1/messages", limit | {"level": "PB", "account": "H"})
    breaches = re.compile(
        "Account A: 1,100.00 over its 10,000.00.*Collateral account H: 2,100.00 over its 9,000.00"
    )
    amendment = {"type": "amend", "id": "A1", "participant": "0901", "order": "O1", "quantity": 3}
    execution = tiny.trade("E2", 3, executed=True)

    assert server.ok("/v1/what-if", execution)["decision"]["reason"] == "limit_exceeded"
    server.ok("/v1/trades", tiny.trade("O1", type="order"))
    assert server.ok("/v1/trades", amendment)["reason"] == "limit_exceeded"
    server.ok("/v1/trades", execution | {"order": "O1"})

    expect(feed(page).filter(has_text="Amendment A1")).to_contain_text(breaches)
    expect(feed(page).filter(has_text="Booked in breach")).to_contain_text(breaches)


def orders_lapse_and_options_are_delivered(server, page):
    expiring = {"delivery": "physical", "expiry": SESSION["date"], "reference_price": 100}
    of = {"participant": "0902", "account": "A"}
    server.ok(
        "/v1/messages",
        [
            W20 | OPTION_TERMS | {"underlying": MARKUP, "reference_price": 2500},
            FUTURE | CALL | expiring,
            {"type": "position", **of, "series": "CALL", "quantity": 2},
            tiny.trade("O2", type="order", good_till="2027-03-17", **of),
        ],
    )
    page.goto(f"{server.url}/#/account?participant=0902&account=A")
    expect(rows(page, "Open orders")).to_contain_text(["2027-03-17"])

    server.ok("/v1/messages", SESSION | {"date": "2027-03-18"})

    expect(feed(page).filter(has_text="Cancelled")).to_contain_text("good-till day · Order O2")
    expect(feed(page).filter(has_text="Delivery due")).to_contain_text(
        f"Long 2 CALL: receives 40 {MARKUP} and pays 96,000.00"
    )


def test_a_stale_future_is_an_alarm_and_a_quiet_option_is_a_note(server, visit):
    """The ages are given, so that nothing depends on how fast the test runs."""
    ages = [
        {"symbol": symbol, "class": "W20", "kind": kind, "age_seconds": 300}
        for symbol, kind in [("CALL", "call"), (MARKUP, "future")]
    ]
    overview = server.ok("/v1/overview")
    page = visit(server)
    page.route("**/v1/overview", lambda call: call.fulfill(json=overview | {"stale_symbols": ages}))

    expect(banner(page, "Stale prices")).to_contain_text(f"No tick for {MARKUP} (5 min).")
    expect(banner(page, "Held options")).to_contain_text("CALL (5 min)")

    ages.pop()

    expect(page.get_by_role("banner")).to_contain_text("Some options quiet")
    expect(page.get_by_role("alert")).to_have_count(0)
