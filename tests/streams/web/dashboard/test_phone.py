from playwright.sync_api import expect

from tests.streams.web.dashboard.pages import button, confirm, feed, link, panel, rows, title
from tests.support import hedged, tiny

WIDTH = 390
LONG = "W" * 100
PAGES = {
    "": "Participants",
    f"participant?participant={LONG}": LONG,
    "account?participant=0901&account=A": "Clearing account A",
    "collateral-account?participant=0901&account=H": "Collateral account H",
    "alerts": "Alerts",
    "decisions": "History",
    "what-if": "Trade what-if",
    "market": "Market what-if",
    "stress": "Stress test",
}
WIDEST = """Math.max(...[...document.querySelectorAll("html, main, .feed ol, dialog")].map(
  (each) => each.getBoundingClientRect().left + each.scrollWidth))"""


def test_on_a_phone_no_page_is_too_wide_and_the_kill_switch_is_in_reach(server, visit):
    server.ok("/v1/messages", [*hedged.parameters(), *hedged.portfolio(), *tiny.member(LONG)])
    server.ok("/v1/messages", [tiny.trade(LONG, 3, LONG), tiny.trade("T1", 3, "0902")])
    server.ok("/v1/trades", tiny.trade("E1", 3, "0902", executed=True))
    page = visit(server, requests_may_fail=True)
    page.set_viewport_size({"width": WIDTH, "height": 700})

    for route, name in PAGES.items():
        page.goto(f"{server.url}/#/{route}")
        expect(title(page)).to_have_text(name)
        assert page.evaluate(WIDEST) <= WIDTH, route

    link(page, "Feed").click()
    expect(feed(page).first).to_be_in_viewport(ratio=1)
    assert page.evaluate(WIDEST) <= WIDTH

    link(page.get_by_role("banner"), "Participants").click()
    link(rows(page, "Participants"), "0902").click()
    expect(button(page, "Kill switch")).to_be_in_viewport(ratio=1)
    expect(rows(page, "By account").first).to_be_in_viewport(ratio=1)
    button(page, "Kill switch").click()
    page.get_by_label("Suspended").check()
    expect(page.get_by_role("dialog")).to_be_in_viewport(ratio=1)
    confirm(page, "Suspend 0902")
    assert server.ok("/v1/participants/0902")["status"] == "suspended"

    # This service keeps no history, which must not look like a day with no trades.
    with page.expect_download() as download:
        button(page, "Export By account as CSV").click()
    assert "incomplete" in download.value.suggested_filename
    link(page, "Trades of today").click()
    expect(panel(page, "Trades and orders")).to_contain_text("The history is incomplete")
