from playwright.sync_api import expect

from tests.streams.web.dashboard.pages import await_update, button, figure, link, panel, rows, title
from tests.support import hedged, tiny

OVERRUNS = "Limits that would be overrun"
STRESS = {"type": "span_class", "class": "W20", "price_scan_range": 0.1, "stress": True}


def run_move(page, name, price):
    page.get_by_label("Name of move 1").fill(name)
    page.get_by_label("Price change of move 1").fill(price)
    button(page, "Run what-if").click()


def test_market_what_if_names_the_overruns_and_changes_nothing(server, visit):
    server.ok("/v1/trades", tiny.trade("T1", 2))
    page = visit(server)
    link(page, "Market what-if").click()

    run_move(page, "W20", "−8")

    # A margin of 7.4% on 92,000, and a loss of 8,000.
    expect(rows(page, OVERRUNS).get_by_role("cell")).to_have_text(
        ["0901", "Account A", "New", "148.1%", "14,808.00", "10,000.00", "−4,808.00", "Binding"]
    )
    expect(rows(page, "Participants").first.get_by_role("cell")).to_have_text(
        [
            "0901",
            "74.0% OK7,400.00 of 10,000.00",
            "148.1% Overrun14,808.00 of 10,000.00",
            "Account A",
            "985,192.00",
            "−7,408.00",
        ]
    )
    assert server.ok("/v1/participants/0901/accounts/A")["requirement"] == 7_400

    button(page, "Add a move").click()
    expect(panel(page, OVERRUNS)).to_contain_text("The form has changed")
    page.get_by_label("Price change of move 2").fill("+1")
    page.keyboard.press("Enter")
    expect(panel(page, OVERRUNS)).to_contain_text("No limit would be overrun")

    button(page, "Remove move 2").click()
    server.ok("/v1/messages", tiny.tick(2400))
    button(page, "Run what-if").click()
    expect(rows(page, OVERRUNS)).to_contain_text(["Already"])
    link(rows(page, OVERRUNS), "Account A").click()
    expect(title(page)).to_have_text("Clearing account A")


def test_market_what_if_sends_fractions_and_says_what_is_wrong(server, visit):
    page = visit(server, "market", requests_may_fail=True)
    alert = page.get_by_role("alert")

    with page.expect_request("**/v1/market-what-if") as sent:
        run_move(page, "", "-8")
    assert sent.value.post_data_json == [
        {"symbol": None, "price_change": -0.08, "volatility_change": 0.05}
    ]
    expect(figure(page, "Limits overrun")).to_have_text("0")

    run_move(page, "W20", "-100")
    expect(alert).to_contain_text("Move 1: give a price change")
    expect(panel(page, OVERRUNS)).to_have_count(0)
    run_move(page, "<b>W30</b>", "-8")
    expect(alert).to_contain_text("<b>W30</b> is no class, underlying or series")
    page.route("**/v1/market-what-if", lambda route: route.abort(), times=1)
    run_move(page, "W20", "-8")
    expect(alert).to_have_text("The service cannot be reached.")


def test_stress_asks_for_parameters_then_shows_the_uncovered_risk(server, visit):
    unstressed = "<i>LQ</i>"
    parameters = [
        each | {"class": unstressed} if each.get("class") == "LQ" else each
        for each in hedged.parameters()
    ]
    trades = [tiny.trade("T1", 2, "0902"), tiny.trade("T2", 100, "0902", series="PZU", price=50)]
    server.ok("/v1/messages", parameters + trades)
    page = visit(server, "stress", requests_may_fail=True)
    expect(panel(page, "No stress parameters")).to_contain_text("PSTR_PL")

    server.ok("/v1/messages", STRESS)
    await_update(page)
    expect(panel(page, "No stress parameters")).to_be_visible()
    button(page, "Run again").click()

    expect(rows(page, "Participants").first.get_by_role("cell")).to_have_text(
        ["0902", "8,000.00", "10,600.00", "32.5%", "2,600.00", "", unstressed]
    )
    expect(figure(page, "Uncovered risk")).to_have_text("2,600.00")

    page.route("**/v1/stress", lambda route: route.abort(), times=1)
    button(page, "Run again").click()
    expect(page.get_by_role("alert")).to_contain_text("The stress test did not run")
    expect(panel(page, "Participants")).to_have_count(0)
